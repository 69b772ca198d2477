<CFM sku="Orchard-R2" format_version="3">
	<Component>nic</Component>
	<Component>psu</Component>
</CFM>
