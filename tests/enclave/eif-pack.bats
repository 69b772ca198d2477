# shellcheck disable=SC2154 # bats sets output and stderr
load ../lib/common
load ../lib/eif

setup() {
	need jq openssl
	enter_test_dir
	eif_parts
}

# with RAMDISK... [-- OPTION...]: packs them after boot.cpio.
with() {
	local ramdisks=()
	while [ $# -gt 0 ] && [ "$1" != -- ]; do
		ramdisks+=(--ramdisk "$1")
		shift
	done
	eif-pack --kernel bzImage --cmdline '' --ramdisk boot.cpio "${ramdisks[@]}" "${@:2}" -o out.eif
}

# custom JSON: what that custom metadata becomes.
custom() {
	printf %s "$1" >custom.json
	eif_pack --metadata custom.json >custom.eif
	eif_metadata custom.eif | sed 's/.*"CustomMetadata"://; s/}$//'
}

# unaligned FILE: app.cpio compressed to a length that is no multiple of 4.
unaligned() {
	gzip -n <app.cpio >"$1"
	[ $(($(wc -c <"$1") % 4)) -ne 0 ] || printf '\0' >>"$1"
}

@test "the measurements are openssl's, in eif_build's JSON" {
	printf console=ttyS0 >cmdline
	exits 0 eif_pack --output out.eif
	empty "$stderr"
	same "$output" "{
  \"HashAlgorithm\": \"Sha384 { ... }\",
  \"PCR0\": \"$(eif_pcr bzImage cmdline boot.cpio app.cpio)\",
  \"PCR1\": \"$(eif_pcr bzImage cmdline boot.cpio)\",
  \"PCR2\": \"$(eif_pcr app.cpio)\"
}"
}

@test "a second implementation lays out the same bytes" {
	need_python zlib
	eif_pack >out.eif
	eif_judge edit out.eif again.eif pass
	cmp out.eif again.eif
	same "$(eif_judge check out.eif | jq -c .types)" '[1,2,5,3,3]'
}

@test "files, pipes and any number of threads give the same large image" {
	need cpio
	head -c 20000001 /dev/urandom >big
	cpio -o -H newc <<<big >app.cpio
	eif_pack -o file.eif >file.json
	same "$(jq -r .PCR2 file.json)" "$(eif_pcr app.cpio)"
	for threads in 1 2 8; do
		BOOTSEAL_THREADS=$threads eif-pack --kernel <(cat bzImage) --name bzImage \
			--cmdline console=ttyS0 --ramdisk <(cat boot.cpio) --ramdisk - \
			--measurements pipe.json < <(cat app.cpio) | cmp - file.eif
		cmp pipe.json file.json
		BOOTSEAL_THREADS=$threads eif-verify --expect file.json < <(cat file.eif)
	done
}

@test "standard output carries the image alone, under any name" {
	eif_pack -o file.eif
	eif_pack -o /dev/stdout | cmp - file.eif
	eif_pack -o - | cmp - file.eif
	refuses 2 'standard output cannot be both' eif_pack --measurements -
	exits 0 eif_pack -o file.eif --measurements -
	same "$(jq -s length <<<"$output")" 1
}

@test "metadata options are stored in the reference's order, and the time is reproducible" {
	eif_pack >out.eif
	same "$(eif_metadata out.eif)" '{"ImageName":"bzImage","ImageVersion":"1.0","BuildMetadata":{"BuildTime":"1970-01-01T00:00:00+00:00","BuildTool":"eif_build","BuildToolVersion":"0.3.1","OperatingSystem":"OS","KernelVersion":"kernel"},"DockerInfo":null,"CustomMetadata":null}'
	SOURCE_DATE_EPOCH=1700000000 eif_pack --name 'a"é' --version 2 --build_tool t \
		--build-tool-version 3 --img-os o --img-kernel k --algo sha384 >out.eif
	same "$(eif_metadata out.eif)" '{"ImageName":"a\"é","ImageVersion":"2","BuildMetadata":{"BuildTime":"2023-11-14T22:13:20+00:00","BuildTool":"t","BuildToolVersion":"3","OperatingSystem":"o","KernelVersion":"k"},"DockerInfo":null,"CustomMetadata":null}'
	refuses 1 'ImageName, "\xff", is not UTF-8' eif_pack --name $'\xff' -o out.eif
}

@test "custom metadata is rewritten as serde_json does it" {
	same "$(custom '{ "b": {"é": 1, "Z": [], "a": {}}, "a": "\/\u00e9\u001F\t\u007f\u0000 1e3" }')" \
		$'{"a":"/é\\u001f\\t\x7f\\u0000 1e3","b":{"Z":[],"a":{},"é":1}}'
	same "$(custom '[18446744073709551615, 18446744073709551616, -9223372036854775808,
		-9223372036854775809, 0, -0, 1e3, 1.50, 0.1, 1E+15, 1e16, 0.00001, 0.000001, 1e-400]')" \
		'[18446744073709551615,1.8446744073709552e+19,-9223372036854775808,-9.223372036854776e+18,0,-0.0,1000.0,1.5,0.1,1000000000000000.0,1e+16,0.00001,1e-6,0.0]'
	same "$(custom '"text"')" '"text"'
	exits 0 custom $'{"a": 1,\n"a": 2}'
	same "$output" '{"a":2}'
	contains "$stderr" 'custom.json:2: duplicate object key'
}

@test "bad custom metadata is refused with its line" {
	for case in '1e999|2: a number is beyond' '01|2: invalid JSON' '1.|2: invalid JSON' \
		'“a”|curly quote' "$(printf '[%.0s' {1..127})$(printf ']%.0s' {1..127})|nested too deep"; do
		printf '{"a":\n%s}' "${case%|*}" >custom.json
		refuses 1 "${case#*|}" eif_pack --metadata custom.json -o out.eif
	done
	printf '"%01048576d"' 0 >custom.json
	refuses 1 'over the limit of 1048576' eif_pack --metadata custom.json -o out.eif
	[ ! -e out.eif ]
}

@test "a command line file may be saved in any way, or taken byte for byte" {
	local rest=(--kernel bzImage --ramdisk boot.cpio)
	printf '\xef\xbb\xbf# comment\r\n  a=1 \r\n\r\nb\r\n' >cmdline
	cmp <(eif-pack "${rest[@]}" --cmdline-file cmdline) <(eif-pack "${rest[@]}" --cmdline 'a=1 b')
	exits 0 eif-pack "${rest[@]}" --cmdline-bytes cmdline -o out.eif
	same "$(jq -r .PCR0 <<<"$output")" "$(eif_pcr bzImage cmdline boot.cpio)"
	warns '/dev/null: is empty' eif-pack "${rest[@]}" --cmdline-file /dev/null -o out.eif
	warns 'the kernel reads only 2047' eif-pack "${rest[@]}" -o out.eif \
		--cmdline "$(printf %02048d 0)"
}

@test "wrong usage is named" {
	refuses 2 '--kernel is required' eif-pack --cmdline '' --ramdisk boot.cpio
	refuses 2 '--cmdline is required' eif-pack --kernel bzImage --ramdisk boot.cpio
	refuses 2 '--ramdisk is required' eif-pack --kernel bzImage --cmdline ''
	refuses 2 'only one of --cmdline' eif_pack --cmdline-file x
	refuses 2 'only one input can be standard input' with - -
	refuses 2 'Nitro measures with SHA-384 alone' eif_pack --algo sha256
	refuses 2 'aarch64' eif_pack --arch arch64
	refuses 2 '--cmdline-position' eif_pack --cmdline-position 4
	refuses 2 'missing.cpio: cannot open' with missing.cpio
}

@test "29 ramdisks fit, or 28 with a signature" {
	local more=()
	for _ in {1..27}; do more+=(app.cpio); done
	make_key k P-256
	with "${more[@]}" -- --key k.key --cert k.crt
	eif-verify --signed out.eif
	refuses 1 'room for 28' with "${more[@]}" app.cpio -- --key k.key --cert k.crt
	refuses 1 'room for 29' with "${more[@]}" app.cpio app.cpio
	with "${more[@]}" app.cpio
	refuses 1 'no room for a signature' eif-sign --key k.key --cert k.crt --eif-path out.eif
}

@test "a kernel of the wrong format or architecture needs --force" {
	refuses 1 "architecture is x86_64, but the image's is aarch64" eif_pack --arch aarch64 -o out.eif
	for case in '\177ELF|an ELF file' '\37\213|compressed with gzip' 'MZ\0\0zimg|EFI zboot' \
		'|is empty' 'text|no known kernel format'; do
		printf %b "${case%|*}" >bzImage
		refuses 1 "${case#*|}" eif_pack -o out.eif
	done
	[ ! -e out.eif ]
	warns 'warning: bzImage: the kernel is in no known' eif_pack --force -o out.eif
	eif_kernel bzImage aarch64
	exits 0 eif_pack --arch aarch64 -o out.eif
	same "$stderr$(hex_at out.eif 6 2)" 0001
	poke bzImage 10 00
	warns 'text_offset is 0' eif_pack --arch aarch64 -o out.eif
}

@test "a plain ramdisk after an unaligned one needs --force" {
	unaligned app.gz
	refuses 1 'app.cpio: offset 0: the kernel would lose this archive' with app.gz app.cpio
	[ ! -e out.eif ]
	warns 'warning: app.cpio: offset 0' with app.gz app.cpio -- --force
	same "$(jq -r .PCR2 <<<"$output")" "$(eif_pcr app.gz app.cpio)"
	with app.gz app.gz
	printf '\0' | cat app.cpio - >odd.cpio
	refuses 1 'not at a multiple of 4' with odd.cpio app.gz
	truncate -s %4 app.gz
	with app.gz app.cpio
}

@test "what a failed producer leaves in a pipe is refused" {
	refuses 1 'standard input: the ramdisk is empty' with - </dev/null
	refuses 1 'standard input: offset 244: the archive is cut short inside rootfs/hello' \
		with - app.cpio < <(head -c 372 app.cpio)
	refuses 1 'the gzip data is cut short' with - < <(gzip <app.cpio | head -c -3)
	head -c 244 app.cpio >part.cpio
	refuses 1 'standard input: the archive has no trailer' with - < <(cat part.cpio)
	refuses 1 'has no trailer' with - < <(gzip <part.cpio)
	warns 'warning: part.cpio: the archive has no trailer' with part.cpio
}

@test "checking stops at a compression window over 128 MiB" {
	need zstd
	zstd -q --long=27 -c < <(cat app.cpio) >small.zst
	zstd -q --long=28 -c < <(cat app.cpio) >large.zst
	exits 0 with small.zst
	empty "$stderr"
	warns 'the zstd window is over our limit of 128 MiB; the rest is packed unchecked' with large.zst
	eif_pack --ramdisk large.zst -o large.eif
	refuses 1 'over our limit of 128 MiB' eif-info --files large.eif
	refuses 1 'over our limit of 128 MiB' eif-verify --strict large.eif
}

@test "archives that the kernel cannot read are refused with the cause" {
	need cpio
	echo text >bad
	refuses 1 'bad: offset 0: neither a newc cpio archive nor a compressed one' with bad
	gzip <bzImage >bad
	refuses 1 'holds what is no newc cpio archive' with bad
	cpio -o -H odc <<<bzImage >bad
	refuses 1 'the old cpio format' with bad
	cpio -o -H bin <<<bzImage >bad
	refuses 1 'cpio -H newc' with bad
	{ head -c 372 app.cpio | gzip && tail -c +373 app.cpio | gzip; } >bad
	refuses 1 'the gzip member ends inside rootfs/hello' with bad
	{ unhex 1f8b08040000000000030000 && gzip -n <app.cpio | tail -c +11; } >bad
	refuses 1 'an extra field' with bad
	cp app.cpio bad && poke bad 20 67
	refuses 1 'not hexadecimal' with bad
	cpio -o -H crc <<<bzImage >bad
	warns 'needs Linux 5.18' with bad
	flip bad 200
	refuses 1 'the checksum of bzImage is wrong' with bad
	gzip <app.cpio >bad
	flip bad $(($(stat -c %s bad) - 6))
	warns 'the gzip checksum is wrong' with bad
}

@test "an entry that the kernel would drop is refused by name" {
	{ newc_entry ./usr/bin/tool 100755 && newc_end; } >bad
	refuses 1 'drop ./usr/bin/tool: no entry for its directory' with bad
	{ newc_entry "$(printf %04096d 0)" 100644 && newc_end; } >bad
	refuses 1 'its name is over 4095 bytes' with bad
	{ newc_entry dir 40755 data && newc_end; } >bad
	refuses 1 'drop dir: it has data' with bad
	{
		newc_entry . 40755 && newc_entry /root//.profile 100644 &&
			newc_entry ./rootfs/more 100644 && newc_entry alias 120777 rootfs &&
			newc_entry alias/sub 40755 && newc_entry rootfs/sub/file 100644 && newc_end
	} >good
	with app.cpio good
}

@test "every compression of the kernel is followed to its exact end" {
	need zstd xz bzip2 lz4 lzop cpio
	seq 200000 >numbers
	cpio -o -H newc <<<numbers >numbers.cpio
	for compress in gzip zstd 'xz -0 --check=crc32' 'xz -0 --format=lzma' bzip2 'lz4 -l' lzop; do
		$compress <numbers.cpio >packed
		head -c -30 packed >short
		truncate -s %4 packed
		truncate -s +4 packed
		exits 0 with packed app.cpio
		[[ $stderr != *'this build has no library'* ]] || continue
		empty "$stderr"
		same "$(eif-info --json --all out.eif | jq .UnpackedSize)" \
			$(($(cat boot.cpio numbers.cpio app.cpio | wc -c)))
		refuses 1 'data is cut short' with short
	done
	refuses 1 'use lz4 -l' with - < <(lz4 <app.cpio)
	run with - < <(cat app.cpio && printf '\2\41')
	[[ $output == *'the lz4 header is damaged'* || $output == *'this build has no library'* ]]
	run with - < <(xz -0 <app.cpio)
	[[ $output == *'--check=crc32'* || $output == *'this build has no library'* ]]
}

@test "the kernel's configuration is checked, and names the system" {
	need zstd
	{
		printf '#\n# Automatically generated\n# Linux/x86_64 4.14.256-209.amzn2 Kernel Configuration\n'
		printf 'CONFIG_%s=y\n' BLK_DEV_INITRD RD_GZIP VIRTIO_MMIO VIRTIO_MMIO_CMDLINE_DEVICES \
			VSOCKETS VIRTIO_VSOCKETS DEVTMPFS TMPFS UNIX98_PTYS CGROUPS NSM SERIAL_8250_CONSOLE \
			BINFMT_ELF PROC_FS SYSFS X86_MPPARSE SMP KVM_GUEST
	} >config
	exits 0 with - -- --kernel_config config --build-time noon < <(gzip <app.cpio)
	empty "$stderr"
	same "$(eif-info --json out.eif | jq -c '.Metadata | [.BuildTime, .OperatingSystem, .KernelVersion]')" \
		'["noon","Linux","4.14.256"]'
	warns 'CONFIG_RD_ZSTD is not set' with - -- --kernel_config config < <(zstd <app.cpio)
	sed -i 's/_VSOCKETS=y/_VSOCKETS=m/; s/CONFIG_TMPFS=y/# CONFIG_TMPFS is not set/' config
	warns 'CONFIG_VIRTIO_VSOCKETS is a module' with app.cpio -- --kernel-config config
	contains "$stderr" 'CONFIG_TMPFS is not set'
	echo text >config
	refuses 1 'not a kernel configuration' with app.cpio -- --kernel-config config
}

@test "a failed write leaves the old image, and an input may be the output" {
	need cpio
	head -c 12000000 /dev/zero >big
	cpio -o -H newc <<<big >app.cpio
	mkdir dir
	echo old >dir/out.eif
	limited() (ulimit -f 1000 && eif_pack "$@")
	refuses 2 'File too large' limited -o dir/out.eif --measurements dir/out.json
	same "$(ls -A dir) $(cat dir/out.eif)" 'out.eif old'
	refuses 2 'No space left' eif_pack -o /dev/full
	eif_pack -o apart.eif
	eif_pack -o app.cpio
	cmp app.cpio apart.eif
}

@test "packing and verifying take little memory" {
	need cpio /usr/bin/time
	need_plain_build
	truncate -s 100M big
	cpio -o -H newc -C 65536 <<<big | /usr/bin/time -o pack.txt -f %M eif-pack --kernel bzImage \
		--cmdline '' --ramdisk boot.cpio --ramdisk - |
		/usr/bin/time -o verify.txt -f %M eif-verify
	[ "$(cat pack.txt)" -le 32768 ]
	[ "$(cat verify.txt)" -le 32768 ]
}

@test "properties: what is packed is read back, and every signed bit counts" {
	make_key k P-256
	"$UNIT/eif" k.key k.crt
}

@test "a bzImage that is shorter than its header says gets a warning" {
	head -c $((2 * 512 + 160)) /dev/zero >bzImage
	poke bzImage $((0x1f1)) 0100000a000000
	poke bzImage $((0x1fe)) 55aaeb66486472530f02
	truncate -s -15 bzImage
	exits 0 eif_pack -o out.eif
	empty "$stderr"
	truncate -s -1 bzImage
	warns 'bzImage: the kernel is cut short: it has 1168 bytes, and its header says 1184' eif_pack -o out.eif
	warns 'out.eif: the kernel is cut short' eif-verify out.eif
}

@test "a ramdisk at which the kernel would stop is refused" {
	poke app.cpio 113 78
	refuses 1 'lacks its final NUL' eif_pack -o out.eif
	{ newc_entry a 100644 && printf '\0' && newc_end; } | gzip >app.cpio
	refuses 1 'an entry does not start at a multiple of 4 bytes' eif_pack -o out.eif
}

@test "an overlong command line is refused" {
	head -c $((1048576 + 1)) /dev/zero | tr '\0' x >cmdline
	refuses 1 'the command line is over the limit' \
		eif-pack --kernel bzImage --cmdline-file cmdline --ramdisk boot.cpio -o out.eif
}

@test "a part of another kind is named" {
	local option
	make_key k P-256
	eif_pack -o app.eif
	refuses 1 'app.eif: is an enclave image, not a ramdisk; eif-info' with app.cpio app.eif
	refuses 1 'bzImage: is a Linux kernel, not a ramdisk' with bzImage app.cpio
	warns 'k.crt: is a certificate, not a ramdisk' with k.crt -- --force
	refuses 1 'app.cpio: is a cpio archive, not a kernel' \
		eif-pack --kernel app.cpio --cmdline '' --ramdisk boot.cpio -o out.eif
	refuses 1 'k.key: is a private key, not a kernel configuration' with app.cpio -- --kernel-config k.key
	refuses 1 'bzImage: is a Linux kernel, not' with app.cpio -- --kernel-config bzImage
	for option in --cmdline-file --cmdline-bytes; do
		set -- eif-pack --kernel bzImage $option k.key --ramdisk boot.cpio -o out.eif
		refuses 1 'k.key: is a private key, not a command line' "$@"
		warns 'k.key: is a private key, not a command line' "$@" --force
	done
}

@test "no output replaces the kernel or another side input" {
	make_key k P-256
	echo quiet >cmdline
	echo '{}' >custom.json
	echo CONFIG_TMPFS=y >config
	echo secret >pass
	openssl pkey -in k.key -aes128 -passout file:pass -out locked.key
	set -- eif-pack --kernel bzImage --cmdline-file cmdline --ramdisk app.cpio --metadata custom.json \
		--kernel-config config --cert k.crt
	keeps 'bzImage cmdline custom.json config locked.key k.crt pass' "$@" --key locked.key --passin file:pass -o
	keeps 'bzImage app.cpio k.key' "$@" --key k.key -o out.eif --measurements
	keeps 'bzImage app.cpio k.crt' "$@" --export-tbs
	keeps cmdline eif-pack --kernel bzImage --cmdline-bytes cmdline --ramdisk app.cpio -o
}

@test "--pcrs_output writes StageX's three lines, which eif-verify reads" {
	printf console=ttyS0 >cmdline
	printf '%s PCR0\n%s PCR1\n%s PCR2\n' "$(eif_pcr bzImage cmdline boot.cpio app.cpio)" \
		"$(eif_pcr bzImage cmdline boot.cpio)" "$(eif_pcr app.cpio)" >want
	make_key k P-384
	exits 0 eif_pack --pcrs_output nitro.pcrs --key k.key --cert k.crt --output out.eif
	contains "$output" '"PCR8"'
	cmp nitro.pcrs want
	eif_pack --pcrs-output - -o out.eif | cmp - want
	eif-verify --expect nitro.pcrs out.eif
	eif-verify --expect <(head -c -1 nitro.pcrs) out.eif
	with boot.cpio
	refuses 1 PCR0 eif-verify --expect nitro.pcrs out.eif
}

@test "--pcrs_output appears with the image or not at all, and replaces no input" {
	echo old | tee nitro.pcrs >out.eif
	refuses 1 'the ramdisk is empty' with /dev/null -- --pcrs_output nitro.pcrs
	refuses 2 /dev/full eif_pack --pcrs_output /dev/full -o out.eif
	same "$(cat nitro.pcrs out.eif)" $'old\nold'
	refuses 2 'standard output cannot be both' eif_pack --pcrs_output -
	keeps 'bzImage app.cpio out.eif' eif_pack -o out.eif --pcrs_output
}

@test "a file of several accepted sets is refused as expected values" {
	eif_pack -o out.eif | jq '{pcr_sets: [{pcr0: .PCR0}, {pcr0: .PCR1}]}' >sets.json
	refuses 1 'several sets' eif-verify --expect sets.json out.eif
}
