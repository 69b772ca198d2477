<!-- Release 22.39 of the network card's firmware. The digests are of made-up contents. -->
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
			<Data>"22.39"</Data>
		</AllowableData>
	</MeasurementData>

	<!-- Boot ROM, firmware and option ROM, which format 3 folds into one digest -->
	<Measurement pmr_id="0" measurement_id="2">
		<Digest>f0ab7b72566c803876828b89ff5634bc3af49cec2dab20d1d45ed3cd541f9bb9</Digest>
	</Measurement>
	<Measurement pmr_id="0" measurement_id="3">
		<Digest>12b88f502ab7a31ee6fdd82e7e773d95cb00ea701bce50567a1bf48f19b17f40</Digest>
	</Measurement>
	<Measurement pmr_id="0" measurement_id="4">
		<Digest>6c5bf4fd254715adc9d69bb248c39273ebc035fedce3650239fcfd8ab4476877</Digest>
	</Measurement>

	<!-- The security version number -->
	<MeasurementData pmr_id="0" measurement_id="5">
		<AllowableData>
			<Endianness>LittleEndian</Endianness>
			<Check>GreaterOrEqual</Check>
			<Data>03 00</Data>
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
