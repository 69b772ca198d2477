<!-- A power supply with a Cerberus root of trust of its own. The digests are of made-up contents. -->
<CFMComponent type="psu" attestation_protocol="Cerberus" slot_num="0"
		transcript_hash_type="SHA384" measurement_hash_type="SHA384">
	<!-- PMR 0 under each of two firmware releases -->
	<PMRDigest pmr_id="0">
		<Digest>064c6de60545c2c14ccb1efc09ec9a2e1c7c0330f3114ab8a31432ee4659ed7ed7dc46be2ad2363577be097a0fc4132b</Digest>
		<Digest>06a7e3b59cec9b161a4aad5ce3774c522f60431186a73feb556c72fdc26a5a6e480ca51d7bf026209b831a92795edbf2</Digest>
	</PMRDigest>

	<!-- Its own PFM must be recent, and not the one that was withdrawn. -->
	<AllowablePFM port="0" platform="PSU-1600">
		<ManifestID>
			<Check>GreaterOrEqual</Check>
			<ID>0x10</ID>
		</ManifestID>
		<ManifestID>
			<Check>NotEqual</Check>
			<ID>0x12</ID>
		</ManifestID>
	</AllowablePFM>
</CFMComponent>
