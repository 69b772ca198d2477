#!/usr/bin/env bats
# Looking inside a SquashFS root, be it ours or that of mksquashfs.
# shellcheck disable=SC2016,SC2154 # the stand-in expands; bats sets output and stderr
load ../lib/common
load ../lib/enclave
load ../lib/image
load ../lib/squashfs

NET_RAW=0100000200200000000000000000000000000000

setup() {
	enter_test_dir
	need_python tarfile
	need cpio jq mksquashfs
	need_squashfs
	need_init x86_64
	fake_kernel bzImage
}

# build EIF LAYER [OPTION]...
build() {
	image make image.tar "$APP" "$2"
	eif-build --kernel bzImage -o "$1" "${@:3}" image.tar >/dev/null
}

# pack EIF NAME...: an image of our init, and of these files in app/.
pack() {
	echo /app >app/cmd
	cpio-mkramdisk --bootstrap -o boot.cpio
	printf '%s\n' cmd "${@:2}" | (cd app && cpio -o -H newc -R 0:0 --quiet) >app.cpio
	eif-pack --kernel bzImage --cmdline quiet --ramdisk boot.cpio --ramdisk app.cpio -o "$1" >/dev/null
}

# theirs [OPTION]...: app/rootfs.squashfs of root/, by mksquashfs.
theirs() {
	mkdir -p app
	mksquashfs root app/rootfs.squashfs -quiet -no-progress -noappend -all-root -all-time 0 "$@" >/dev/null
}

sample_root() {
	mkdir -p root/many root/a/b
	noise 300 >root/a/big
	cp root/a/big root/a/b/copy
	ln root/a/big root/linked
	ln -s a/big root/symbolic
	mkfifo root/fifo
	truncate -s 300K root/holes
	head -c 1111 root/a/big >root/alpha
	tail -c 2222 root/a/big >root/bravo
	(cd root/many && touch long-name-{1000..1500})
	chmod 755 root
}

@test "look inside: --files lists the files of a root image as it lists those of a ramdisk" {
	local tree='a/,uid=5 a/f=1,mode=4711 a-b=>a/f l->a/f p| c,type=3,devmajor=300,devminor=70000 é=2'
	build plain.eif "$tree"
	build squashed.eif "$tree" --root-format squashfs
	eif-info --files plain.eif >want
	exits 0 eif-info --files squashed.eif
	empty "$stderr"
	same "$(grep -v ' /rootfs.squashfs$' <<<"$output")" "$(<want)"
	contains "$output" " /rootfs.squashfs"
	same "$(eif-info --files --json - <squashed.eif | jq -c '[.Files[] | select(.path != "/rootfs.squashfs")]')" \
		"$(eif-info --files --json plain.eif | jq -c .Files)"
}

@test "look inside: the images of mksquashfs, in each form" {
	local options
	sample_root
	mkdir app && cp -a root app/rootfs
	find app -exec touch -h -d @0 {} +
	mapfile -t names < <(cd app && find rootfs)
	pack want.eif "${names[@]}"
	eif-info --files want.eif | grep ' /rootfs' >want
	for options in '-comp gzip' '-comp xz -b 1M' '-comp lz4 -no-fragments' '-comp zstd -b 4K -always-use-fragments' \
		'-noI -noD -noF -noX -no-exports'; do
		read -ra options <<<"$options"
		theirs "${options[@]}"
		pack app.eif rootfs.squashfs
		eif-info --files app.eif | grep ' /rootfs' | grep -v ' /rootfs.squashfs' | diff want -
	done
	contains "$(<want)" "$(sha256sum <root/a/big | cut -c -64) /rootfs/linked == /rootfs/a/big"
}

@test "look inside: extended attributes are listed and compared" {
	build one.eif "ping=1,SCHILY.xattr.security.capability=0x$NET_RAW" --root-format squashfs
	build two.eif ping=1 --root-format squashfs
	contains "$(eif-info --files one.eif)" " /rootfs/ping [security.capability=$NET_RAW]"
	exits 1 eif-diff one.eif two.eif
	same "${lines[0]}" "only extended attributes differ, in 1 file (/rootfs/ping)"
	contains "$output" "xattrs  /rootfs/ping: security.capability=$NET_RAW -> none"
	exits 1 eif-diff --json one.eif two.eif
	same "$(jq -c '[.totals.xattrs, .files[0].changes, .files[0].a.xattrs, .files[0].b.xattrs]' <<<"$output")" \
		'[1,["xattrs"],[{"name":"security.capability","value":"'$NET_RAW'"}],null]'
}

@test "look inside: attributes that mksquashfs shares between files, whatever its flags say" {
	sample_root
	"$PYTHON" -c 'import os
for name, extra in ("alpha", b"1"), ("bravo", b"2"):
    os.setxattr(f"root/{name}", "user.z", b"shared value")
    os.setxattr(f"root/{name}", "user.a", extra)' || skip "cannot set an extended attribute"
	theirs -noI -noD -noF -noX
	"$PYTHON" "$SRCDIR/tests/lib/tamper.py" app/rootfs.squashfs flags
	pack app.eif rootfs.squashfs
	exits 0 eif-info --files app.eif
	contains "$output" "user.a=31 user.z=7368617265642076616c7565]"
	contains "$output" "user.a=32 user.z=7368617265642076616c7565]"
}

@test "look inside: eif-diff names the files that differ, and not the image around them" {
	build one.eif 'a/ a/x=1 gone=1 same=1' --root-format squashfs
	build two.eif 'a/ a/x=2 new=1 same=1,mode=600' --root-format squashfs
	exits 1 eif-diff --json one.eif two.eif
	same "$(jq -r '.files[] | "\(.path) \(.changes[])"' <<<"$output" | paste -sd ,)" \
		"/rootfs/a/x content,/rootfs/gone removed,/rootfs/new added,/rootfs/same mode"
	build two.eif 'a/ a/x=1 gone=1 same=1' --root-format squashfs --compress gzip
	exits 1 eif-diff one.eif two.eif
	contains "${lines[0]}" "only the packing of the same files in the root image differs"
	build two.eif 'a/ a/x=1 gone=1 same=1'
	exits 1 eif-diff one.eif two.eif
	same "${lines[0]}" "only the format of the root differs (squashfs -> cpio)"
}

@test "look inside: an image in which the kernel could find other files is refused" {
	local fault
	sample_root
	theirs -comp zstd -noI -noD -noF -no-xattrs
	cp app/rootfs.squashfs good
	pack good.eif rootfs.squashfs
	for fault in 'order:at Aravo: it is out of order' 'twice:at alpha: it is out of order in its directory, or there twice' \
		'slash:at br/vo: no file can have that name' 'number:at bravo: it has the inode number of another file' \
		'inode:at bravo: its directory and its inode give it different numbers' \
		'type:at bravo: its directory and its inode give it different types' \
		'frames:the compression of its table of owners is damaged' \
		'mode:at alpha: the mode of an inode is damaged' "owner:an inode's owner is not in the table" \
		'tail:at alpha: the end of a file lies outside its fragment' \
		'export:the export table has another inode under its number' \
		'index:the index of its directory leads elsewhere'; do
		cp good app/rootfs.squashfs
		"$PYTHON" "$SRCDIR/tests/lib/tamper.py" app/rootfs.squashfs "${fault%%:*}"
		pack app.eif rootfs.squashfs
		refuses 1 "${fault#*:}" eif-info --files app.eif
		contains "$stderr" "the list ends there"
	done
	refuses 1 "/rootfs.squashfs: at long-name-" eif-diff good.eif app.eif
	contains "${lines[0]}" "cannot be unpacked in full"
}

@test "look inside: what is no root image, is cut short, or needs another library" {
	sample_root
	theirs
	truncate -s 20000 app/rootfs.squashfs
	pack app.eif rootfs.squashfs
	refuses 1 "/rootfs.squashfs: it is cut short" eif-info --files app.eif
	echo 'some text that is long enough' >app/rootfs.squashfs
	warns "/rootfs.squashfs is no SquashFS image" pack app.eif rootfs.squashfs
	refuses 1 "/rootfs.squashfs: it is no SquashFS image" eif-info --files app.eif
	refuses 1 "/rootfs.squashfs is no SquashFS image" eif-verify --strict app.eif
	theirs -comp lzo
	pack app.eif rootfs.squashfs
	refuses 1 "this build has no library to unpack its lzo" eif-info --files app.eif
	warns "so the root image's files in /tmp and /run are not counted" eif-info app.eif
}

@test "look inside: the image is the one that the init would open" {
	mkdir root
	echo 1 >root/first
	theirs
	mv app/rootfs.squashfs app/elsewhere
	ln -s elsewhere app/rootfs.squashfs
	pack app.eif rootfs.squashfs elsewhere
	contains "$(eif-info --files app.eif)" " /rootfs/first"
	rm app/rootfs.squashfs
	ln app/elsewhere app/rootfs.squashfs
	pack app.eif rootfs.squashfs elsewhere
	contains "$(eif-info --files app.eif)" " /rootfs/first"

	mv app.cpio earlier.cpio
	mv root/first root/second
	rm app/rootfs.squashfs
	theirs
	pack app.eif rootfs.squashfs
	eif-pack --kernel bzImage --cmdline quiet --ramdisk boot.cpio --ramdisk earlier.cpio \
		--ramdisk <(gzip <app.cpio) -o app.eif
	same "$(eif-info --files app.eif | grep -o ' /rootfs/.*')" " /rootfs/second"

	mkdir app/rootfs && touch app/rootfs/beside
	warns "the ramdisks hold both /rootfs.squashfs and files at /rootfs" pack app.eif rootfs.squashfs rootfs rootfs/beside
	warns "/rootfs.squashfs is not opened, since /rootfs is in use" eif-info --files app.eif
	lacks "$output" /rootfs/second

	mv app/rootfs app/decoy && ln -s decoy app/rootfs
	pack app.eif rootfs.squashfs decoy decoy/beside rootfs
	refuses 1 "its place, /rootfs, is no directory" eif-info --files app.eif
	refuses 1 "and files at /rootfs" eif-verify --strict app.eif
}

@test "look inside: the memory figure counts the image, and what the init copies out of it" {
	local base
	truncate -s 100M zeros
	build app.eif a=1 --root-format squashfs --add zeros:/data/zeros
	base=$(eif-info --json --all app.eif | jq .MemoryMiB)
	[ "$base" -lt 100 ]
	build app.eif a=1 --root-format squashfs --add zeros:/tmp/deep/zeros
	[ "$(eif-info --json --all app.eif | jq .MemoryMiB)" -ge $((base + 200)) ]
	TMPDIR=/nonexistent warns "files in /tmp and /run are not counted" eif-info app.eif
	contains "$output" "PCR0"
	build app.eif 'var/tmp/ tmp->/var/tmp' --root-format squashfs --add zeros:/var/tmp/zeros
	[ "$(eif-info --json --all app.eif | jq .MemoryMiB)" -ge $((base + 200)) ]
	mkdir -p root/run && ln zeros root/a && ln zeros root/run/b
	eif-build --kernel bzImage --root-format squashfs --cmd /a -o app.eif root
	[ "$(eif-info --json --all --files app.eif | jq .MemoryMiB)" -ge $((base + 200)) ]
	[ "$(eif-info --json --all app.eif | jq .MemoryMiB)" -ge $((base + 200)) ]
	script qemu 'echo "$@"' 'echo reboot: Restarting system'
	contains "$(eif-boot --qemu ./qemu app.eif)" "-m 737M"
}
