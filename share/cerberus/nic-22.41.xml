<!-- Release 22.41 of the network card's firmware. The digests are of made-up contents. -->
<CFMComponent type="nic" attestation_protocol="SPDM" slot_num="0"
		transcript_hash_type="SHA256" measurement_hash_type="SHA256">
	<!-- The vendor's root certificate -->
	<RootCADigest>
		<Digest>ead9ee5255f6fcd7150a0f11c48d97d2208dee9cfa114527885335363322c03d</Digest>
	</RootCADigest>

	<!-- The version string comes first, so that it selects the version set. -->
	<MeasurementData pmr_id="0" measurement_id="1">
		<AllowableData>
			<Endianness>LittleEndian</Endianness>
			<Check>Equal</Check>
			<Data>"22.41"</Data>
		</AllowableData>
	</MeasurementData>

	<!-- Boot ROM, firmware and option ROM, which format 3 folds into one digest -->
	<Measurement pmr_id="0" measurement_id="2">
		<Digest>f0ab7b72566c803876828b89ff5634bc3af49cec2dab20d1d45ed3cd541f9bb9</Digest>
	</Measurement>
	<Measurement pmr_id="0" measurement_id="3">
		<Digest>1b96d0e36ddc1f0bbf71be5f582a86cb0a7ac084e6afd9e6f2c9456cbabbe931</Digest>
	</Measurement>
	<Measurement pmr_id="0" measurement_id="4">
		<Digest>273ad86adee6e11e2f2b5572632e2108df65197658501405f46d36a7f7f561e0</Digest>
	</Measurement>

	<!-- The security version number -->
	<MeasurementData pmr_id="0" measurement_id="5">
		<AllowableData>
			<Endianness>LittleEndian</Endianness>
			<Check>GreaterOrEqual</Check>
			<Data>04 00</Data>
		</AllowableData>
	</MeasurementData>

	<!-- Fuses: secure boot (bit 0) is on, and debugging (bit 2) is off. -->
	<MeasurementData pmr_id="0" measurement_id="6">
		<AllowableData>
			<Endianness>LittleEndian</Endianness>
			<Check>Equal</Check>
			<Data>01</Data>
			<Bitmask>05</Bitmask>
		</AllowableData>
	</MeasurementData>
</CFMComponent>
