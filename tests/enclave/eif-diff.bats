#!/usr/bin/env bats
# shellcheck disable=SC2154 # bats sets stderr
load ../lib/common
load ../lib/enclave

setup() {
	enter_test_dir
	need jq
	fake_kernel kernel
	newc 'd dev' 'f init data=1' >boot.cpio
}

# pack OUT RAMDISK [OPTION]...
pack() {
	eif-pack --force --kernel "${KERNEL:-kernel}" --cmdline "${CMDLINE:-quiet}" \
		--ramdisk "${BOOT:-boot.cpio}" --ramdisk "$2" -o "$1" "${@:3}" >/dev/null 2>&1
}

# image NAME ENTRY...: makes NAME.cpio and NAME.eif.
image() {
	newc "${@:2}" >"$1.cpio"
	pack "$1.eif" "$1.cpio"
}

# differs SUMMARY [OPTION]...: compares a.eif with b.eif.
differs() {
	exits 1 eif-diff "${@:2}" a.eif b.eif
	same "${lines[0]}" "$1"
}

json() {
	eif-diff --json a.eif b.eif 2>/dev/null | jq -c "$1"
}

# pcrs_by_hashing A B: the registers that differ by eif-info, which computes them.
pcrs_by_hashing() {
	jq -cn --argjson a "$(eif-info --json "$1")" --argjson b "$(eif-info --json "$2")" \
		'["PCR0", "PCR1", "PCR2", "PCR8"] | map(select($a.Measurements[.] != $b.Measurements[.]))'
}

@test "eif-diff: the same image, also from pipes" {
	image a 'f x'
	cp a.eif b.eif
	exits 0 eif-diff a.eif b.eif
	same "$output" "the images are identical"
	exits 0 eif-diff <(cat a.eif) - < <(cat b.eif)
	same "$(json '[.identical, .measured_identical, .pcrs, .sections, .unmeasured, .files]')" \
		'[true,true,[],[],[],[]]'
}

@test "eif-diff: a single cause is summed up, and long lists are cut" {
	local old=() new=() i
	for ((i = 1000; i < 2204; i++)); do
		old+=("f $i") new+=("f $i mtime=86400")
	done
	image a "${old[@]}"
	image b "${new[@]}"
	differs "only modification times differ, in 1,204 files"
	contains "$output" $'Different: PCR0 PCR2\nEqual:     PCR1\n'
	contains "$output" "mtime   /1000: 1970-01-01T00:00:00Z -> 1970-01-02T00:00:00Z"
	contains "$output" "mtime   1,184 more; --all lists them"
	lacks "$output" /2203
	exits 1 eif-diff --all a.eif b.eif
	contains "$output" /2203
	same "$(json '[.totals.mtime, (.files | length)]')" '[1204,1204]'
}

@test "eif-diff: every kind of change" {
	image a 'f moved' 'f gone' 'f type' 'f data data=abc' 'f mode' 'f owner' 'l sym data=x' \
		'c tty major=5' 'f h1 ino=1 nlink=2 data=h' 'f h2 ino=1 nlink=2' 'f same'
	image b 'd new' 'd type' 'f data data=abd' 'f mode mode=4755' 'f owner gid=7' 'l sym data=y' \
		'c tty major=4 minor=1' 'f h1 data=h' 'f h2 data=h' 'f same' 'f moved'
	exits 1 eif-diff a.eif b.eif
	contains "${lines[0]}" "1 file was added (/new); 1 file was removed (/gone); file types differ"
	same "${output#*Files:$'\n'}" "  added   /new/
  removed /gone
  type    /type: file -> directory
  content /data: ba7816bf8f01 (3 bytes) -> $(printf abd | sha256sum | cut -c -12) (3 bytes)
  mode    /mode: 0644 -> 4755
  owner   /owner: 0:0 -> 0:7
  link    /h2: hard link to /h1 -> its own file
  link    /sym: x -> y
  device  /tty: 5,0 -> 4,1
  order   /moved: entry 3 -> entry 13"
	same "$(json '.files[] | select(.path == "/mode") | [.changes, .a.mode, .b.mode]')" \
		'[["mode"],"0644","4755"]'
	same "$(json '.files[] | select(.path == "/gone") | [.a.type, .b]')" '["file",null]'
}

@test "eif-diff: the lines of the environment and the command are shown" {
	image a 'f cmd data=a\nb\n' 'f env data=A=1\nBUILD=1\n'
	image b 'f cmd data=b\na\n' 'f env data=A=1\nBUILD=2\n'
	differs "only contents differ, in 2 files"
	contains "$output" $'\n    - BUILD=1\n    + BUILD=2'
	contains "$output" "the same lines, in another order"
	same "$(json '.files[1].b.text')" '"A=1\nBUILD=2\n"'
}

@test "eif-diff: it looks into compressed and concatenated archives" {
	need gzip zstd
	image a 'f one data=1' 'f two data=2'
	gzip -n <a.cpio >b.cpio
	pack b.eif b.cpio
	differs "only the compression differs (none -> gzip)"
	{ newc 'f one data=1' 'f two data=old' | zstd -q && newc 'f two data=3' | gzip -n; } >b.cpio
	pack b.eif b.cpio
	differs "contents differ, in 1 file (/two); the compression differs (none -> gzip+zstd)"
	contains "$output" "-> $(printf 3 | sha256sum | cut -c -12)"
}

@test "eif-diff: the same files, packed or divided otherwise" {
	image a 'f x ino=1'
	image b 'f x ino=721'
	exits 1 eif-diff a.eif b.eif
	contains "${lines[0]}" "only the packing of the same files differs (inode numbers, padding"
	cat boot.cpio a.cpio >joined.cpio
	eif-pack --kernel kernel --cmdline quiet --ramdisk joined.cpio -o b.eif
	differs "only the division into ramdisks differs"
	contains "$output" "ramdisk 2: removed"
	same "$(json .pcrs)" '["PCR1","PCR2"]'
	same "$(pcrs_by_hashing a.eif b.eif)" '["PCR1","PCR2"]'
}

@test "eif-diff: kernel and command line" {
	image a 'f x'
	CMDLINE=$'loud\e[0m' pack b.eif a.cpio
	differs "only the kernel command line differs"
	contains "$output" $'Different: PCR0 PCR1\nEqual:     PCR2'
	contains "$output" $'- quiet\n    + loud\\x1b[0m'
	same "$(json '.sections[] | [.type, .measured, .a.text]')" '["cmdline",true,"quiet"]'
	flip kernel 4000
	pack b.eif a.cpio
	differs "only the kernel differs" --measured
}

@test "eif-diff: equal PCRs over different sections" {
	image a 'f x'
	printf qu >>kernel
	CMDLINE=iet pack b.eif a.cpio
	same "$(pcrs_by_hashing a.eif b.eif)" '[]'
	differs "the PCRs are equal, but the sections are not: bytes moved between kernel, cmdline" --measured
	same "$(json '[.pcrs, .measured_identical]')" '[[],false]'
}

@test "eif-diff: unmeasured differences are kept apart" {
	need openssl
	image a 'f x'
	make_key one P-384
	pack b.eif a.cpio --build-time 2026-01-01T00:00:00+00:00 --key one.key --cert one.crt
	differs "only unmeasured parts differ: metadata, signature"
	contains "$output" $'Different: PCR8\nEqual:     PCR0 PCR1 PCR2'
	contains "$output" 'metadata: BuildMetadata.BuildTime "1970-01-01T00:00:00+00:00" -> "2026-01-01'
	same "$(json '.unmeasured[1].b')" "$(eif-info --json b.eif | jq .Measurements.PCR8)"
	exits 0 eif-diff --measured a.eif b.eif

	pack b.eif a.cpio --arch aarch64
	differs "only unmeasured parts differ: header"
	contains "$output" 'header: arch "x86_64" -> "aarch64"'

	cp a.eif b.eif
	flip b.eif 547
	differs "only unmeasured parts differ: layout"
	contains "$stderr" CRC
}

@test "eif-diff: two signatures under one certificate" {
	need openssl
	image plain 'f x'
	make_key one P-256
	eif-sign --cert one.crt --export-tbs tbs plain.eif >/dev/null
	for name in a b; do
		openssl dgst -sha256 -sign one.key -out sig tbs
		eif-sign --cert one.crt --signature sig -o $name.eif plain.eif
	done
	differs "only unmeasured parts differ: signature"
	contains "$output" "another signature under the same certificate"
	same "$(json .pcrs)" '[]'
}

@test "eif-diff: what the kernel would drop or not unpack is said" {
	image a 'f x'
	image b 'f x' 'f no/parent'
	refuses 1 "b.eif: the kernel would drop no/parent: its directory does not exist" eif-diff a.eif b.eif
	{ cat a.cpio && echo junk; } >b.cpio
	pack b.eif b.cpio
	refuses 1 "the files after that are not compared" eif-diff a.eif b.eif
	same "${lines[0]}" "only the ramdisks differ, and cannot be unpacked in full"
}

@test "eif-diff: names cannot steer a terminal or break the JSON" {
	image a 'f x'
	image b 'f x' 'f a\x1b[2J\n"\xff'
	differs 'only 1 file was added (/a\x1b[2J\n"\xff)'
	same "$(json '.files[0].path')" '"/a\u001b[2J\n\"\\xff"'
}

@test "eif-diff: trouble is status 2" {
	image a 'f x'
	refuses 2 "absent.eif" eif-diff a.eif absent.eif
	refuses 2 "kernel: " eif-diff kernel a.eif
	head -c 5000 a.eif >b.eif
	refuses 2 "b.eif: " eif-diff a.eif b.eif
	empty "$output"
	refuses 2 "only one input can be standard input" eif-diff - -
	refuses 2 "standard output" sh -c 'eif-diff a.eif a.eif >/dev/full'
}

@test "eif-diff: it names the PCRs that differ by the corpus's values" {
	local case previous='' want count=0
	need_corpus eif
	for case in "$CORPUS"/*/; do
		[ "$(jq .valid "$case/case.json")" = true ] || continue
		if [ -n "$previous" ]; then
			want=$(jq -cs '[.[] | [.. | objects | select(has("PCR0"))][0]] as [$a, $b] |
				["PCR0", "PCR1", "PCR2", "PCR8"] | map(select($a[.] != $b[.]))' \
				"$previous/case.json" "$case/case.json")
			exits 1 eif-diff --json "$previous/image.eif" "$case/image.eif"
			same "$(jq -c .pcrs <<<"$output")" "$want"
			count=$((count + 1))
		fi
		previous=$case
	done
	[ $count -ge 10 ]
}

@test "eif-info --files: lists an archive that GNU cpio wrote" {
	need cpio
	mkdir -p tree/rootfs
	echo hello >tree/rootfs/a
	ln tree/rootfs/a tree/rootfs/b
	ln -s a tree/rootfs/c
	chmod 2750 tree/rootfs/a
	chmod 1777 tree/rootfs
	touch -h -d @60 tree/rootfs/* tree/rootfs
	(cd tree && find rootfs | sort | cpio -o -H newc -R 5:6 --quiet) >a.cpio
	pack a.eif a.cpio
	exits 0 eif-info --files a.eif
	contains "$(tr -s ' ' <<<"$output")" "drwxrwxrwt 5:6 0 1970-01-01T00:01:00Z - /rootfs
-rwxr-s--- 5:6 6 1970-01-01T00:01:00Z $(sha256sum <tree/rootfs/a | cut -c -64) /rootfs/a
-rwxr-s--- 5:6 6 1970-01-01T00:01:00Z $(sha256sum <tree/rootfs/a | cut -c -64) /rootfs/b == /rootfs/a
lrwxrwxrwx 5:6 0 1970-01-01T00:01:00Z - /rootfs/c -> a"
}

@test "eif-info --files: a list that ends early is a failure" {
	newc 'f seen' 'f odd' 'f unseen' >a.cpio
	poke a.cpio $((116 + 13)) 20
	pack a.eif a.cpio
	refuses 1 "not hexadecimal; the list ends there" eif-info --files a.eif
	contains "$output" /seen
	exits 1 eif-info --files --json a.eif
	warns "not hexadecimal" eif-info a.eif
}

@test "lists of files as JSON take no more memory than as text" {
	need_plain_build
	need_python sys
	many() { # MTIME
		"$PYTHON" -c 'import sys
for i in range(100000):
    fields = (0, 0o100644, 0, 0, 1, int(sys.argv[1]), 0, 0, 0, 0, 0, 10, 0)
    sys.stdout.buffer.write(b"070701" + b"%08x" * 13 % fields + b"%09d\0" % i)' "$1"
	}
	many 0 >a.cpio
	many 1 >b.cpio
	pack a.eif a.cpio
	pack b.eif b.cpio
	limited() {
		(ulimit -d $((60 << 10)) && BOOTSEAL_THREADS=1 "$@")
	}
	same "$(limited eif-info --files --json a.eif | grep -c '"path"')" 100002
	same "$(limited eif-diff --json a.eif b.eif | grep -c '"changes"')" 100000
}
