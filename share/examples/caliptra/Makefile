# A Caliptra release by a vendor and an owner, neither of whom reads the other's private keys.
# "make" plays both. On two machines, the steps are:
#
#   both     make vendor-keys, or make owner-keys; then exchange the files in public/
#   vendor   make vendor; then send soc.socman, its config and the images
#   owner    make owner, which gives soc.signed.socman
#
# An LMS key signs only where it was made, and a limited number of times: see socman-lms(5).

# The owner signs no other security version.
SVN = 3

# The rules are two directories up, or else beside the programs in PATH: see bootseal-make(7).
bins := $(subst :, ,$(PATH))
include $(firstword $(wildcard ../../bootseal.mk $(bins:=/../share/bootseal/bootseal.mk)) bootseal.mk)

.PHONY: owner vendor owner-keys vendor-keys clean
.DELETE_ON_ERROR:

owner: soc.signed.socman
	socman-verify --config soc.socman.json --key-dir public --min-svn $(SVN) $<

vendor: soc.socman

# Both use the one config, each with a directory of their own private keys and all public ones.
SOCMAN_FLAGS = --role vendor --key-dir keys/vendor
SOCMAN_SIGN_FLAGS = --role owner --key-dir keys/owner --config soc.socman.json --svn $(SVN)

public_keys = $(foreach key,fw-ecc-pub.pem fw-lms-pub.bin man-ecc-pub.pem man-lms-pub.bin,$1-$(key))
vendor_public = $(call public_keys,vendor)
owner_public = $(call public_keys,owner)

soc.signed.socman: $(vendor_public:%=keys/owner/%) | owner-keys
# An owner who lacks the vendor's private keys takes soc.socman as it came.
ifeq ($(wildcard keys/vendor)$(wildcard soc.socman),soc.socman)
soc.socman: ;
else
soc.socman: mcu-runtime.txt $(owner_public:%=keys/vendor/%) | vendor-keys
endif

vendor-keys: $(vendor_public:%=public/%)
owner-keys: $(owner_public:%=public/%)

$(vendor_public:%=keys/owner/%) $(owner_public:%=keys/vendor/%): public/$$(@F)
	mkdir -p $(@D)
	cp $< $@

# Keys are made only for a party whose public keys are not here, and are never replaced.
party = $(firstword $(subst -, ,$(@F)))
$(addprefix public/,$(vendor_public) $(owner_public)): | \
		$$(if $$(wildcard $$@),,keys/$$(party)/$$(party)-fw-ecc-priv.pem)
	mkdir -p public
	cp keys/$(party)/$(@F) $@

keys/vendor/vendor-fw-ecc-priv.pem keys/owner/owner-fw-ecc-priv.pem:
	mkdir -p keys
	socman-keygen --key-dir $(@D) $(party)-fw $(party)-man
.PRECIOUS: keys/vendor/vendor-fw-ecc-priv.pem keys/owner/owner-fw-ecc-priv.pem

# The release starts as a copy of the installed sample. Edit the copies; they are never replaced.
soc.socman.json:
	cat $(BOOTSEAL_DIR)/caliptra/atm2.json >$@
mcu-runtime.txt:
	cat $(BOOTSEAL_DIR)/caliptra/$@ >$@

clean:
	rm -rf soc.socman soc.signed.socman $(BOOTSEAL_STATE)
