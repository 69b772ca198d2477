<?xml version="1.0" encoding="UTF-8"?>
<!-- A BMC on 1 MiB of flash. There is no Hash, so pfm-gen computes it from the flash image. -->
<Firmware type="BMC" version="bmc-1.0.0" platform="Orchard-R2">
	<VersionAddr>0x00000000</VersionAddr>
	<UnusedByte>0xff</UnusedByte>
	<RuntimeUpdate>false</RuntimeUpdate>
	<ReadWrite>
		<Region>
			<StartAddr>0x000f0000</StartAddr>
			<EndAddr>0x000fffff</EndAddr>
			<OperationOnFailure>Erase</OperationOnFailure>
		</Region>
	</ReadWrite>
	<SignedImage>
		<HashType>SHA384</HashType>
		<Region>
			<StartAddr>0x00000000</StartAddr>
			<EndAddr>0x0007ffff</EndAddr>
		</Region>
		<ValidateOnBoot>true</ValidateOnBoot>
	</SignedImage>
</Firmware>
