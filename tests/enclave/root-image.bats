#!/usr/bin/env bats
# Writing a SquashFS root. unsquashfs is the judge; init-image.bats has the kernel for one.
# shellcheck disable=SC2154 # bats sets output and stderr
load ../lib/common
load ../lib/eif
load ../lib/enclave
load ../lib/image
load ../lib/squashfs

CAPABILITY=SCHILY.xattr.security.capability=0x
NET_RAW=0100000200200000000000000000000000000000

setup() {
	enter_test_dir
	need_python tarfile
	[[ $BATS_TEST_DESCRIPTION == *"without libsquashfs"* ]] || need_unsquashfs
}

build() {
	eif-build --kernel bzImage --root-format squashfs -o app.eif "$@" image.tar
}

# with_config SED-SCRIPT: a kernel whose configuration has what a root image needs, but for that.
with_config() {
	need_init x86_64
	bzimage bzImage 6.12.1-test
	small_image image.tar '{"Cmd": ["sh"]}'
	{
		kernel_config
		printf 'CONFIG_%s=y\n' BLK_DEV_LOOP SQUASHFS SQUASHFS_{ZSTD,ZLIB,XATTR} OVERLAY_FS
	} | sed -E "$1" >config
}

@test "root image: it holds the tree that a ramdisk would, whatever the compression" {
	local compression
	big_layer big.tar 700
	truncate -s 1M big.d/holes
	head -c 131072 big.d/big >big.d/block
	tar -rf big.tar --owner=0 --group=0 -C big.d holes block
	flatten @big.tar "a/,mode=2750,uid=7,gid=4000000000 a/f=1,mode=4711 a-b=>a/f a/g=>a/f l->a/f m=>l p| empty
		c,type=3,devmajor=4095,devminor=1048575 b,type=4,devmajor=8,devminor=1 é=2 $(printf 'n%.0s' {1..255})=3"
	image list out.cpio | sort >want
	for compression in zstd zstd:1 gzip gzip:9 none; do
		cpio-mkramdisk --root-format squashfs --compress $compression -o out.cpio image.tar
		image list out.cpio | sort | diff want -
		member rootfs.squashfs >"$compression"
	done
	same "$(grep -c '' want)" 23
	contains "$(unsquashfs -s gzip)" "Compression gzip"
	contains "$(unsquashfs -s zstd)" "Compression zstd"
	[ "$(wc -c <none)" -gt $((700 << 10)) ]
	[ "$(wc -c <zstd)" -lt $((500 << 10)) ]
	exits 1 cmp -s zstd zstd:1
}

@test "root image: the ramdisk holds it beside what init is to do" {
	need cpio
	image make image.tar 'config={"Cmd": ["/app"], "WorkingDir": "/w", "User": "5"}' "$APP"
	cpio-mkramdisk --root-format SquashFS --exec-tmp -o out.cpio image.tar
	same "$(cpio -it --quiet <out.cpio | paste -sd ' ')" "cmd env options rootfs.squashfs user workdir"
	same $(($(member rootfs.squashfs | wc -c) % 4096)) 0
	cmp <(cpio-mkramdisk --root-format cpio image.tar) <(cpio-mkramdisk image.tar)
}

@test "root image: layering, order, times and threads leave no trace" {
	local many
	many=$(printf 'd/%s=%s ' {1..300}{,})
	image make one.tar "$APP a/ a/x=1 a/y=2 h=>a/x d/ $many z=1"
	image make many.tar pack=none "gone=1 z=0 d/ $(tac -s ' ' <<<"${many}")" \
		"h=1,mtime=99 a/y=2 a/x=>h .wh.gone" "z=1 $APP"
	BOOTSEAL_THREADS=1 cpio-mkramdisk --root-format squashfs -o one.cpio one.tar
	BOOTSEAL_THREADS=7 cpio-mkramdisk --root-format squashfs many.tar | cmp - one.cpio
}

# zlib has written the same bytes for many years, and zstd has not.
@test "root image: the digest of a reference image is pinned" {
	"$PYTHON" -c 'import sys, zlib; sys.exit("ng" in zlib.ZLIB_RUNTIME_VERSION)' || skip "this zlib is zlib-ng"
	big_layer big.tar 300
	image make image.tar @big.tar "a/ a/x=1,uid=5 h=>a/x l->a p| same=1 ping=2,$CAPABILITY$NET_RAW
		d/ $(printf 'd/%s ' {1..300}) e/ $(printf 'e/%s ' {1..255})"
	same "$(cpio-mkramdisk --root-format squashfs --compress gzip image.tar | sha256sum)" \
		"bcb7509da06f47ca1ef902900c41af8910072594d55e205bde8080032803d635  -"
}

@test "root image: times are SOURCE_DATE_EPOCH, or the image's own" {
	SOURCE_DATE_EPOCH=86400 squash_layers old=1,mtime=172800
	same "$(TZ=UTC unsquashfs -lln root.squashfs | grep -vc ' 1970-01-02 00:00 ')" 0
	same "$(unsquashfs -mkfs-time root.squashfs)" 86400
	cpio-mkramdisk --root-format squashfs --keep-mtimes -o out.cpio image.tar
	member rootfs.squashfs >root.squashfs
	contains "$(TZ=UTC unsquashfs -lln root.squashfs | grep /old)" 1970-01-03
	image make image.tar "$APP old=1,mtime=-1"
	refuses 1 "/old: its time, -1, is not between 1970 and 2106" \
		cpio-mkramdisk --root-format squashfs --keep-mtimes -o out.cpio image.tar
}

@test "root image: equal files are stored once, but stay different files" {
	noise 400 >one
	mkdir root
	cp one root/a && cp one root/b && head -c 5000 one | tee root/c >root/d
	cpio-mkramdisk --root-format squashfs --compress none --owner 0:0 --cmd /a -o out.cpio root 2>/dev/null
	[ "$(wc -c <out.cpio)" -lt $((420 << 10)) ]
	member rootfs.squashfs >root.squashfs
	unsquashfs -q -n -d x root.squashfs
	diff -r -x dev -x etc -x proc -x run -x sys -x tmp root x
	[ ! x/a -ef x/b ]
}

@test "root image: a file may have 4 GiB, and its holes take no room" {
	mkdir root
	echo end >end
	dd if=end of=root/big bs=1G seek=4 status=none
	tar -cSf root.tar --owner=0 --group=0 -C root big
	cpio-mkramdisk --root-format squashfs --cmd /big -o out.cpio root.tar
	[ "$(wc -c <out.cpio)" -lt 10000 ]
	member rootfs.squashfs >root.squashfs
	unsquashfs -q -n -d x root.squashfs big
	same "$(stat -c %s x/big) $(tail -c 4 x/big)" "$(((4 << 30) + 4)) end"
	refuses 1 "the root is larger than the limit of 1 GiB; --max-size raises it" \
		cpio-mkramdisk --root-format squashfs --max-size 1G --cmd /big -o out.cpio root.tar
	truncate -s 65G root/big
	tar -cSf root.tar --owner=0 --group=0 -C root big
	refuses 1 "/big: it is larger than the limit of 64 GiB for a file in a root image" \
		cpio-mkramdisk --root-format squashfs --max-size 1T --cmd /big -o out.cpio root.tar
}

@test "root image: capabilities are kept, from layers and from a directory" {
	touch probe
	"$PYTHON" -c 'import os, sys; os.setxattr("probe", "security.capability", bytes.fromhex(sys.argv[1]))' \
		$NET_RAW || skip "cannot set a file capability"
	exits 0 squash_layers "ping=1,$CAPABILITY$NET_RAW link=>ping plain=1"
	empty "$stderr"
	unsquashfs -q -n -d x root.squashfs
	same "$("$PYTHON" -c 'import os
for name in "ping", "link", "plain":
    print(*(os.getxattr(f"x/{name}", key).hex() for key in os.listxattr(f"x/{name}") if "capa" in key))')" \
		"$NET_RAW"$'\n'"$NET_RAW"
	cpio-mkramdisk --root-format squashfs --cmd /app x | cmp - out.cpio
	warns "/srv/ping loses its file capabilities" cpio-mkramdisk --root-format squashfs --add x:/srv -o out.cpio image.tar
}

@test "root image: what it cannot keep gets a warning" {
	local value
	for value in 78 010000010020000000000000 "03${NET_RAW:2}" "${NET_RAW/01000002/01000003}" "${NET_RAW/01000002/01000003}e8030000"; do
		warns "/ping loses its file capabilities (security.capability), which are malformed" \
			squash_layers "ping=1,$CAPABILITY$value"
		contains "$(unsquashfs -s root.squashfs)" "Xattrs are not stored"
	done
	exits 0 squash_layers "ping=1,$CAPABILITY${NET_RAW/01000002/01000003}00000000"
	empty "$stderr"
	warns "/ping loses its extended attributes (user.a), which a root image does not keep" \
		squash_layers "ping=1,SCHILY.xattr.user.a=1,$CAPABILITY$NET_RAW"
	warns "/w will be missing, since an overlay hides the device 0:0" squash_layers w,type=3
	warns "or use --root-format squashfs" flatten "ping=1,$CAPABILITY$NET_RAW"
}

@test "root image: wrong usage, and no room for it" {
	image make image.tar "$APP"
	refuses 2 "did you mean 'squashfs'" cpio-mkramdisk --root-format squashf -o out.cpio image.tar
	refuses 2 "--root-format applies to an image, not to --bootstrap" \
		cpio-mkramdisk --bootstrap --root-format squashfs -o out.cpio
	big_layer big.tar 400
	# After a failed write, libsquashfs does not free the blocks that its workers hold.
	export ASAN_OPTIONS=${ASAN_OPTIONS:-}:detect_leaks=0
	refuses 2 "cannot write the root image to $PWD (TMPDIR): File too large" env "TMPDIR=$PWD" bash -c \
		'ulimit -f 100 && exec cpio-mkramdisk --root-format squashfs --cmd /app -o out.cpio big.tar'
	[ ! -e out.cpio ]
}

@test "root image: a build without libsquashfs says so" {
	! grep -qs 'define HAVE_SQUASHFS' "$BUILDDIR/config.h" || skip "built with libsquashfs"
	image make image.tar "$APP"
	refuses 2 "a SquashFS root needs libsquashfs, which this build lacks" \
		cpio-mkramdisk --root-format squashfs -o out.cpio image.tar
}

@test "root image: eif-build packs what cpio-mkramdisk writes" {
	with_config ''
	exits 0 build --kernel-config config
	empty "$stderr"
	eif-unpack -o parts app.eif
	cpio-mkramdisk --root-format squashfs image.tar | cmp - parts/ramdisk01
}

@test "root image: an init that cannot mount it is refused" {
	with_config ''
	fake_aws_init aws-init
	refuses 1 "aws-init: AWS's init cannot mount a SquashFS root; use --builtin-init" build --init aws-init
	mkdir blobs && cp aws-init blobs/init
	NITRO_CLI_BLOBS=blobs refuses 1 "blobs/init: AWS's init cannot mount" build
	printf bootseal-init >old-init
	refuses 1 "the init of bootseal 0.1.0 cannot mount a SquashFS root" build --init old-init
	[ ! -e app.eif ]
	NITRO_CLI_BLOBS=blobs exits 0 build --builtin-init
	warns "AWS's init cannot start from /rootfs.squashfs" build --init aws-init --force
	script own-init 'exec sh'
	warns "own-init: this init does not seem to mount /rootfs.squashfs" build --init own-init
}

@test "root image: a kernel that cannot mount it is refused, before any layer is read" {
	local option
	for option in BLK_DEV_LOOP SQUASHFS OVERLAY_FS; do
		with_config "/^CONFIG_$option=/d"
		refuses 1 "config: CONFIG_$option is not set; an enclave needs it for its root image (--force packs" \
			build --kernel-config config --add missing:/x
		[ ! -e app.eif ]
	done
	warns "CONFIG_OVERLAY_FS is not set" build --kernel-config config --force
	with_config '/^CONFIG_SQUASHFS_ZSTD=/d'
	refuses 1 "CONFIG_SQUASHFS_ZSTD is not set, so this kernel cannot unpack the root image's zstd" \
		build --kernel-config config
	exits 0 build --kernel-config config --compress gzip
	with_config 's/^CONFIG_(SQUASHFS_XATTR)=y/# CONFIG_\1 is not set/'
	warns "needs it for the file capabilities in its root image" build --kernel-config config
	with_config 's/(OVERLAY_FS)=y/\1=m/'
	refuses 1 "CONFIG_OVERLAY_FS is a module, and the ramdisks lack overlay.ko" build --kernel-config config
	fake_module overlay.ko 'vermagic=6.12.1-test SMP'
	exits 0 build --kernel-config config --module overlay.ko
}

@test "root image: a kernel without a configuration is judged by its strings" {
	with_config ''
	printf '%s\0' 'Kernel command line: %s' loop-control 'overlayfs: %s' | gzip >payload
	bzimage bzImage 6.12.1-test payload
	refuses 1 "CONFIG_SQUASHFS is not built in, and the ramdisks lack squashfs.ko" build
}

@test "root image: eif-build mentions it when it would save a gigabyte" {
	with_config ''
	truncate -s 320M zeros
	warns "the enclave needs 1,281 MiB to start; with --root-format squashfs, about 100 MiB would do" \
		eif-build --kernel bzImage --add zeros:/zeros --measure-only image.tar
	exits 0 eif-build --kernel bzImage --add zeros:/tmp/zeros --measure-only image.tar
	empty "$stderr"
	truncate -s 200M zeros
	exits 0 eif-build --kernel bzImage --add zeros:/zeros --measure-only image.tar
	empty "$stderr"
	head -c 1M /dev/urandom >random
	for _ in {1..320}; do echo random; done | xargs cat >zeros
	exits 0 eif-build --kernel bzImage --add zeros:/zeros --measure-only image.tar
	empty "$stderr"
}
