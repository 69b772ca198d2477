<?xml version="1.0" encoding="UTF-8"?>
<!-- A server whose root of trust guards two flash devices and attests two kinds of component. -->
<PCD sku="Orchard-R2" version="0x3" format_version="3">
	<RoT type="PA-RoT" mctp_ctrl_timeout="2000" mctp_bridge_get_table_wait="3000">
		<Ports>
			<!-- The BMC is held in reset until its flash has passed. -->
			<Port id="0">
				<SPIFreq>50000000</SPIFreq>
				<ResetCtrl>Reset</ResetCtrl>
				<FlashMode>Dual</FlashMode>
				<Policy>Active</Policy>
				<PulseInterval>0</PulseInterval>
				<RuntimeVerification>Enabled</RuntimeVerification>
				<WatchdogMonitoring>Enabled</WatchdogMonitoring>
				<HostResetAction>None</HostResetAction>
			</Port>
			<!-- The host gets a reset pulse of 100 ms afterwards. -->
			<Port id="1">
				<SPIFreq>33000000</SPIFreq>
				<ResetCtrl>Pulse</ResetCtrl>
				<FlashMode>SingleFilteredBypass</FlashMode>
				<Policy>Passive</Policy>
				<PulseInterval>10</PulseInterval>
				<RuntimeVerification>Disabled</RuntimeVerification>
				<WatchdogMonitoring>Disabled</WatchdogMonitoring>
				<HostResetAction>ResetFlash</HostResetAction>
			</Port>
		</Ports>
		<Interface type="I2C">
			<Address>0x41</Address>
			<RoTEID>0x0b</RoTEID>
			<BridgeEID>0x0a</BridgeEID>
			<BridgeAddress>0x10</BridgeAddress>
		</Interface>
	</RoT>
	<PowerController>
		<Interface type="I2C">
			<Bus>2</Bus>
			<Address>0x22</Address>
			<I2CMode>MasterSlave</I2CMode>
			<EID>0x14</EID>
		</Interface>
	</PowerController>
	<Components>
		<!-- Two network cards behind the BMC's MCTP bridge, found by their PCI IDs -->
		<Component type="nic" connection="MCTPBridge" count="2"
				attestation_success_retry="3600000" attestation_fail_retry="10000"
				discovery_fail_retry="10000" mctp_bridge_additional_timeout="100"
				attestation_rsp_not_ready_max_duration="1000"
				attestation_rsp_not_ready_max_retry="3">
			<Policy>Active</Policy>
			<DeviceID>0x1021</DeviceID>
			<VendorID>0x15b3</VendorID>
			<SubsystemDeviceID>0x0007</SubsystemDeviceID>
			<SubsystemVendorID>0x15b3</SubsystemVendorID>
			<EID>0x30</EID>
			<PwrCtrl>
				<Register>0x50</Register>
				<Mask>0x03</Mask>
			</PwrCtrl>
		</Component>
		<!-- A power supply on the root of trust's own bus, behind a mux -->
		<Component type="psu" connection="Direct"
				attestation_success_retry="86400000" attestation_fail_retry="30000"
				attestation_rsp_not_ready_max_duration="2000"
				attestation_rsp_not_ready_max_retry="2">
			<Policy>Passive</Policy>
			<Interface type="I2C">
				<Bus>3</Bus>
				<Address>0x58</Address>
				<I2CMode>MultiMaster</I2CMode>
				<EID>0x40</EID>
				<Muxes>
					<Mux level="0">
						<Address>0x70</Address>
						<Channel>2</Channel>
					</Mux>
				</Muxes>
			</Interface>
			<PwrCtrl>
				<Register>0x51</Register>
				<Mask>0x01</Mask>
			</PwrCtrl>
		</Component>
	</Components>
</PCD>
