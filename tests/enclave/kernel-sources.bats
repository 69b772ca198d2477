#!/usr/bin/env bats
# Where eif-build's kernel comes from: bootseal's own, or a distribution's package.
# shellcheck disable=SC2154 # bats sets stderr
load ../lib/common
load ../lib/eif
load ../lib/enclave
load ../lib/squashfs

setup() {
	enter_test_dir
	need jq
	need_init x86_64
	small_image app.tar '{"Cmd": ["sh"]}'
	bzimage bzImage 6.12.1-test
}

# part_of EIF PREFIX: the first unpacked section whose name starts so.
part_of() {
	rm -rf parts
	eif-unpack -o parts "$1" >/dev/null
	set -- parts/"$2"*
	cat "$1"
}

modules_of() {
	eif-info --files --json "$1" | jq -r '[.Files[].path | select(endswith(".ko"))] | join(" ")'
}

# fill DIR: the modules of a package. Of their dependencies, `rare` is not a usual one.
fill() {
	local magic='vermagic=6.12.1-test SMP'
	mkdir -p "$1/kernel"
	fake_module "$1/kernel/virtio_mmio.ko" "$magic" depends=virtio,rare
	fake_module "$1/kernel/virtio.ko" "$magic"
	fake_module "$1/kernel/rare.ko" "$magic" depends=virtio
	fake_module "$1/kernel/vmw_vsock_virtio_transport.ko" "$magic" depends=vsock
	fake_module "$1/kernel/vsock.ko" "$magic"
	fake_module "$1/kernel/nsm.ko" "$magic" depends=virtio
	fake_module "$1/kernel/virtio_ring.ko" "$magic"
	fake_module "$1/kernel/other.ko" "$magic"
	gzip "$1/kernel/vsock.ko"
	zstd -q --rm "$1/kernel/nsm.ko"
}

MODULES='/modules/00-virtio.ko /modules/01-rare.ko /modules/02-virtio_mmio.ko /modules/03-vsock.ko /modules/04-vmw_vsock_virtio_transport.ko /nsm.ko'
MODULAR='s/(VSOCKETS|NSM|MMIO)=y/\1=m/'

deb_tree() {
	need dpkg-deb zstd
	mkdir -p tree/boot
	mkdir -m 755 tree/DEBIAN
	printf '%s\n' 'Package: linux-image-test' 'Version: 1' 'Architecture: all' \
		'Maintainer: none' 'Description: a kernel' >tree/DEBIAN/control
	cp bzImage tree/boot/vmlinuz-6.12.1-test
	kernel_config "$MODULAR" >tree/boot/config-6.12.1-test
	fill tree/usr/lib/modules/6.12.1-test
}

# deb [COMPRESSOR]
deb() {
	dpkg-deb --root-owner-group "-Z${1:-gzip}" -b tree kernel.deb >/dev/null
}

@test "own kernel: it is found beside the program, after the option and nitro-cli's directory" {
	unset BOOTSEAL_KERNEL_DIR
	mkdir -p moved/bin moved/share/bootseal/kernel/x86_64 moved/enclave-kernel/x86_64 blobs
	cp "$(command -v eif-build)" moved/bin
	ln -s moved/bin/eif-build eif-build
	cp bzImage moved/share/bootseal/kernel/x86_64
	kernel_config >moved/share/bootseal/kernel/x86_64/bzImage.config
	exits 0 ./eif-build -o app.eif app.tar
	same "$stderr" "eif-build: note: using bootseal's kernel, $(pwd -P)/moved/share/bootseal/kernel/x86_64/bzImage"
	part_of app.eif kernel | cmp - bzImage
	same "$(eif-info --json app.eif | jq -r .Metadata.KernelVersion)" 6.12.0

	bzimage moved/enclave-kernel/x86_64/bzImage 6.12.2
	kernel_config /_NSM=/d >moved/enclave-kernel/x86_64/.config
	fake_module blobs/nsm.ko
	NITRO_CLI_BLOBS=blobs warns 'enclave-kernel/x86_64/.config: CONFIG_NSM' ./eif-build -o app.eif app.tar
	empty "$(modules_of app.eif)"
	bzimage blobs/bzImage 6.12.3
	NITRO_CLI_BLOBS=blobs ./eif-build -o app.eif app.tar
	part_of app.eif kernel | cmp - blobs/bzImage

	BOOTSEAL_KERNEL_DIR='' refuses 2 'no x86_64 kernel; give --kernel' ./eif-build -o app.eif app.tar
	BOOTSEAL_KERNEL_DIR=moved/share/bootseal/kernel eif-build -o app.eif app.tar
	part_of app.eif kernel | cmp - bzImage
}

@test "own kernel: of several platforms, the one that has a kernel is built" {
	need_init aarch64
	mkdir both blobs
	small_image arm.tar '' arm64
	tar -xf app.tar -C both && mv both/manifest.json first.json
	tar -xf arm.tar -C both && jq -s add first.json both/manifest.json >joined.json
	mv joined.json both/manifest.json
	fake_kernel blobs/Image aarch64
	built_for() {
		eif-build "$@" -o app.eif both >/dev/null && eif-info --json --all app.eif | jq -r .Architecture
	}
	same "$(NITRO_CLI_BLOBS=blobs built_for)" aarch64
	same "$(built_for --kernel blobs/Image)" aarch64
	same "$(NITRO_CLI_BLOBS=blobs built_for --kernel bzImage)" x86_64
	mkdir -p own/{aarch64,x86_64}
	cp blobs/Image own/aarch64
	same "$(BOOTSEAL_KERNEL_DIR=own built_for)" aarch64
	cp bzImage own/x86_64
	same "$(BOOTSEAL_KERNEL_DIR=own built_for)" x86_64
	same "$(BOOTSEAL_KERNEL_DIR=own NITRO_CLI_BLOBS=blobs built_for)" aarch64
	NITRO_CLI_BLOBS=blobs refuses 2 'no x86_64 kernel' eif-build --platform linux/amd64 -o app.eif both
}

@test "package: a root image takes the modules that it needs, and no other build does" {
	need_squashfs
	local name
	deb_tree
	for name in loop squashfs overlay; do
		fake_module tree/usr/lib/modules/6.12.1-test/kernel/$name.ko 'vermagic=6.12.1-test SMP'
	done
	printf 'CONFIG_%s\n' {BLK_DEV_LOOP,SQUASHFS,OVERLAY_FS}=m SQUASHFS_ZSTD=y >>tree/boot/config-6.12.1-test
	deb
	eif-build --kernel kernel.deb -o app.eif app.tar
	same "$(modules_of app.eif)" "$MODULES"
	exits 0 eif-build --kernel kernel.deb --root-format squashfs -o app.eif app.tar
	empty "$stderr"
	contains "$(modules_of app.eif)" "/modules/05-loop.ko /modules/06-squashfs.ko /modules/07-overlay.ko"
}

@test "package: a DEB gives the image that its files would, in any compression and from a pipe" {
	local dir=tree/usr/lib/modules/6.12.1-test/kernel name options=()
	deb_tree
	for name in virtio rare virtio_mmio vsock vmw_vsock_virtio_transport nsm; do
		options+=(--module "$(echo "$dir/$name".ko*)")
	done
	eif-build --kernel bzImage --kernel-config tree/boot/config-* "${options[@]}" -o want.eif app.tar
	same "$(modules_of want.eif)" "$MODULES"
	for name in none gzip zstd xz; do
		deb $name
		exits 0 eif-build --kernel kernel.deb -o app.eif app.tar
		empty "$stderr"
		cmp app.eif want.eif
	done
	eif-build --kernel <(cat kernel.deb) app.tar | cmp - want.eif
	fake_module virtio-mmio.ko
	eif-build --kernel kernel.deb --module virtio-mmio.ko -o app.eif app.tar
	contains "$(modules_of app.eif)" '03-vmw_vsock_virtio_transport.ko /modules/04-virtio-mmio.ko'
}

@test "package: an RPM, whose kernel has two names" {
	local dir=tree/lib/modules/6.12.1-test
	need rpmbuild zstd
	fill $dir
	mkdir tree/boot
	cp bzImage $dir/vmlinuz
	ln $dir/vmlinuz tree/boot/vmlinuz-6.12.1-test
	echo digest >tree/boot/vmlinuz-6.12.1-test.hmac
	kernel_config "$MODULAR" >$dir/config
	printf '%s\n' 'Name: kernel' 'Version: 1' 'Release: 1' 'Summary: none' 'License: none' 'AutoReqProv: no' \
		%description %install "cp -a '$PWD'/tree/* %{buildroot}" %files /boot /lib >kernel.spec
	rpmbuild --quiet -bb --define "_topdir $PWD/rpm" --define "_tmppath $PWD" --define "_dbpath $PWD/db" \
		--define '__os_install_post %nil' --define '_binary_payload w3.zstdio' kernel.spec
	exits 0 eif-build --kernel rpm/RPMS/*/kernel-1-1*.rpm -o app.eif app.tar
	empty "$stderr"
	same "$(modules_of app.eif)" "$MODULES"
	part_of app.eif kernel | cmp - bzImage
	head -c -30 rpm/RPMS/*/kernel-1-1*.rpm >cut.rpm
	refuses 1 'cut.rpm: ' eif-build --kernel cut.rpm -o app.eif app.tar
	contains "$stderr" 'cut short'
}

@test "package: an arm64 kernel comes out of gzip and of zboot, for eif-pack too" {
	local wrapped
	deb_tree
	eif_parts
	fake_kernel Image aarch64
	gzip <Image >gzipped
	zstd -q <Image >payload
	{ printf 'MZ\0\0zimg' && put_le 4 64 "$(wc -c <payload)" && head -c 48 /dev/zero && cat payload gzipped; } >zboot
	for wrapped in gzipped zboot; do
		cp $wrapped tree/boot/vmlinuz-6.12.1-test
		deb
		warns 'kernel.deb: its modules are not packed; put them in a ramdisk with cpio-mkramdisk' \
			eif-pack --arch aarch64 --kernel kernel.deb --cmdline quiet --ramdisk boot.cpio -o app.eif
		contains "$stderr" 'kernel.deb: CONFIG_VSOCKETS is a module, and the ramdisks lack vsock.ko'
		part_of app.eif kernel | cmp - Image
		same "$(eif-info --json app.eif | jq -r .Metadata.KernelVersion)" 6.12.0
	done
	refuses 1 "kernel.deb: the kernel's architecture is aarch64" eif-build --kernel kernel.deb -o app.eif app.tar
	head -c 70 zboot >tree/boot/vmlinuz-6.12.1-test
	deb
	refuses 1 'vmlinuz-6.12.1-test: the zboot image is cut short' eif-build --kernel kernel.deb -o app.eif app.tar
}

@test "package: the modules are laid out for the init that will load them" {
	deb_tree
	deb
	mkdir blobs
	export NITRO_CLI_BLOBS=blobs
	fake_aws_init blobs/init
	warns "using bootseal's init, since blobs/init cannot load" eif-build --kernel kernel.deb -o app.eif app.tar
	part_of app.eif ramdisk | grep -qa bootseal-init
	warns "which AWS's init does not load" eif-build --kernel kernel.deb --init blobs/init -o app.eif app.tar
	need cpio
	fake_aws_init blobs/init /modules_load_order
	exits 0 eif-build --kernel kernel.deb -o app.eif app.tar
	empty "$stderr"
	same "$(part_of app.eif ramdisk | cpio -i --quiet --to-stdout '*modules_load_order' | xargs)" \
		'virtio.ko rare.ko virtio_mmio.ko vsock.ko vmw_vsock_virtio_transport.ko nsm.ko'
	same "$(modules_of app.eif)" '/nsm.ko /rare.ko /virtio.ko /virtio_mmio.ko /vmw_vsock_virtio_transport.ko /vsock.ko'
}

@test "package: one that is damaged, or holds no kernel or two, is refused" {
	refused() {
		refuses 1 "$1" eif-build --kernel kernel.deb -o app.eif app.tar
		contains "$stderr" 'eif-build: kernel.deb: '
	}
	deb_tree
	deb
	flip kernel.deb $(($(wc -c <kernel.deb) - 7))
	refused 'its gzip checksum is wrong'
	truncate -s -200 kernel.deb
	refused 'cut short'
	truncate -s 100 kernel.deb
	refused 'damaged or cut short'
	rm tree/usr/lib/modules/*/kernel/rare.ko
	deb
	warns 'virtio_mmio.ko needs rare.ko, which the ramdisks lack' eif-build --kernel kernel.deb -o app.eif app.tar
	echo text >tree/usr/lib/modules/6.12.1-test/kernel/virtio.ko
	deb
	refused 'virtio.ko: is no kernel module'
	rm -r tree/usr
	bzimage tree/boot/vmlinuz-6.12.2 6.12.2
	deb
	refused 'is a second kernel'
	head -c 257M /dev/zero | zstd -1q >tree/boot/vmlinuz-6.12.2
	deb
	refused 'unpacks to over the limit of 256 MiB'
	rm tree/boot/vmlinuz*
	deb
	refused 'the package holds no bzImage or arm64 Image'
}
