# An example, which has not been run with BitBake. Put the tarball that "make dist" writes in files/
# beside this recipe. jansson comes from the layer meta-oe.
#
# A firmware recipe gets the programs with DEPENDS += "bootseal-native".
SUMMARY = "Build, sign and check what a root of trust boots and measures"
LICENSE = "Apache-2.0"
LIC_FILES_CHKSUM = "file://LICENSE;md5=3b83ef96387f14655fc854ddc3c6bd57"

SRC_URI = "file://${BP}.tar.gz"

DEPENDS = "jansson openssl"

inherit autotools pkgconfig bash-completion

# What a BMC's firmware needs.
PACKAGECONFIG ??= "cerberus caliptra cel"
PACKAGECONFIG[enclave] = "--enable-enclave,--disable-enclave,libarchive zlib zstd"
PACKAGECONFIG[cerberus] = "--enable-cerberus,--disable-cerberus,libxml2"
PACKAGECONFIG[caliptra] = "--enable-caliptra,--disable-caliptra,zlib"
PACKAGECONFIG[cel] = "--enable-cel,--disable-cel,zlib"
PACKAGECONFIG[squashfs] = "--with-squashfs,--without-squashfs,squashfs-tools-ng"
PACKAGECONFIG[pkcs11] = "--with-p11-kit,--without-p11-kit,p11-kit"

# Or else configure would use those that it happens to find.
EXTRA_OECONF = "--without-isal --without-lzma --without-lz4 --without-lzo --without-bzip2"

# Schemas, examples, make rules and signing scripts, none of which the programs read.
PACKAGES =+ "${PN}-extras"
FILES:${PN}-extras = "${datadir}/bootseal"

# The enclave inits there are data for two architectures, and their bytes are measured.
INSANE_SKIP:${PN}-extras = "arch"

BBCLASSEXTEND = "native nativesdk"
