#!/usr/bin/env bats
# What eif-build, eif-pack and eif-verify --strict know would fail only on Nitro.
# shellcheck disable=SC2119,SC2120,SC2154 # helpers get arguments through others; bats sets stderr
load ../lib/common
load ../lib/eif
load ../lib/enclave

setup() {
	enter_test_dir
	need_init x86_64
	eif_parts
	bzimage bzImage 6.12.1-test
	small_image app.tar '{"Cmd": ["sh"]}'
}

build() {
	eif-build --kernel bzImage -o app.eif "$@" app.tar
}

silent() {
	exits 0 "$@" && empty "$stderr"
}

# holding STRING...: bzImage becomes a kernel with these strings, in $COMPRESS or gzip.
holding() {
	{ head -c 262130 /dev/zero && printf '%s\0' 'Kernel command line: %s' "$@"; } >vmlinux
	${COMPRESS:-gzip} <vmlinux >payload
	[ -z "${COMPRESS:-}" ] || put_le 4 "$(wc -c <vmlinux)" >>payload
	bzimage bzImage 6.12.1-test payload
}

ikconfig() {
	printf IKCFG_ST && kernel_config "$1" | gzip && printf IKCFG_ED
}

# embedding SED-SCRIPT: bzImage becomes a kernel that holds that configuration.
embedding() {
	{ head -c 262140 /dev/zero && ikconfig "$1"; } | gzip >payload
	bzimage bzImage 6.12.1-test payload
}

# all_find MESSAGE [OPTION]...: eif-build and eif-pack warn of it, and eif-verify --strict fails.
all_find() {
	local message=$1
	shift
	warns "$message" build "$@"
	cpio-mkramdisk --bootstrap "$@" -o boot.cpio
	warns "$message" eif_pack -o packed.eif
	silent eif-verify app.eif
	refuses 1 "$message" eif-verify --strict app.eif
}

all_pass() {
	silent build "$@"
	cpio-mkramdisk --bootstrap "$@" -o boot.cpio
	silent eif_pack -o packed.eif
	silent eif-verify --strict app.eif
}

@test "start: a configuration is found inside a bzImage and an arm64 Image" {
	embedding ''
	all_pass
	embedding /_NSM=/d
	all_find 'CONFIG_NSM is not set, and the ramdisks lack nsm.ko; an enclave needs it for attestation'
	BOOTSEAL_THREADS=1 warns CONFIG_NSM eif-build --kernel <(cat bzImage) -o app.eif app.tar
	kernel_config >config
	silent build --kernel-config config
	embedding /CMDLINE_DEVICES/d
	all_find 'CONFIG_VIRTIO_MMIO_CMDLINE_DEVICES is not set'
	embedding ''
	warns 'cannot unpack the zstd ramdisk' build --compress zstd
	refuses 1 'CONFIG_RD_ZSTD is not set' eif-verify --strict app.eif

	fake_kernel Image aarch64
	{ printf 'Linux version %%s\0Linux version 6.12.2-arm (a@b)\0' && ikconfig /_VSOCKETS=/d; } >>Image
	MACHINE=183 fake_module a.ko vermagic='6.1.0 SMP'
	small_image arm.tar '' arm64
	warns 'Image: CONFIG_VSOCKETS is not set' eif-build --kernel Image --module a.ko -o app.eif arm.tar
	contains "$stderr" 'for Linux 6.1.0, so the kernel, 6.12.2-arm, will refuse it'
	refuses 1 CONFIG_VSOCKETS eif-verify --strict app.eif
}

@test "start: what only hampers an enclave is a warning, even with --strict" {
	local option
	for option in X86_MPPARSE KVM_GUEST SERIAL_8250_CONSOLE CGROUPS; do
		embedding "/_$option=/d"
		warns "CONFIG_$option is not set" build
		warns "CONFIG_$option is not set" eif-verify --strict app.eif
	done
	fake_aws_init init
	all_find 'CONFIG_CGROUPS is not set' --init init
	kernel_config | sed s/6.12.0/4.14.256/ >config
	warns 'config: is for Linux 4.14.256, but the kernel is 6.12.1-test' build --kernel-config config
}

@test "start: a kernel without a configuration is judged by its drivers' strings" {
	set -- vmw_vsock_virtio_transport nsm.vq.0 'found SMP MP-table'
	holding "$@" virtio-mmio-cmdline
	all_pass
	holding "$@" virtio-mmio
	all_find 'CONFIG_VIRTIO_MMIO_CMDLINE_DEVICES is not set'
	COMPRESS=zstd holding "$@"
	all_find 'CONFIG_VIRTIO_MMIO is not built in, and the ramdisks lack virtio_mmio.ko'
	fake_module virtio_mmio.ko
	all_find 'CONFIG_VIRTIO_MMIO_CMDLINE_DEVICES is not set' --module virtio_mmio.ko
	fake_module virtio_mmio.ko note=virtio-mmio-cmdline
	all_pass --module virtio_mmio.ko
	echo bootseal-init >former
	all_find 'the init of bootseal 0.1.0 gives virtio_mmio.ko no parameters' --module virtio_mmio.ko --init former

	# Absence proves nothing in what is no Linux, or cannot be unpacked to its end.
	head -c -8 payload >short
	bzimage bzImage 6.12.1-test short
	all_pass
	echo other | gzip >payload
	bzimage bzImage 6.12.1-test payload
	all_pass
}

@test "start: modules count if the init loads them" {
	embedding 's/(VSOCKETS|NSM)=y/\1=m/'
	fake_module vsock.ko
	fake_module vmw_vsock_virtio_transport.ko depends=vsock
	fake_module nsm.ko
	gzip nsm.ko
	set -- --module vmw_vsock_virtio_transport.ko --module nsm.ko.gz
	all_pass "$@" --module vsock.ko
	all_find 'CONFIG_VSOCKETS is a module, and the ramdisks lack vsock.ko' "$@"
	fake_aws_init init
	all_find "CONFIG_VSOCKETS is a module, which AWS's init does not load" "$@" --module vsock.ko --init init
	script init
	all_pass "$@" --module vsock.ko --init init
	embedding /_MODULES=/d
	all_find 'CONFIG_MODULES is not set, so this kernel cannot load /nsm.ko' --module nsm.ko.gz
}

@test "start: a module must be one, for this kernel, with all that it needs" {
	fake_module a.ko 'vermagic=6.12.1-test SMP'
	all_pass --module a.ko
	fake_module b.ko 'vermagic=6.12.1-test SMP' depends=a,c-d
	all_find '/modules/01-b.ko needs c_d.ko, which the ramdisks lack' --module a.ko --module b.ko
	fake_module a.ko 'vermagic=6.12.2 SMP'
	all_find '/modules/00-a.ko is built for Linux 6.12.2, so the kernel, 6.12.1-test, will refuse it' --module a.ko
	fake_module a.ko 'vermagic=6.1.0 SMP modversions'
	all_find 'will refuse it' --module a.ko
	fake_module a.ko 'vermagic=6.12.2 SMP modversions'
	warns 'may refuse it' build --module a.ko
	warns 'may refuse it' eif-verify --strict app.eif
	MACHINE=183 fake_module a.ko
	all_find 'a.ko is not built for x86_64' --module a.ko
	all_find '/modules/00-init is no kernel module' --module "$INIT"
}

@test "start: a directory without a kernel gives only what fits the user's" {
	need jq
	mkdir blobs
	export NITRO_CLI_BLOBS=blobs
	kernel_config >blobs/bzImage.config
	fake_module blobs/nsm.ko 'vermagic=6.12.1-test SMP'
	silent build
	contains "$(eif-info --files app.eif)" ' /nsm.ko'
	same "$(eif-info --json app.eif | jq -r .Metadata.KernelVersion)" 6.12.0
	sed -i s/6.12.0/4.14.256/ blobs/bzImage.config
	fake_module blobs/nsm.ko 'vermagic=4.14.256 SMP modversions'
	warns 'blobs/nsm.ko is left out, since it belongs to another kernel' build
	contains "$stderr" 'bzImage.config is not used, since it is for Linux 4.14.256'
	mv app.eif left-out.eif
	NITRO_CLI_BLOBS='' build
	cmp app.eif left-out.eif
}

# starting CMDLINE [FAULT] <ENTRIES: the init of that ramdisk passes, or has that fault.
starting() {
	{ cat && newc_end; } >one.cpio
	exits 0 eif-pack --kernel bzImage --cmdline "$1" --ramdisk one.cpio -o app.eif "${@:3}"
	if [ -n "${2:-}" ]; then
		contains "$stderr" "$2, so the kernel has no program to start"
		refuses 1 "app.eif: $2" eif-verify --strict app.eif
	else
		empty "$stderr"
		silent eif-verify --strict app.eif
	fi
}

@test "start: the kernel must find a program to start" {
	sbin() {
		newc_entry sbin 40755 && newc_entry sbin/init 100755 text
	}
	starting quiet '' < <(newc_entry ./init 100755 text)
	starting quiet '/init is in none of the ramdisks' < <(sbin)
	starting quiet '/init is not an executable file' < <(newc_entry init 100644 text)
	starting quiet '/init is not an executable file' < <(newc_entry init 100755 text && newc_entry init 40755)
	starting quiet '/init is empty' < <(newc_entry init 100755)
	starting quiet '' < <(newc_entry init 120777 sbin/init && sbin)
	starting quiet '/init is a link to nothing' < <(newc_entry init 120777 sbin/gone && sbin)
	starting 'rdinit=/gone "rdinit=/sbin/init"' '' < <(sbin)
	starting 'rdinit=/sbin/init' '' --cmdline-position 2 < <(sbin)
	starting 'rdinit=/bin/init' '' < <(sbin && newc_entry bin 120777 sbin)
	starting 'rdinit=/sbin/gone' '/sbin/gone is in none of the ramdisks' < <(sbin)
	starting 'a="b rdinit=/sbin/init" -- rdinit=/sbin/init' '/init is in none of the ramdisks' < <(sbin)
	warns '/gone is in none of the ramdisks' build --cmdline rdinit=/gone
	silent build --cmdline rdinit=/rootfs/bin/sh
	# shellcheck disable=SC2016 # for sed
	embedding '$a CONFIG_INITRAMFS_SOURCE="root.cpio"'
	starting quiet '' < <(sbin)
	need_init aarch64
	cpio-mkramdisk --bootstrap --init "$INIT" -o boot.cpio
	bzimage bzImage 6.12.1-test
	warns '/init is built for another architecture' eif_pack -o app.eif
}

@test "start: a root image needs our init and three drivers" {
	{ newc_entry cmd 100644 sh && newc_entry rootfs.squashfs 100644 "$(printf hsqs%018d 0)" && newc_end; } >app.cpio
	poke app.cpio $(($(grep -abo hsqs app.cpio | cut -d : -f 1) + 20)) 0600
	cpio-mkramdisk --bootstrap -o boot.cpio
	embedding ''
	warns 'CONFIG_SQUASHFS is not set; an enclave needs it for its root image' eif_pack -o app.eif
	bzimage bzImage 6.12.1-test
	silent eif_pack -o app.eif
	fake_aws_init init
	cpio-mkramdisk --bootstrap --init init -o boot.cpio
	warns "AWS's init cannot start from /rootfs.squashfs" eif_pack -o app.eif
}

@test "start: the ramdisks must fit below the address that a bzImage states" {
	head -c 2000000 /dev/zero >big
	poke bzImage 556 ffff1f00
	silent build --add big:/big
	poke bzImage 556 ffff0f00
	warns 'the ramdisks have 1 MiB, but the boot protocol needs them under 1 MiB' build --add big:/big
	refuses 1 'the boot protocol needs them under' eif-verify --strict app.eif
	warns 'the boot protocol needs them under' eif_pack --ramdisk big -o app.eif
	silent build --add big:/big --compress gzip
	poke bzImage 566 02
	warns 'is only sure to load them under 1 MiB' build --add big:/big
	warns 'is only sure to load them' eif-verify --strict app.eif
}

@test "start: our own kernel passes, and the distribution's does not" {
	local own=$BUILDDIR/enclave-kernel/x86_64/bzImage
	[ -f "$own" ] || skip "no enclave kernel; ./bootstrap kernel builds one"
	cp "$own" bzImage
	all_pass
	grep -qs '^# CONFIG_VIRTIO_MMIO_CMDLINE_DEVICES is not set' "$BUILDDIR/kernel/bzImage.config" ||
		skip "no distribution's kernel that lacks Nitro's devices"
	[ "$(grep -cE 'define HAVE_LZ(4|MA) ' "$BUILDDIR/config.h")" = 2 ] ||
		skip "built without liblz4 or liblzma, which unpack the distribution's kernel"
	cp "$BUILDDIR/kernel/bzImage" bzImage
	warns 'an enclave needs it for its devices' build
	refuses 1 'an enclave needs it for its devices' eif-verify --strict app.eif
}

@test "start: a known init needs /cmd" {
	cpio-mkramdisk --bootstrap -o boot.cpio
	warns '/cmd is in none of the ramdisks' eif-pack --kernel bzImage --cmdline quiet --ramdisk boot.cpio -o app.eif
	refuses 1 '/cmd is in none of the ramdisks' eif-verify --strict app.eif
}

@test "start: options that the application needs count if they are turned off" {
	{ printf '\177ELF\1\1\1' && head -c 9 /dev/zero && printf '\2\0\3\0\1' && head -c 300 /dev/zero; } >narrow
	kernel_config "/MULTIUSER|FUTEX|IA32_EMULATION/d" >config
	silent build --kernel-config config --user 7:7 --add narrow:/narrow:755 --cmd /narrow
	printf '# CONFIG_%s is not set\n' MULTIUSER IA32_EMULATION >>config
	silent build --kernel-config config
	warns 'CONFIG_MULTIUSER is not set' build --kernel-config config --user 7:7
	warns 'CONFIG_IA32_EMULATION is not set' build --kernel-config config --add narrow:/narrow:755 --cmd /narrow
	echo CONFIG_FUTEX=n >>config
	warns 'CONFIG_FUTEX is not set' build --kernel-config config
}
