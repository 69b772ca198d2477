# Sources, layers, and what is wrong with them.
# shellcheck disable=SC2154 # bats sets stderr
load ../lib/common
load ../lib/image

# bad_manifest MESSAGE FILTER: the image in ./oci is refused after jq has edited its manifest.
bad_manifest() {
	local sum
	jq "$2" "oci/blobs/sha256/$(jq -r '.manifests[0].digest[7:]' index.json)" >manifest
	sum=$(sha256sum manifest | cut -c-64)
	jq ".manifests[0] += {digest: \"sha256:$sum\", size: $(wc -c <manifest)}" index.json >oci/index.json
	mv manifest "oci/blobs/sha256/$sum"
	refuses 1 "$1" cpio-mkramdisk -o out.cpio oci
}

# bad_config MESSAGE JSON: the same, with another configuration.
bad_config() {
	local sum
	sum=$(printf %s "$2" | sha256sum | cut -c-64)
	printf %s "$2" >"oci/blobs/sha256/$sum"
	bad_manifest "$1" ".config += {digest: \"sha256:$sum\", size: ${#2}}"
}

@test "whiteouts hide lower layers only, wherever they stand in their own" {
	flatten "a=1 b/ b/old=1 c/ c/old=1 c/sub/old=1 keep/k=1 l->keep" \
		".wh.a .wh.l .wh.never b/new=2 .wh.b c/sub/new=2 c/.wh..wh..opq no/.wh.dir x=2 .wh.x"
	same "$(paths)" "b b/new c c/sub c/sub/new keep keep/k x"
}

@test "in a bare root file system, whiteouts are plain files" {
	image tar root.tar "$APP a=1 .wh.a"
	cpio-mkramdisk --cmd /app -o out.cpio root.tar
	same "$(paths)" ".wh.a a"
}

@test "types change, and writes go through links without leaving the root" {
	flatten "f=1 d/ d/in=1 u/ l->u abs->/u up->../../u gone->new/../made over->u" \
		"f/ f/in=2 d=2 l/1 abs/2 up/3 gone/4 over/ over/5"
	same "$(paths)" "abs d f f/in gone l made made/4 over over/5 u u/1 u/2 u/3 up"
}

@test "hard links keep their data when other names go or change" {
	flatten "a=old b=>a c=>a d=>a self=1 self=>self" ".wh.a d=new"
	same "$(member rootfs/b) $(member rootfs/c) $(member rootfs/d) $(member rootfs/self)" "old old new 1"
}

@test "where Docker would make another tree of a layer, there is one warning" {
	warns "layer 3: lib/new changes a file behind the symbolic link /lib, which Docker" \
		flatten "usr/new usr/too lib->usr" "lib/new lib/too"
	same "$(wc -l <<<"$stderr") $(paths)" "1 lib usr usr/new usr/too"
	warns "the hard link b keeps its target's mode and owner, 0600 1:2, but Docker would give both names 0755 0:0" \
		flatten "a,mode=600,uid=1,gid=2 b=>a,mode=755"
	same "$(entry b)" "f 0600 1 2"
	exits 0 flatten "usr/ lib->usr lib/own a,mode=700,uid=1 b=>a,mode=700,uid=1 twin=>lib" "usr/own lib/added" "lib/ lib/new"
	empty "$stderr"
}

@test "what AUFS leaves in a layer serves its hard links, and is then dropped" {
	flatten ".wh..wh.aufs .wh..wh.orph/ .wh..wh.orph/x .wh..wh.plnk/ .wh..wh.plnk/1.2=data a=>.wh..wh.plnk/1.2 b=>.wh..wh.plnk/1.2"
	same "$(paths) $(member rootfs/a) $(member rootfs/b)" "a b data data"
	refuses_layers "does not exist" ".wh..wh.plnk/1=x" "a=>.wh..wh.plnk/1"
}

@test "skopeo's dir: form is read, with one image or an index, and checked" {
	local blob
	image make oci "$APP" f=1
	image make oci platform=linux/arm64 "$APP" f=2
	mkdir flat
	cp oci/blobs/sha256/* flat
	echo 'Directory Transport Version: 1.1' >flat/version
	cp oci/index.json flat/manifest.json
	for blob in $(jq -r '.manifests[].digest[7:]' oci/index.json); do
		mv "flat/$blob" "flat/$blob.manifest.json"
	done
	cpio-mkramdisk -o out.cpio flat
	same "$(member rootfs/f)" 1
	cpio-mkramdisk --platform arm64 -o out.cpio flat
	same "$(member rootfs/f)" 2
	mv "flat/$blob.manifest.json" flat/manifest.json
	tar -c -C flat . | cpio-mkramdisk - | cmp - out.cpio
	blob=$(jq -r '.layers[1].digest[7:]' flat/manifest.json)
	poke "flat/$blob" 4 01
	refuses 1 "digest mismatch" cpio-mkramdisk -o out.cpio flat
}

@test "entries that make no sense are refused by name" {
	refuses_layers "layer 2: a/../../b: the name leaves the root" "a/../../b"
	refuses_layers "h: the target of this hard link, ../x, leaves the root" "h=>../x"
	refuses_layers "h: the target of this hard link, x, does not exist" "h=>x"
	refuses_layers "h: the target of this hard link, d, is a directory" "d/ h=>d"
	refuses_layers "it has data, but is no regular file" "h=>app,size=512,comment=pax x"
	refuses_layers "app/x: /app is not a directory" "app/x"
	refuses_layers "too many levels of symbolic links" "p->q q->p p/x"
	refuses_layers "this whiteout names no file" "d/.wh..."
	refuses_layers ".wh.d/x: it lies inside a whiteout" ".wh.d/x"
	refuses_layers "the root must be a directory" ".->x"
	refuses_layers "the target of a symbolic link must have" "l->"
	refuses_layers "its owner, 4294967296, is out of range" "f,uid=4294967296"
	refuses_layers "Linux has no device 5000:0" "n,type=3,devmajor=5000"
	refuses_layers "sparse map" 's=abcd,GNU.sparse.size=90,GNU.sparse.map=50\c2\c10\c2'
	refuses_layers "init cannot mount /proc: /proc is not a directory" "proc=1"
	refuses_layers "cannot add /etc/hosts" "etc=1"
}

@test "only what is missing of the mount points and etc/hosts is added" {
	flatten "tmp/,mode=700 run->var/run etc->conf conf/hosts=mine"
	same "$(entry tmp), $(entry proc), $(entry var/run)" "d 0700 0 0, d 0755 0 0, d 0755 0 0"
	same "$(member rootfs/conf/hosts)" mine
}

@test "an empty etc/hosts, as docker export leaves it, counts as missing" {
	flatten
	mv out.cpio missing.cpio
	flatten "etc/hosts=,mode=755"
	cmp out.cpio missing.cpio
	flatten "etc/hosts= twin=>etc/hosts"
	empty "$(member rootfs/twin)"
	contains "$(member rootfs/etc/hosts)" localhost
}

@test "lost attributes are reported for the final tree only" {
	local cap=SCHILY.xattr.security.capability=x
	exits 0 flatten "ping,SCHILY.xattr.user.a=1,$cap gone,$cap a,SCHILY.xattr.user.a=1 b,SCHILY.xattr.user.b=1
		label,SCHILY.xattr.security.selinux=x" .wh.gone
	contains "$stderr" "warning: image.tar: /ping loses its file capabilities"
	contains "$stderr" "2 files lose their extended attributes, which a ramdisk cannot hold; the first is /a (user.a)"
	lacks "$stderr" gone
}

@test "a layer may be empty, or end right after its last file" {
	: >nothing
	image tar whole.tar "f=data"
	head -c 516 whole.tar >unpadded.tar
	flatten @nothing "" @unpadded.tar
	same "$(member rootfs/f)" data
	head -c 515 whole.tar >cut.tar
	refuses_layers "layer 2: f: the tar archive is cut short" @cut.tar
	head -c 1400 <(head -c 1024 whole.tar && cat whole.tar) >cut.tar
	refuses_layers "layer 2: offset 1024: the tar archive is cut short" @cut.tar
}

@test "gzip layers may have several members, long headers and trailing zeros" {
	big_layer big.tar 700
	cat >pack.py <<-'EOF'
		import gzip, sys
		data = sys.stdin.buffer.read()
		for at in range(0, len(data), 50000):
		    packed = gzip.compress(data[at:at + 50000])
		    sys.stdout.buffer.write(packed[:3] + b"\x0c" + packed[4:10] + b"\xff\xff" + bytes(65535)
		                            + b"name\0" + packed[10:] + bytes(at % 7))
	EOF
	image make image.tar "pack=$PYTHON pack.py" @big.tar
	cpio-mkramdisk -o out.cpio image.tar
	member rootfs/big | cmp - big.d/big
}

@test "the checksum of a gzip header is checked" {
	image tar root.tar "$APP"
	cat >pack.py <<-'EOF'
		import gzip, sys, zlib
		packed = gzip.compress(sys.stdin.buffer.read())
		header = packed[:3] + b"\x1e" + packed[4:10] + b"\x02\0xy" + b"name\0comment\0"
		crc = (zlib.crc32(header) ^ int(sys.argv[1])) & 0xffff
		sys.stdout.buffer.write(header + crc.to_bytes(2, "little") + packed[10:])
	EOF
	"$PYTHON" pack.py 0 <root.tar >good.gz
	"$PYTHON" pack.py 1 <root.tar >bad.gz
	gzip -t good.gz
	cpio-mkramdisk --cmd /app -o plain.cpio root.tar
	cpio-mkramdisk --cmd /app good.gz | cmp - plain.cpio
	refuses 1 "the gzip data is damaged" cpio-mkramdisk --cmd /app -o out.cpio bad.gz
}

@test "zstd, xz and bzip2 data may have several members, with what their tools allow between" {
	need zstd xz bzip2
	big_layer big.tar 600
	cpio-mkramdisk --cmd /app -o plain.cpio big.tar
	split -b 300000 big.tar part-
	for part in part-*; do
		{ printf '\x50\x2a\x4d\x18\1\0\0\0x' && zstd -c "$part"; } >>big.zst
		{ xz -0c "$part" && printf '\0\0\0\0'; } >>big.xz
		bzip2 -c "$part" >>big.bz2
	done
	echo junk >>big.bz2
	for packed in big.zst big.xz big.bz2; do
		cpio-mkramdisk --cmd /app "$packed" | cmp - plain.cpio
	done
}

@test "compressed layers that were damaged before they were hashed are refused" {
	need zstd
	big_layer big.tar 700
	refuses_layers "the gzip data is cut short" "pack=gzip | head -c -4" @big.tar
	refuses_layers "stray bytes follow the gzip data" "pack=gzip; echo junk" @big.tar
	refuses_layers "the gzip data is damaged" "pack=gzip | head -c -8; echo 1234567" @big.tar
	refuses_layers "the zstd data is cut short" "pack=zstd | head -c -9" @big.tar
	refuses_layers "the zstd data is damaged" "pack=zstd | head -c -4; echo 123" @big.tar
	refuses_layers "stray bytes follow the zstd data" "pack=zstd; echo junk" @big.tar
	refuses_layers "diff_id mismatch" "pack=cat - /dev/zero | head -c 800000 | gzip" @big.tar
	refuses_layers "not a tar archive" "pack=tr '\0' x | gzip" @big.tar
}

@test "a flipped bit in any blob is a digest mismatch" {
	local blob offset
	big_layer big.tar 300
	image make layout @big.tar "a=1"
	for blob in layout/blobs/sha256/*; do
		for offset in 4 $(($(stat -c %s "$blob") / 2)); do
			flip "$blob" "$offset"
			refuses 1 "digest mismatch: expected sha256:${blob##*/}" cpio-mkramdisk layout
			flip "$blob" "$offset"
		done
		cp "$blob" saved
		echo >>"$blob"
		refuses 1 "size mismatch" cpio-mkramdisk layout
		rm "$blob"
		refuses 1 "${blob#layout/} is missing" cpio-mkramdisk layout
		mv saved "$blob"
	done
}

@test "Docker's form is checked by diff_id, and by the name of its configuration" {
	image make saved form=docker pack=none "$APP"
	flip saved/*/layer.tar 512
	refuses 1 "layer 1: diff_id mismatch" cpio-mkramdisk saved
	sed -i s,/app,/bad, saved/????????????????*.json
	refuses 1 ".json: digest mismatch" cpio-mkramdisk saved
	echo '[{"Config": "../saved/manifest.json", "Layers": []}]' >saved/manifest.json
	refuses 1 "../saved/manifest.json is missing" cpio-mkramdisk saved
}

@test "an archive that is cut short anywhere is refused, from a file or a pipe" {
	local size
	image make layout "$APP"
	tar -cf image.tar -b 1 --sort=name -C layout .
	for ((size = 256; size < $(stat -c %s image.tar) - 1024; size += 256)); do
		head -c $size image.tar >cut.tar
		exits 1 cpio-mkramdisk --cmd /app cut.tar
		empty "$output"
	done
	refuses 1 "cut.tar: " cpio-mkramdisk cut.tar
	refuses 1 "it has no end-of-archive mark" bash -c 'head -c 1024 image.tar | cpio-mkramdisk --cmd x -'
	refuses 1 "the gzip data is cut short" bash -c 'gzip <image.tar | head -c -1 | cpio-mkramdisk -'
	refuses 1 "standard input: is empty" cpio-mkramdisk - </dev/null
	refuses 1 "is JSON, not a container image" cpio-mkramdisk layout/index.json
	refuses 2 "absent: cannot open" cpio-mkramdisk absent
}

@test "a layout that was packed with tar --sparse is read" {
	head -c 300000 /dev/zero >zeros
	tar -cf layer.tar zeros
	image make layout pack=none "$APP" @layer.tar
	cp -r --sparse=always layout holes
	tar -cSf image.tar -C holes .
	cmp <(cpio-mkramdisk image.tar) <(cpio-mkramdisk layout)
}

@test "a root file system may have an index.json and a manifest.json of its own" {
	image tar root.tar "$APP index.json={} manifest.json=[1]"
	cpio-mkramdisk --cmd /app -o out.cpio root.tar
	same "$(paths)" "index.json manifest.json"
	refuses 1 "is a bare root file system, not an image" cpio-mkramdisk root.tar
	refuses 1 "has no image named x" cpio-mkramdisk --tag x root.tar
}

chosen() {
	cpio-mkramdisk -o out.cpio "$@" && member rootfs/is
}

@test "the platform is the only one, or else linux/amd64, or the one asked for" {
	local form
	for form in oci docker; do
		image make $form form=$form platform=linux/arm64/v8 "$APP is=arm64"
		same "$(chosen $form)" arm64
		refuses 1 "has no image for linux/amd64; it holds app:latest (linux/arm64)" \
			cpio-mkramdisk --platform linux/amd64 $form
		image make $form form=$form platform=linux/amd64/v3 "$APP is=v3"
		same "$(chosen $form)" v3
		image make $form form=$form "$APP is=amd64"
		same "$(chosen $form) $(chosen --platform linux/amd64/v3 $form)" "amd64 v3"
		same "$(chosen --platform Linux/aarch64 $form) $(chosen --platform x86_64 $form)" "arm64 amd64"
	done
	refuses 2 '"linux/" is not OS/ARCH' cpio-mkramdisk --platform linux/ oci
	image make windows platform=windows/amd64
	refuses 1 "is for windows/amd64, and an enclave runs Linux" cpio-mkramdisk windows
}

@test "--tag chooses by name, tag or digest, and doubt lists what there is" {
	local form id
	for form in oci docker; do
		image make $form form=$form tag=docker.io/library/app:latest "$APP is=one"
		image make $form form=$form tag=alias:1 "$APP is=one"
		same "$(chosen $form)" one
		image make $form form=$form tag=host:5000/app:2 "$APP is=two"
		refuses 1 "choose an image with --tag or --platform; it holds docker.io/library/app:latest (linux/amd64), alias:1 (linux/amd64), host:5000/app:2" \
			cpio-mkramdisk $form
		same "$(chosen --tag app $form) $(chosen --tag 2 $form) $(chosen --tag host:5000/app:2 $form)" "one two two"
		refuses 1 "has no image named ap; it holds" cpio-mkramdisk --tag ap $form
	done
	id=$(grep -o '[0-9a-f]\{64\}' docker/manifest.json | tail -n 1)
	same "$(chosen --tag "sha256:${id:0:12}" docker) $(chosen --tag "x@sha256:$id" oci)" "two two"
}

# wrap LAYOUT: moves the index among the blobs, and lists it twice in a new one.
wrap() {
	local sum entry
	sum=$(sha256sum <"$1/index.json" | cut -d' ' -f1)
	entry='{"mediaType":"application/vnd.oci.image.index.v1+json","digest":"sha256:'$sum'","size":'$(stat -c %s "$1/index.json")'}'
	mv "$1/index.json" "$1/blobs/sha256/$sum"
	echo "{\"manifests\":[$entry,$entry]}" >"$1/index.json"
}

@test "indexes nest, up to the limit" {
	image make layout "$APP is=deep"
	for _ in 1 2 3 4 5 6 7; do
		wrap layout
	done
	same "$(chosen layout)" deep
	wrap layout
	refuses 1 "nest deeper than the limit of 8" cpio-mkramdisk layout
}

@test "a bad index is refused with its place" {
	image make layout "$APP"
	echo '{"manifests": [{"digest": "sha256:../../x", "size": 1}]}' >layout/index.json
	refuses 1 'index.json: "sha256:../../x" is not a sha256 or sha512 digest' cpio-mkramdisk layout
	echo '{"manifests": []}' >layout/index.json
	refuses 1 "holds no image" cpio-mkramdisk layout
	echo '{"manifests": [' >layout/index.json
	refuses 1 "layout: index.json:" cpio-mkramdisk layout
	"$PYTHON" -c 'import json; print(json.dumps({"manifests": [{"digest": "sha256:" + "0" * 64, "size": 1}] * 10001}))' >layout/index.json
	refuses 1 "more than the limit of 10,000 images" cpio-mkramdisk layout
}

@test "a malformed manifest or configuration is refused" {
	need jq
	image make oci "$APP"
	cp oci/index.json .
	bad_manifest 'has no valid size' '.layers[0].size = -1'
	bad_manifest 'its layers are not a list' '.layers = {}'
	bad_manifest 'names no configuration' 'del(.config)'
	bad_manifest 'layer 1 is encrypted' '.layers[0].mediaType += "+encrypted"'
	bad_config 'the configuration is not a JSON object' '[]'
	bad_config 'has 0 diff_ids, but the manifest has 1 layers' '{}'
	bad_config 'diff_id 1 is not a sha256 or sha512 digest' '{"rootfs": {"diff_ids": ["md5:0"]}}'
}

@test "an index that lists no image, or the wrong platform, is refused" {
	need jq
	image make oci platform=linux/arm64 "$APP"
	cp oci/index.json .
	jq '.manifests[0].platform = {os: "linux", architecture: "amd64"}' index.json >oci/index.json
	refuses 1 'listed for linux/amd64 is for linux/arm64' cpio-mkramdisk -o out.cpio oci
	jq '.manifests = []' index.json >oci/index.json
	refuses 1 'holds no image' cpio-mkramdisk -o out.cpio oci
	image make saved form=docker "$APP"
	echo '[{"Config": 1, "Layers": []}]' >saved/manifest.json
	refuses 1 'an image needs file names' cpio-mkramdisk -o out.cpio saved
}

@test "a diff_id must be that of the unpacked layer" {
	image tar layer.tar "$APP"
	gzip layer.tar
	image make oci pack=none @layer.tar.gz
	refuses 1 'its digest and its diff_id are the same' cpio-mkramdisk -o out.cpio oci
}

@test "paths, names and links are as long as the kernel takes, and no longer" {
	local deep name
	deep=$(printf 'd/%.0s' {1..2043})
	name=$(printf %0255d 0)
	flatten "${deep}ok $name l->$(printf %04095d 0)"
	same "$(entry "${deep}ok")" "f 0644 0 0"
	refuses_layers "longer than the limit of 4088 bytes" "${deep}bad"
	refuses_layers "longer than the limit of 4088 bytes" "l->$deep l/$deep"
	refuses_layers "longer than the limit of 255 bytes" "${name}0"
	refuses_layers "must have 1 to 4095 bytes" "l->$(printf %04096d 0)"
}

@test "400 layers are read with 1,024 descriptors, and 401 are refused" {
	image make layout "$APP" f{2..400}
	(ulimit -n 1024 && cpio-mkramdisk -o out.cpio layout)
	same "$(paths | wc -w)" 399
	refuses_layers "401 layers are more than the limit of 400" f{2..401}
}

@test "large directories are whole and in order" {
	image scale layout 2 1 20000
	cpio-mkramdisk -o out.cpio layout
	same "$(image list out.cpio | grep -c '^l./d0/f')" 40000
}

@test "a file of 4 GiB is refused by name, unless a later layer removes it" {
	local huge='huge=ab,GNU.sparse.size=4294967296,GNU.sparse.map=0\c2'
	refuses_layers "rootfs/huge has 4 GiB; a ramdisk holds only files below 4 GiB" "$huge"
	flatten "$huge" .wh.huge
	empty "$(paths)"
}

@test "compressed and sparse data cannot expand beyond --max-size" {
	local sparse='=ab,GNU.sparse.size=4000000000,GNU.sparse.map=0\c2'
	refuses_layers "the ramdisk is larger than the limit of 64 GiB" "$(echo f{1..18}"$sparse")"
	refuses_layers "f: it is larger than the limit of 64 GiB" "f,size=99999999999"
	head -c 3M /dev/zero >zeros
	image make image.tar "$APP" @zeros
	refuses 1 "the unpacked data is larger than the limit of 2 MiB; --max-size raises it" \
		cpio-mkramdisk --max-size 2M image.tar
	cpio-mkramdisk --max-size 4MiB -o out.cpio image.tar
	refuses 2 "'4X' is not a size" cpio-mkramdisk --max-size 4X image.tar
}

@test "memory does not grow with the size of files" {
	need_plain_build
	truncate -s 300M big
	tar -c big | gzip -1 >big.tgz
	(ulimit -v 200000 && BOOTSEAL_THREADS=2 cpio-mkramdisk --cmd /big big.tgz | wc -c >size)
	[ "$(cat size)" -gt $((300 << 20)) ]
}

# changing SOURCE COMMAND...: runs the command once the ramdisk has begun, and is held up by a pipe.
changing() {
	local source=$1
	shift
	cpio-mkramdisk --cmd /app "$source" | { head -c 1 && "$@" && cat; } >partial
	return "${PIPESTATUS[0]}"
}

@test "a source that changes while it is read fails the build" {
	big_layer big.tar 4000
	refuses 2 "big.tar: changed while it was read" changing big.tar touch -d 2001-01-01 big.tar
	same "$(grep -ac TRAILER partial)" 0
	refuses 2 "big.tar: changed while it was read" changing big.tar truncate -s 1000 big.tar
	echo 1 >big.d/late
	touch -d 2001-01-01 big.d big.d/late
	refuses 2 "big.d/late: changed while it was read" changing big.d poke big.d/late 0 32
	refuses 2 "big.d: changed while it was read" changing big.d touch big.d/new
	refuses 2 "big.d/late: cannot open" changing big.d rm big.d/late
	refuses 2 "big.d/big: changed while it was read" changing big.d truncate -s 3000000 big.d/big
}

@test "failed writes leave the old output, and no litter" {
	local packer
	big_layer big.tar 3000
	image make image.tar @big.tar
	mkdir out scratch
	echo old >out/app.cpio
	refuses 2 "cannot unpack into scratch (TMPDIR): File too large" \
		bash -c 'ulimit -f 100; TMPDIR=scratch exec cpio-mkramdisk -o out/app.cpio image.tar'
	refuses 2 "absent" env TMPDIR=absent cpio-mkramdisk -o out/app.cpio image.tar
	for packer in none gzip zstd; do
		refuses 2 "out/app.cpio: cannot write: File too large" \
			bash -c "ulimit -f 100; exec cpio-mkramdisk --compress $packer --cmd /app -o out/app.cpio big.tar"
		refuses 2 "No space left on device" cpio-mkramdisk --compress $packer -o /dev/full image.tar
	done
	refuses 2 "Broken pipe" bash -o pipefail -c 'cpio-mkramdisk image.tar | true'
	same "$(cat out/app.cpio) $(find out scratch -mindepth 1)" "old out/app.cpio"
}

@test "a signal part-way leaves the old output, and no litter" {
	local signal pid result
	big_layer big.tar 3000
	mkdir out scratch
	mkfifo pipe
	echo old >out/app.cpio
	for signal in TERM KILL; do
		TMPDIR=scratch cpio-mkramdisk --cmd /app -o out/app.cpio pipe 3>&- &
		pid=$! result=0
		{ cat big.tar && kill -s $signal $pid; } >pipe
		wait $pid || result=$?
		same "$(kill -l $result)" $signal
		same "$(cat out/app.cpio) $(find out scratch -mindepth 1)" "old out/app.cpio"
	done
}

@test "the source may be its own output" {
	flatten a=1
	cpio-mkramdisk -o image.tar image.tar
	cmp image.tar out.cpio
}

@test "a damaged plain layer lets nothing out, and explains what its damage causes" {
	local form threads text
	for form in oci docker; do
		image make good.tar form=$form pack=none 'config={"Cmd": ["/app"], "User": "web"}' \
			"$APP etc/passwd=web:x:5:5::/:/app" "data=some-data"
		for text in some-data web:x; do
			cp good.tar image.tar
			flip image.tar "$(grep -abo $text good.tar | cut -d : -f 1)"
			for threads in 1 3; do
				BOOTSEAL_THREADS=$threads refuses 1 "mismatch: expected sha256:" \
					cpio-mkramdisk -o out.cpio image.tar
				[ ! -e out.cpio ]
			done
			refuses 1 "mismatch: expected sha256:" cpio-mkramdisk --compress gzip image.tar
			empty "$output"
		done
	done
}

@test "a compressed layer that unpacks to other bytes lets nothing out" {
	image make layout form=docker "$APP"
	image make other form=docker "$APP a=1"
	cp other/*/layer.tar layout/*/layer.tar
	refuses 1 "layer 1: diff_id mismatch" cpio-mkramdisk -o out.cpio layout
	[ ! -e out.cpio ]
	refuses 1 "layer 1: diff_id mismatch" cpio-mkramdisk layout
	empty "$output"
}

@test "names beyond ASCII stay as they are, also beside an asterisk" {
	flatten "é*=1 ü=2 hard-é=>ü link-*->ü*é plain*=3 x,GNU.sparse.name=ö*"
	same "$(paths)" "hard-é link-* plain* é* ö* ü"
	same "$(image list out.cpio | grep link-)" "link-* l 0777 0 0 ü*é"
}
