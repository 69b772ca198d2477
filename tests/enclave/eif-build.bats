#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154 # the stand-ins expand; bats sets stderr
# shellcheck disable=SC2153 # the helpers set the variables in capitals
load ../lib/common
load ../lib/docs
load ../lib/eif
load ../lib/enclave
load ../lib/engines
load ../lib/squashfs

setup() {
	enter_test_dir
	need jq
	need_init x86_64
	fake_kernel bzImage
	small_image app.tar
}

pcr() {
	jq -r ".Measurements.PCR$1" <<<"$output"
}

# hash_in EIF PATH: the SHA-256 of a file in the image, or nothing.
hash_in() {
	eif-info --files --json "$1" | jq -r --arg path "$2" '.Files[] | select(.path == $path).sha256'
}

hash_of() {
	sha256sum <"$1" | cut -c -64
}

nitro_blobs() {
	mkdir blobs
	fake_kernel blobs/bzImage
	echo theirs >>blobs/bzImage
	printf '#\n# Automatically generated file; DO NOT EDIT.\n# Linux/x86_64 4.14.256 Kernel Configuration\n' |
		cat - "$SRCDIR/blobs/x86_64/kernel-options" >blobs/bzImage.config
	printf ' console=ttyS0 theirs \n' >blobs/cmdline
	head -c 200 "$INIT" >blobs/init
	fake_module blobs/nsm.ko theirs
	export NITRO_CLI_BLOBS=$PWD/blobs
}

@test "eif-build: its PCRs are openssl's over the separate programs' ramdisks" {
	need openssl
	cpio-mkramdisk --bootstrap -o boot.cpio
	tr -d '\n' <"$SRCDIR/blobs/x86_64/cmdline" >cmdline
	head -c 3000000 /dev/urandom >big
	for options in "--add big:/big" "--compress gzip --env A=b" "--compress zstd --user 0"; do
		read -ra words <<<"$options"
		cpio-mkramdisk "${words[@]}" -o app.cpio app.tar
		exits 0 eif-build --kernel bzImage "${words[@]}" -o app.eif app.tar
		empty "$stderr"
		same "$(jq -c '.Measurements | keys_unsorted' <<<"$output")" '["HashAlgorithm","PCR0","PCR1","PCR2"]'
		same "$(pcr 0)" "$(eif_pcr bzImage cmdline boot.cpio app.cpio)"
		same "$(pcr 1)" "$(eif_pcr bzImage cmdline boot.cpio)"
		same "$(pcr 2)" "$(eif_pcr app.cpio)"
		eif-verify --pcr "0=$(pcr 0)" app.eif
	done
}

@test "eif-build: the same bytes from pipes, on one thread, and under other names" {
	eif-build --kernel bzImage -o a.eif app.tar >a.json
	(umask 077 && BOOTSEAL_THREADS=1 TZ=Asia/Tokyo \
		eif-build --kernel <(cat bzImage) --measurements b.json - < <(gzip <app.tar) | cat >b.eif)
	cmp a.eif b.eif
	same "$(jq .Measurements a.json)" "$(jq . b.json)"
}

@test "eif-build: the measurements never end up in the image or the bytes to sign" {
	need openssl
	eif-build --kernel bzImage -o a.eif app.tar
	ln -s /proc/self/fd/1 stdout
	eif-build --kernel bzImage -o stdout app.tar | cmp - a.eif
	refuses 2 "is also the output" eif-build --kernel bzImage -o a.eif --measurements "$PWD/a.eif" app.tar
	refuses 2 "is also the output" eif-build --kernel bzImage -o new --measurements ./new app.tar
	make_key one P-384
	set -- --kernel bzImage --cert one.crt app.tar
	eif-build "$@" --export-tbs tbs --measurements m.json
	eif-verify --pcr "0=$(jq -r .PCR0 m.json)" a.eif
	eif-build "$@" --export-tbs - -o no.eif | cmp - tbs
	refuses 2 "standard output cannot be both" eif-build "$@" --export-tbs - --measurements -
}

@test "eif-build: its outputs stay out of a directory that it packs" {
	script app
	mkdir root
	mv app root
	cd root
	set -- --kernel ../bzImage --owner 0:0 --cmd /app --measurements m.json --depfile d -o app.eif .
	eif-build "$@" >../first.json
	eif-build "$@" >second.json
	cmp second.json ../first.json
}

@test "eif-build: it warns of a command that the kernel cannot load" {
	need_init aarch64
	build() {
		exits 0 eif-build --kernel bzImage --add "$1:/tool:755" --cmd /tool -o app.eif app.tar
	}
	build "$INIT"
	contains "$stderr" "the command is not built for x86_64"
	printf '#! /usr/bin/python3 -u\n' >tool
	build tool
	contains "$stderr" 'the image lacks "/usr/bin/python3", which the command needs'
	printf '#!/bin/sh\r\n' >tool
	build tool
	contains "$stderr" "its lines end in CR LF"
	printf '#!/bin/sh -e\n' >tool
	build tool
	empty "$stderr"
	build "$BUILDDIR/blobs/x86_64/init"
	empty "$stderr"
	need readelf
	build /bin/sh
	contains "$stderr" "lacks \"$(readelf -l /bin/sh | sed -n 's/.*interpreter: \(.*\)]/\1/p')\""
}

@test "eif-build: it signs, or writes nothing" {
	need openssl
	make_key one P-384
	make_key other P-384
	exits 0 eif-build --kernel bzImage --private-key one.key --signing-certificate one.crt \
		--output-file app.eif app.tar
	same "$(pcr 8)" "$(eif_pcr <(openssl x509 -in one.crt -outform DER))"
	eif-verify --cert one.crt app.eif
	refuses 1 "other.key" eif-build --kernel bzImage --key other.key --cert one.crt -o no.eif app.tar
	refuses 1 "other.pub" eif-build --kernel bzImage --key one.key --cert one.crt --public-key other.pub -o no.eif app.tar
	refuses 2 "--cert" eif-build --kernel bzImage --key one.key -o no.eif app.tar
	refuses 2 "status 1" eif-build --kernel bzImage --sign-command false --cert one.crt -o no.eif app.tar
	empty "$output"

	exits 0 eif-build --kernel bzImage --cert one.crt --export-tbs tbs -o no.eif app.tar
	[ ! -e no.eif ]
	openssl dgst -sha384 -sign one.key -out sig tbs
	eif-build --kernel bzImage --cert one.crt --signature sig -o later.eif app.tar
	eif-verify --cert one.crt later.eif
}

@test "eif-build: metadata comes from the image, unless it is given" {
	eif-build --kernel bzImage -o app.eif app.tar
	same "$(eif-info --json app.eif | jq -r '"\(.ImageName) \(.ImageVersion).json",
		(.Metadata.DockerInfo | "\(.RepoTags[0]) \(.Config.User) \(.Architecture)")')" \
		"hello $(tar -tf app.tar | head -n 1)"$'\nhello:latest app amd64'
	echo '{"commit": "abc"}' >custom.json
	eif-build --kernel bzImage --name n --version 2 --metadata custom.json -o app.eif app.tar
	same "$(eif-info --json app.eif | jq -c '[.ImageName, .ImageVersion, .Metadata.commit]')" '["n","2","abc"]'
}

@test "eif-build: the architecture follows the image" {
	need_init aarch64
	small_image arm.tar '' arm64
	fake_kernel Image aarch64
	eif-build --kernel Image -o app.eif arm.tar
	same "$(hex_at app.eif 6 2)" 0001
	same "$(hash_in app.eif /init)" "$(hash_of "$INIT")"
	grep -qaF "$(cat "$SRCDIR/blobs/aarch64/cmdline")" app.eif
	refuses 1 "bzImage: " eif-build --kernel bzImage -o app.eif arm.tar
	refuses 1 "this init is not for x86_64" eif-build --kernel bzImage --init "$INIT" -o app.eif app.tar
	warns "warning: Image: the kernel's architecture is aarch64" eif-build --force --kernel Image --init "$INIT" -o app.eif app.tar
	contains "$stderr" "warning: $INIT: this init is not for x86_64"
	small_image other.tar '' s390x
	refuses 1 "the image is for s390x" eif-build --kernel bzImage -o app.eif other.tar
}

@test "eif-build: nitro-cli's directory gives kernel, command line, init and nsm.ko" {
	nitro_blobs
	small_image plain.tar '{"Cmd": ["sh"]}'
	exits 0 eif-build -o app.eif plain.tar
	empty "$stderr"
	same "$(hash_in app.eif /init)" "$(hash_of blobs/init)"
	same "$(hash_in app.eif /nsm.ko)" "$(hash_of blobs/nsm.ko)"
	same "$(eif-info --json app.eif | jq -r .Metadata.KernelVersion)" 4.14.256
	cpio-mkramdisk --bootstrap --init blobs/init --module blobs/nsm.ko -o boot.cpio
	same "$(pcr 1)" "$(eif_pcr blobs/bzImage <(printf 'console=ttyS0 theirs') boot.cpio)"
	warns zstd eif-build --compress zstd -o app.eif plain.tar

	mv app.eif clean.eif
	printf '\xef\xbb\xbfconsole=ttyS0 theirs\r\n\r\n' >blobs/cmdline
	eif-build --compress zstd -o app.eif plain.tar
	cmp app.eif clean.eif
}

@test "eif-build: it warns of what AWS's init will ignore" {
	nitro_blobs
	script tool
	fake_module extra.ko extra
	set -- --add tool:/opt/tool --add tool:/bin/tool --env PATH=/opt --cmd tool --module extra.ko -o app.eif app.tar
	exits 0 eif-build "$@"
	for word in WORKDIR USER PATH modules; do
		contains "$stderr" "AWS's init ignores $word"
	done
	for option in --builtin-init --init="$INIT"; do
		exits 0 eif-build "$option" "$@"
		empty "$stderr"
		same "$(hash_in app.eif /init)" "$(hash_of "$INIT")"
	done
}

@test "eif-build: for AWS's init, a command outside its fixed PATH is named in full" {
	command_in() {
		eif-info --files --json app.eif | jq -j '.Files[] | select(.path == "/cmd").text'
	}
	script tool
	fake_aws_init init
	small_image plain.tar '{"Entrypoint": ["tool"], "Cmd": ["a"], "Env": ["PATH=/opt:/bin"]}'
	set -- eif-build --kernel bzImage -o app.eif plain.tar
	exits 0 "$@" --add tool:/opt/tool --init init
	empty "$stderr"
	same "$(command_in)" $'/opt/tool\na'
	"$@" --add tool:/bin/tool --init init
	same "$(command_in)" $'tool\na'
	"$@" --add tool:/opt/tool
	same "$(command_in)" $'tool\na'
}

@test "eif-build: an init that is given is known by its contents" {
	fake_aws_init aws
	echo bootseal-init >former
	script other
	echo true >bare
	set -- eif-build --kernel bzImage --add bare:/tmp/data --add bare:/bare:755 --cmd /bare \
		--exec-tmp --loopback-down -o app.eif app.tar
	warns "aws: AWS's init ignores USER" "$@" --init aws
	contains "$stderr" "AWS's init hides the image's files in /tmp and /run, such as /tmp/data; use --builtin-init"
	contains "$stderr" "AWS's init ignores --exec-tmp"
	[[ $stderr != *loopback* && $stderr != *script* ]]
	warns "former: the init of bootseal 0.1.0 hides" "$@" --init former
	contains "$stderr" "always brings the loopback interface up"
	contains "$stderr" "cannot start a script whose first line is not #!"
	[[ $stderr != *USER* ]]
	for init in other "$INIT"; do
		exits 0 "$@" --init "$init"
		empty "$stderr"
	done
}

@test "eif-build: the directory's files go only with their own kernel and architecture" {
	nitro_blobs
	warns "nsm.ko is left out" eif-build --kernel bzImage -o app.eif app.tar
	empty "$(hash_in app.eif /nsm.ko)"
	fake_module nsm.ko mine
	eif-build --module nsm.ko -o app.eif app.tar
	same "$(hash_in app.eif /nsm.ko)" "$(hash_of nsm.ko)"
	small_image arm.tar '' arm64
	refuses 2 "no aarch64 kernel" eif-build -o app.eif arm.tar
	contains "$stderr" "which is for x86_64"
	NITRO_CLI_BLOBS=absent refuses 2 "absent is not a directory" eif-build -o app.eif app.tar
}

@test "eif-build: a failure in any step keeps the old output" {
	mkdir out
	echo old >out/app.eif
	cp app.tar bad.tar
	poke bad.tar "$(grep -abo 'not a program' bad.tar | cut -d : -f 1)" 4e
	refuses 1 "bad.tar" eif-build --kernel bzImage -o out/app.eif bad.tar
	empty "$output"
	refuses 1 "app.tar: " eif-build --kernel app.tar -o out/app.eif app.tar
	refuses 2 "absent.ko" eif-build --kernel bzImage --module absent.ko -o out/app.eif app.tar
	refuses 2 "no x86_64 kernel; give --kernel" eif-build -o out/app.eif app.tar
	refuses 2 "no/such" eif-build --kernel bzImage --measurements no/such -o out/app.eif app.tar
	refuses 2 "File too large" bash -c 'ulimit -f 8; eif-build --kernel bzImage -o out/app.eif app.tar'
	same "$(ls -A out) $(cat out/app.eif)" "app.eif old"
	refuses 1 "bad.tar" eif-build --kernel bzImage bad.tar
	empty "$output"
}

@test "eif-build: the dependency file names what was read" {
	nitro_blobs
	echo A=b >vars
	eif-build --env-file vars --depfile app.d -o app.eif app.tar
	for file in app.tar vars blobs/{bzImage,bzImage.config,cmdline,init,nsm.ko}; do
		grep -q "$file:\$" app.d
	done
}

@test "eif-build: no output replaces a part, be it named or found" {
	need openssl
	nitro_blobs
	make_key k P-256
	echo A=b >vars
	echo '{}' >custom.json
	echo text >extra
	cp "$INIT" init
	cp blobs/bzImage.config config
	fake_module extra.ko extra
	keeps "$(echo blobs/*)" eif-build app.tar -o
	keeps "$(echo blobs/*) app.tar" eif-build app.tar -o app.eif --depfile
	keeps "$(echo blobs/*) app.tar" eif-build app.tar --cert k.crt --export-tbs
	set -- eif-build --kernel bzImage --kernel-config config --init init --module extra.ko --env-file vars \
		--metadata custom.json --add extra:/extra --key k.key --cert k.crt app.tar
	keeps 'bzImage config init extra.ko vars custom.json extra k.key k.crt' "$@" -o
	keeps 'app.tar extra k.key' "$@" -o app.eif --measurements
	stand_in docker
	echo 'FROM scratch' >Dockerfile
	keeps Dockerfile with_tools --docker-uri hello --docker-dir . -o
}

@test "eif-build: a kernel or an init of another kind is named, and packed only by force" {
	refuses 1 'app.tar: is a tar archive, not a kernel' eif-build --kernel app.tar -o app.eif app.tar
	contains "$stderr" '(--force packs it anyway)'
	refuses 1 'bzImage: is a Linux kernel, not an init' eif-build --kernel bzImage --init bzImage -o app.eif app.tar
	warns 'is a Linux kernel, not an init' eif-build --force --kernel bzImage --init bzImage -o app.eif app.tar
	refuses 1 'app.eif: is an enclave image, not' eif-build --kernel bzImage -o no.eif app.eif
}

@test "eif-build: wrong usage" {
	refuses 2 "give either a SOURCE or --docker-uri" with_tools -o app.eif
	refuses 2 "give either a SOURCE or --docker-uri" with_tools --docker-uri a -o app.eif app.tar
	refuses 2 "--docker-dir needs --docker-uri" with_tools --docker-dir . -o app.eif
	refuses 2 "either --init or --builtin-init" with_tools --init x --builtin-init -o app.eif app.tar
	refuses 2 "--depfile needs an output file" with_tools --depfile d app.tar
	refuses 2 "standard output cannot be both" with_tools --measurements - app.tar
	refuses 2 "needs docker, podman or skopeo" with_tools --docker-uri a -o app.eif
	refuses 2 "write ./-d for a directory of that name" with_tools --docker-uri a --docker-dir=-d -o app.eif
	refuses 2 "is no image name" with_tools --docker-uri=--help -o app.eif
	refuses 2 "podman" with_tools --engine podmn --docker-uri a -o app.eif
}

@test "docs: the commands for reproducing and auditing run" {
	need cpio openssl
	make_key signer P-384
	mv signer.key key.pem
	mv signer.crt cert.pem
	run_page docs/reproducing.md
	contains "$output" "only unmeasured parts differ: signature"
	contains "$output" $'only contents differ, in 1 file (/env)\nDifferent: PCR0 PCR2'
	contains "$output" "$(hash_of stand-in) /rootfs/bin/busybox"
}

@test "docs: the commands for a root image run" {
	need_squashfs
	run_page docs/memory.md
	contains "$output" "Memory:       at least"
	contains "$output" "$(hash_of stand-in) /rootfs/bin/busybox"
}

@test "the kernel options in blobs/ include all that are checked" {
	local arch options
	eif_parts
	for arch in x86_64 aarch64; do
		fake_kernel kernel $arch
		options=$SRCDIR/blobs/$arch/kernel-options
		cpio-mkramdisk --compress gzip -o app.cpio app.tar
		set -- eif-pack --arch $arch --kernel kernel --cmdline quiet --ramdisk boot.cpio --ramdisk app.cpio -o app.eif
		exits 0 "$@" --kernel-config "$options"
		empty "$stderr"
		exits 0 "$@" --kernel-config <(echo CONFIG_OTHER=y)
		contains "$stderr" CONFIG_VIRTIO_VSOCKETS
		empty "$(comm -23 <(cut -d ' ' -f 4 <<<"$stderr" | sort) <(sed -n 's/=y$//p' "$options" | sort))"
	done
}

@test "eif-build: it warns of an init that is not static, and of a long command line" {
	warns "link it statically" eif-build --force --kernel bzImage --init "$BASH" -o app.eif app.tar
	warns "the kernel reads only 2047" eif-build --kernel bzImage --cmdline "$(printf %02048d 0)" -o app.eif app.tar
	exits 0 eif-build --kernel bzImage --cmdline "$(printf %02047d 0)" -o app.eif app.tar
	empty "$stderr"
}

@test "eif-build: it names the program that AWS's init runs instead" {
	need_init x86_64
	fake_kernel bzImage
	fake_aws_init aws
	install -D /dev/null both/opt/tool
	install -D /dev/null both/bin/tool
	warns "ignores PATH, so it will run /bin/tool instead of /opt/tool" \
		eif-build --kernel bzImage --init aws --owner 0:0 --env PATH=/opt:/bin --cmd tool -o app.eif both
}

@test "--measure-only prints the PCRs of the image that it does not write" {
	make_key ec P-384
	eif-build --kernel bzImage --env A=1 -o app.eif app.tar >want.json
	eif-build --kernel bzImage --env A=1 --key ec.key --cert ec.crt -o app.eif app.tar >signed.json
	eif-unpack -o parts app.eif
	rm app.eif
	exits 0 env TMPDIR=/nonexistent eif-build --kernel bzImage --env A=1 --measure-only app.tar
	same "$output" "$(<want.json)"
	eif-build --kernel bzImage --env A=1 --measure-only --cert ec.crt app.tar | cmp - signed.json
	eif-build --kernel bzImage --env A=1 --measure-only --measurements pcrs.json --depfile pcrs.d app.tar
	same "$(jq -c . pcrs.json)" "$(jq -c .Measurements want.json)"
	contains "$(<pcrs.d)" "pcrs.json:"
	eif-pack --kernel bzImage --cmdline-bytes parts/cmdline --ramdisk parts/ramdisk00 \
		--ramdisk parts/ramdisk01 --measure-only | cmp - pcrs.json

	refuses 2 "--measure-only writes no image; for a file of the PCRs, give --measurements" \
		eif-build --kernel bzImage --measure-only -o app.eif app.tar
	refuses 2 "--measure-only signs nothing; for PCR8, give --cert alone" \
		eif-build --kernel bzImage --measure-only --key ec.key --cert ec.crt app.tar
	refuses 2 "--depfile needs --measurements to name as its target" \
		eif-build --kernel bzImage --measure-only --depfile pcrs.d app.tar
	[ ! -e app.eif ]
}

@test "the memory figure of a large image counts what the kernel needs to manage it" {
	truncate -s 1500M zeros
	eif-build --kernel bzImage --compress zstd:1 --add zeros:/zeros -o app.eif app.tar
	# Under QEMU this image failed in 3,131 MiB.
	[ "$(eif-info --json --all app.eif | jq .MemoryMiB)" -gt 3150 ]
}
