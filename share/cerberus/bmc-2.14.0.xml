<?xml version="1.0" encoding="UTF-8"?>
<!-- A BMC on 32 MiB of SPI flash. The hashes are made up. This is the release to fall back to. -->
<Firmware type="BMC" version="bmc-2.14.0" platform="Orchard-R2">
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
		<Hash>2811cc8a3e5b013f568f44cda0e2210b8bb18b725e98cc1f9e1ec837f60b60ae6b64d9e6a8978c72171eaf441720d60c</Hash>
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
		<Hash>3a74283c95b3fba7512bc7701457181374793b4164d02c6a955af9f6cff668d8de1ed8a550dbbdc5b1935318ca734df4</Hash>
		<HashType>SHA384</HashType>
		<Region>
			<StartAddr>0x004c0000</StartAddr>
			<EndAddr>0x01bfffff</EndAddr>
		</Region>
		<ValidateOnBoot>false</ValidateOnBoot>
	</SignedImage>
</Firmware>
