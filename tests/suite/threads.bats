#!/usr/bin/env bats
# Everything that starts threads, on inputs large enough to keep them busy. The results may not
# depend on how many there are. CI runs this file under ThreadSanitizer too.
load ../lib/common
load ../lib/enclave
load ../lib/squashfs

setup_file() {
	cd "$BATS_FILE_TMPDIR" || return
	command -v python3 >/dev/null || return 0
	"$SRCDIR/tests/bench/make-image" image.tar 24
	fake_kernel bzImage
}

setup() {
	enter_test_dir
	need python3
	need_init x86_64
	ln -s "$BATS_FILE_TMPDIR"/{image.tar,bzImage} .
	export BOOTSEAL_THREADS=5 NITRO_CLI_BLOBS=
}

@test "unpacking and compressing" {
	need cpio gzip zstd
	BOOTSEAL_THREADS=1 cpio-mkramdisk -o one.cpio image.tar
	cpio-mkramdisk image.tar | cmp - one.cpio
	cpio-mkramdisk --compress gzip -o app.gz image.tar
	gzip -dc app.gz | cmp -n "$(stat -c %s one.cpio)" - one.cpio
	cpio-mkramdisk --compress zstd -o app.zst image.tar
	BOOTSEAL_THREADS=1 cpio-mkramdisk --compress zstd image.tar | cmp - app.zst
}

@test "plain layers are checked beside the other work" {
	need gzip jq
	local layer
	mkdir layout && tar -xf image.tar -C layout
	for layer in $(cd layout/blobs/sha256 && jq -r '.layers[].digest[7:]' \
		"$(jq -r '.manifests[0].digest[7:]' ../../index.json)"); do
		gzip -dc <"layout/blobs/sha256/$layer" >"$layer.tar"
		set -- "$@" "@$layer.tar"
	done
	python3 "$SRCDIR/tests/lib/image.py" make plain.tar form=docker pack=none 'config={"Cmd": ["/bin/app"]}' "$@"
	eif-build --kernel bzImage --measure-only image.tar >want.json
	eif-build --kernel bzImage -o plain.eif plain.tar | cmp - want.json
	BOOTSEAL_THREADS=1 eif-build --kernel bzImage --measure-only plain.tar | cmp - want.json
}

@test "a root image" {
	need_squashfs
	BOOTSEAL_THREADS=1 cpio-mkramdisk --root-format squashfs -o one.cpio image.tar
	cpio-mkramdisk --root-format squashfs image.tar | cmp - one.cpio
	eif-build --kernel bzImage -o plain.eif image.tar
	eif-build --kernel bzImage --root-format squashfs -o squashed.eif image.tar
	exits 1 eif-diff plain.eif squashed.eif
	contains "$output" "only the format of the root differs"
}

@test "building, packing, signing, verifying and comparing" {
	make_key ec P-384
	BOOTSEAL_THREADS=1 eif-build --kernel bzImage -o one.eif image.tar >one.json
	eif-build --kernel bzImage -o many.eif image.tar
	cmp one.eif many.eif
	eif-sign --key ec.key --cert ec.crt -o signed.eif many.eif
	eif-verify --expect one.json signed.eif
	eif-unpack -o parts signed.eif
	eif-pack --kernel bzImage --cmdline-bytes parts/cmdline --ramdisk parts/ramdisk00 \
		--ramdisk - -o packed.eif <parts/ramdisk01
	eif-diff --measured one.eif packed.eif
	eif-build --kernel bzImage --env A=1 -o other.eif image.tar
	exits 1 eif-diff one.eif other.eif
	contains "$output" "/env"
}

@test "a failure in one thread stops the others" {
	cp image.tar damaged.tar
	flip damaged.tar 1000000
	refuses 1 digest eif-build --kernel bzImage -o out.eif damaged.tar
	refuses 2 "File too large" bash -c 'cpio-mkramdisk -o app.cpio image.tar && ulimit -f 4096 &&
		exec eif-pack --kernel bzImage --cmdline x --ramdisk app.cpio -o out.eif'
}

@test "an LMS tree" {
	cp "$FIXTURES/caliptra/lms-priv.bin" key.bin
	socman-keygen --adopt key.bin --next-leaf 0 --public-key "$FIXTURES/caliptra/lms-pub.bin"
}
