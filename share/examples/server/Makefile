# A server platform: a flash image, its PFM, the board's CFM and PCD, and the checks that a root of
# trust would make.
#
#   make                                  with a throwaway key
#   make KEY=key.pem PUBLIC_KEY=key.pub   KEY may also be a pkcs11: URI or a KMS key ARN

KEY = keys/throwaway.key
PUBLIC_KEY = keys/throwaway.pub

# The rules are two directories up, or else beside the programs in PATH: see bootseal-make(7).
bins := $(subst :, ,$(PATH))
include $(firstword $(wildcard ../../bootseal.mk $(bins:=/../share/bootseal/bootseal.mk)) bootseal.mk)

MANIFEST_KEY = $(KEY)
manifests = bmc.signed.pfm board.signed.cfm board.signed.pcd

.PHONY: check clean
.DELETE_ON_ERROR:

check: $(manifests) flash.bin nic-log.json $(PUBLIC_KEY)
	for manifest in $(manifests); do manifest-verify --key $(PUBLIC_KEY) $$manifest || exit; done
	pfm-check --key $(PUBLIC_KEY) bmc.signed.pfm flash.bin
	cfm-check --key $(PUBLIC_KEY) --component-map component_map.json --pcd board.signed.pcd \
		--component nic --log nic-log.json --skip certs board.signed.cfm

# Erased flash, with the firmware at its start.
flash.bin: firmware.txt
	head -c 1048576 /dev/zero | LC_ALL=C tr '\0' '\377' >$@
	dd if=$< of=$@ conv=notrunc status=none

# Make learns what a config names only by running it, so files that are made here must be listed.
cfm_sources = cfm.xml nic-22.39.xml nic-22.41.xml psu.xml
bmc.pfm: flash.bin
board.cfm: component_map.json $(cfm_sources)
board.pcd: component_map.json pcd.xml

# The board starts as a copy of the installed samples. Edit the copies; they are never replaced.
component_map.json nic-log.json pcd.xml $(cfm_sources):
	cat $(BOOTSEAL_DIR)/cerberus/$@ >$@
board.cfm.config board.pcd.config:
	cat $(BOOTSEAL_DIR)/cerberus/$(@:board.%=%) >$@

clean:
	rm -rf flash.bin bmc.pfm board.cfm board.pcd $(manifests) $(BOOTSEAL_STATE)

keys/throwaway.key:
	mkdir -p keys
	openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-384 -out $@

keys/throwaway.pub: keys/throwaway.key
	openssl pkey -in $< -pubout -out $@
