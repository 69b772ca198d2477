<?xml version="1.0" encoding="UTF-8"?>
<!-- A BMC on 32 MiB of SPI flash. The hashes are made up; remove them to have pfm-gen compute them. -->
<Firmware type="BMC" version="bmc-2.15.1" platform="Orchard-R2">
	<VersionAddr>0x0005ff00</VersionAddr>
	<UnusedByte>0xff</UnusedByte>
	<RuntimeUpdate>false</RuntimeUpdate>
	<ReadWrite>
		<!-- The boot loader's environment -->
		<Region>
			<StartAddr>0x00060000</StartAddr>
			<EndAddr>0x0007ffff</EndAddr>
			<OperationOnFailure>Restore</OperationOnFailure>
		</Region>
		<!-- Settings and logs -->
		<Region>
			<StartAddr>0x01c00000</StartAddr>
			<EndAddr>0x01ffffff</EndAddr>
			<OperationOnFailure>Erase</OperationOnFailure>
		</Region>
	</ReadWrite>
	<!-- The boot loader, which ends with the version string, and the kernel -->
	<SignedImage>
		<Hash>f82e110e8fb359d4a033d3704f2b27ebdee9723ce952f18f97c9da5d03245ac5d8b5303ed862b500a1438bd3c679f2de</Hash>
		<HashType>SHA384</HashType>
		<Region>
			<StartAddr>0x00000000</StartAddr>
			<EndAddr>0x0005ffff</EndAddr>
		</Region>
		<Region>
			<StartAddr>0x00080000</StartAddr>
			<EndAddr>0x004bffff</EndAddr>
		</Region>
		<ValidateOnBoot>true</ValidateOnBoot>
	</SignedImage>
	<!-- The root file system, checked only after an update to keep boots short -->
	<SignedImage>
		<Hash>cd262bfe2f932559aaf503371f4173209d3efcb4842c1abc51a8f65e860d3d79ece3ba3a3b99c1e76753f5e8094b6919</Hash>
		<HashType>SHA384</HashType>
		<Region>
			<StartAddr>0x004c0000</StartAddr>
			<EndAddr>0x01bfffff</EndAddr>
		</Region>
		<ValidateOnBoot>false</ValidateOnBoot>
	</SignedImage>
</Firmware>
