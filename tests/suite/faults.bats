#!/usr/bin/env bats
# Every program under every fault: the documented status, the old output, and no litter.
# shellcheck disable=SC2016,SC2030,SC2031,SC2034,SC2153 # inner shells; product.bash shares variables
load ../lib/common
load ../lib/product
load ../lib/squashfs

# Programs that write one result, which is out/result here and may be a stream.
FILTERS='
log.tlv     cel-convert --to cbor -o out/result @
psu.xml     cfm-gen --id 1 --selection cfm.xml --map component_map.json -o out/result nic-22.39.xml @
rim.json    cfm-import --type nic --root-ca ec.crt -o out/result @
app.tar     cpio-mkramdisk -o out/result @
app.tar     eif-build --kernel bzImage --init init -o out/result @
app.cpio    eif-pack --kernel bzImage --cmdline quiet --ramdisk boot.cpio --ramdisk @ -o out/result
app.eif     eif-sign --key ec.key --cert ec.crt -o out/result @
a.pfm       manifest-sign --key rsa.key -o out/result @
pcd.xml     pcd-gen --map component_map.json -o out/result @
flash.bin   pfm-gen --id 1 --image @ -o out/result flash.xml
rsa.pub     pfr-gen --type keys --platform a --image-version 1 --key rsa.key -o out/result @
flash.bin   recovery-gen --platform a --image-version 1 --image @ --region 0-0x2ffff --key rsa.key -o out/result
request.bin pmr-seal --unseal --key ec.key --pmrs registers.json -o out/result @
soc.json    socman-gen --unsigned -o out/result @
open.soc    socman-sign --role owner-man --key ec.key -o out/result @
'
# Runs that write several files, which belong together.
SETS='
app.tar     eif-build --kernel bzImage --init init --measurements out/pcrs -o out/result @
bzImage     eif-pack --kernel @ --cmdline quiet --ramdisk boot.cpio --measurements out/pcrs -o out/result
signed.eif  eif-policy --principal 123456789012 --depfile out/deps -o out/result @
signed.eif  eif-unpack -o out @
a.cfm       manifest-info --force --xml out @
cmdline     socman-flash --format v3 --bundle soc.json --manifest signed.soc --mcu @ --depfile out/deps -o out/result
ec.crt      pmr-seal --key @ --any-state --key-output out/key -o out/result
'
KEYGEN='- socman-keygen --type ecc -o out owner-fw'
WRITERS=$FILTERS$SETS$KEYGEN
REPORTS='
log.tlv     cel-info @
log.tlv     cel-replay @
log.tlv     cel-verify --nonce 9009 --signature quote.sig --quote quote.msg --key ec.crt @
log.tlv     cfm-check --component 1 --skip certs --log @ a.cfm
signed.eif  eif-diff @ signed.eif
signed.eif  eif-info --files @
signed.eif  eif-policy --principal 123456789012 @
signed.eif  eif-verify @
a.pfm       manifest-info --json @
a.pfm       manifest-verify --key rsa.pub @
flash.bin   pfm-check a.pfm @
signed.soc  socman-info @
signed.soc  socman-verify --config soc.json @
'
# Its standard output is QEMU's, and it makes no file.
NO_WRITER=eif-boot
# It needs a device, so its faults are tried beside its other tests.
LIVE=mctp-attest

setup() {
	enter_test_dir
	product_inputs
	mkdir out
	shopt -s dotglob nullglob
}

need_strace() {
	need strace
	strace -o trace true || skip "strace may not trace here"
	export ASAN_OPTIONS=${ASAN_OPTIONS:-}:detect_leaks=0 # that needs ptrace for itself
}

# Fills out/ with an old version of each file that the command writes. Keys are never replaced.
old_output() {
	local file names=$BATS_FILE_TMPDIR/${COMMAND[*]//\//_}
	if [ ! -f "$names" ]; then
		rm -rf out/*
		attempt "${COMMAND[@]}" >/dev/null
		ended 0 || return
		ls out >"$names"
	fi
	mapfile -t NAMES <"$names"
	rm -rf out/*
	[ "$PROGRAM" = socman-keygen ] || for file in "${NAMES[@]}"; do echo old >"out/$file"; done
	survey
	OLD=$STATE
}

# Sets STATE to the names of all files, and which of them are old.
survey() {
	local file line
	STATE=
	for file in out/* scratch/*; do
		line=
		[ ! -f "$file" ] || read -r -n 4 line <"$file" || true
		STATE+="$file "
		[ "$line" != old ] || STATE+="(old) "
	done
}

intact() {
	survey
	[ "$STATE" = "$OLD" ] || fault "left $STATE"
}

all_new() {
	survey
	[ "$STATE" = "${NAMES[*]/#/out/} " ] || fault "left $STATE"
}

# refused STATUS MESSAGE WRAPPER...
refused() {
	old_output || return
	attempt "${@:3}" "${COMMAND[@]}" >/dev/null
	ended "$1" "$2" && intact
}

@test "the tables name every program" {
	local source
	same "$(printf '%s\n' "$WRITERS" "$REPORTS" "- $NO_WRITER" "- $LIVE" | awk 'NF { print $2 }' | sort -u)" \
		"$(for source in "$SRCDIR"/bin/*.c; do basename "$source" .c; done | grep -vx bootseal | sort)"
}

full_at_each_write() {
	local n tried=0
	for ((n = 1; ; n++)); do
		old_output || return
		attempt strace -o trace -e trace=write -e "inject=write:error=ENOSPC:when=$n" \
			"${COMMAND[@]}" >/dev/null
		[[ $(<trace) =~ write\(([0-9]+)[^$'\n']*INJECTED ]] || break
		# A warning, or the list of the files that were written, is no part of the result.
		[ "${BASH_REMATCH[1]}" -gt 2 ] || continue
		ended 2 "No space left on device" && intact || return
		tried=$n
	done
	[ $tried -gt 0 ] || fault "wrote nothing" || return
	all_new
}

@test "a disk that fills at any write" {
	need_strace
	need_plain_build # sanitizers write to pipes of their own
	each_row "$WRITERS" full_at_each_write
}

@test "a disk that fills at any write of a root image, or of the copy that is read" {
	need_strace
	need_plain_build
	need_squashfs
	each_row 'app.tar cpio-mkramdisk --root-format squashfs -o out/result @' full_at_each_write
	eif-build --kernel bzImage --root-format squashfs --force -o root.eif app.tar
	refuses 2 "(TMPDIR): No space left on device" \
		strace -o trace -e trace=write -e inject=write:error=ENOSPC:when=1 eif-info --files root.eif
}

@test "a disk that turns out to be full when it is synced" {
	need_strace
	each_row "$WRITERS" refused 2 "cannot write: No space left on device" \
		strace -o trace -e trace=fsync -e inject=fsync:error=ENOSPC:when=1
}

full_device() {
	old_output || return
	ln -sf /dev/full out/result
	survey
	OLD=$STATE
	attempt "${COMMAND[@]}" >/dev/null
	ended 2 "out/result: cannot write: No space left on device" && intact
}

@test "a link to a full device" {
	each_row "$FILTERS$(grep out/result <<<"$SETS")" full_device
}

@test "a file size limit" {
	# The limit would stop the message too, so that goes through a pipe.
	each_row "$WRITERS" refused 2 "File too large" \
		bash -c 'set -o pipefail; (ulimit -f 0 && exec "$@") 2>&1 >/dev/null | cat >&2' -
}

unwritable() {
	old_output || return
	chmod 555 out
	attempt "$@" "${COMMAND[@]}" >/dev/null
	chmod 755 out
	ended 2 "out/.*Permission denied" && intact
}

@test "an unwritable directory" {
	local humble=()
	mkdir -m 555 probe
	[ ! -w probe ] || humble=(setpriv --inh-caps=-dac_override --bounding-set=-dac_override)
	"${humble[@]}" test ! -w probe || skip "cannot give up the right to write everywhere"
	each_row "$WRITERS" unwritable "${humble[@]}"
}

# bad_stdout MESSAGE REDIRECTION
bad_stdout() {
	attempt sh -c "exec \"\$@\" $2" - "${COMMAND[@]/#out\/result/-}"
	ended 2 "$1"
}

# Opens descriptor 7 as a pipe that has lost its reader.
break_pipe() {
	mkfifo pipe
	# shellcheck disable=SC2094 # both ends are meant
	exec 6<>pipe 7>pipe 6<&-
}

@test "results and reports to a standard output that is full, closed or a broken pipe" {
	break_pipe
	each_row "$FILTERS$REPORTS" bad_stdout "standard output: cannot write" '>/dev/full'
	each_row "$FILTERS$REPORTS" bad_stdout "standard output: cannot write" '>&-'
	each_row "$FILTERS$REPORTS" bad_stdout "^$|Broken pipe" '>&7'
}

@test "measurements or a key that cannot be printed leave the old file" {
	each_row "$(grep ' eif-' <<<"$FILTERS")
		ec.crt pmr-seal --key @ --any-state -o out/result" \
		refused 2 "standard output: cannot write" sh -c 'exec "$@" >/dev/full' -
}

# signalled NUMBER CALL JUDGE: the signal comes with the first such system call.
signalled() {
	old_output || return
	attempt strace -o trace -e "trace=$2" -e "inject=$2:signal=$1:when=1" "${COMMAND[@]}" >/dev/null
	ended $((128 + $1)) && "$3"
}

@test "SIGINT, SIGTERM and SIGKILL when the result is written, but has no name yet" {
	need_strace
	each_row "$FILTERS$SETS" signalled 2 fsync intact
	each_row "$FILTERS$SETS" signalled 15 fsync intact
	each_row "$WRITERS" signalled 9 fsync intact
}

@test "SIGINT and SIGTERM wait while files take their names" {
	need_strace
	each_row "$SETS$KEYGEN" signalled 2 linkat all_new
	each_row "$WRITERS" signalled 15 linkat all_new
}

# A signal to a process goes to any thread that has not blocked it, and these inputs start some.
@test "a signal to the process waits while files of a run with threads take their names" {
	need_strace
	need cpio
	head -c 20000000 /dev/zero >large
	echo large | cpio -o -H newc --quiet >large.cpio
	echo old >out/pcrs
	BOOTSEAL_THREADS=3 strace -o trace -e trace=linkat -e inject=linkat:signal=STOP:when=1 \
		sh -c 'echo $$ >pid && exec "$@"' - eif-pack --kernel bzImage --cmdline x \
		--ramdisk boot.cpio --ramdisk large.cpio --measurements out/pcrs -o out/result >/dev/null 3>&- &
	timeout 120 sh -c 'until grep -qs "stopped by SIGSTOP" trace; do sleep 0.05; done'
	kill -TERM "$(<pid)"
	kill -CONT "$(<pid)"
	wait $! || status=$?
	same "$status" 143
	eif-verify -q --expect out/pcrs out/result
}

@test "no thread but the first takes a signal" {
	local pid task blocked others=0
	need cpio
	need_plain_build # sanitizers have threads of their own
	head -c 20000000 /dev/zero >large
	mkfifo fifo
	BOOTSEAL_THREADS=3 eif-pack --kernel bzImage --cmdline x --ramdisk boot.cpio --ramdisk fifo \
		-o out/result >/dev/null 3>&- &
	pid=$!
	exec 7>fifo
	echo large | cpio -o -H newc --quiet >&7
	for task in "/proc/$pid"/task/*; do
		[ "${task##*/}" != $pid ] || continue
		blocked=0x$(sed -n 's/^SigBlk:[[:space:]]*//p' "$task/status")
		same $((blocked & 0x4007)) $((0x4007)) # SIGHUP, SIGINT, SIGQUIT and SIGTERM
		others=$((others + 1))
	done
	exec 7>&-
	wait $pid
	[ $others -gt 0 ]
}

# Opening the FIFO returns once the program has opened it too.
signalled_while_reading() {
	local pid
	old_output || return
	env --default-signal "${TEMPLATE[@]//@/fifo}" >/dev/null 2>&1 3>&- &
	pid=$! STATUS=0 MESSAGE=
	timeout 120 sh -c 'exec >fifo && head -c 40 "$1" && kill "-$2" "$3"' - "$INPUT" "$1" "$pid"
	wait "$pid" 2>/dev/null || STATUS=$?
	ended $((128 + $1)) && intact
}

@test "SIGINT, SIGTERM and SIGKILL part-way through an input" {
	env --default-signal true || skip "env cannot restore SIGINT"
	mkfifo fifo
	for signal in 2 15 9; do
		each_row "$FILTERS$SETS" signalled_while_reading $signal
	done
}

cut_short() {
	local want=1
	[ "$PROGRAM" != eif-diff ] || want=2 # as with diff(1), 1 means that they differ
	old_output || return
	head -c $(($(stat -c %s "$INPUT") / $1 - 7)) "$INPUT" >"cut-$INPUT"
	attempt "${TEMPLATE[@]//@/cut-$INPUT}" >/dev/null
	ended $want "cut-$INPUT" && intact
}

@test "an input that is cut short" {
	each_row "$FILTERS$SETS$REPORTS" cut_short 3
}

# meddled COMMAND...: stops the program after its first read of the input, and runs that on it.
meddled() {
	local pid event
	old_output || return
	cp "$INPUT" original
	while read -r pid event; do
		[[ $event == *"stopped by SIGSTOP"* ]] || continue
		"$@" "$INPUT"
		kill -CONT "$pid" 2>/dev/null || true
	done <fifo &
	attempt strace -f -o fifo -P "$PWD/$INPUT" -e trace=read,pread64 \
		-e inject=read,pread64:signal=STOP:when=1 "${COMMAND[@]}" >/dev/null
	wait $!
	cp original "$INPUT"
	ended 2 "$INPUT: changed while it was read" && intact
}

@test "an input that is rewritten or emptied while it is read" {
	need_strace
	mkfifo fifo
	each_row "$FILTERS$SETS$REPORTS" meddled touch -d 2001-01-01
	each_row "$FILTERS$SETS$REPORTS" meddled truncate -s 0
}

unreadable() {
	refused 2 "$INPUT.*(Input/output|I/O) error" strace -f -o trace -P "$PWD/$INPUT" \
		-e trace=read,pread64 -e inject=read,pread64:error=EIO
}

@test "an input on a disk that fails" {
	need_strace
	each_row "$FILTERS$SETS$REPORTS" unreadable
}

own_output() {
	rm -rf out/*
	attempt "${COMMAND[@]}" >/dev/null
	ended 0 || return
	cp "$INPUT" "own-$INPUT"
	COMMAND=("${TEMPLATE[@]//@/own-$INPUT}")
	attempt "${COMMAND[@]/#out\/result/own-$INPUT}" >/dev/null
	ended 0 || return
	case $PROGRAM in # ECDSA may be randomised
	eif-sign) eif-verify -q --cert ec.crt "own-$INPUT" ;;
	socman-sign) same "$(stat -c %s "own-$INPUT")" "$(stat -c %s out/result)" && ! cmp -s "own-$INPUT" "$INPUT" ;;
	*) cmp "own-$INPUT" out/result ;;
	esac || fault "the result differs"
}

@test "a main operand that is its own output" {
	each_row "$(grep -v -E ' ((pfm|pfr|recovery|socman)-gen|cfm-import) ' <<<"$FILTERS")
		flash.xml pfm-gen --id 1 --image flash.bin -o out/result @" own_output
	eif-unpack -o parts signed.eif >/dev/null
	mkdir own
	cp signed.eif own/kernel
	eif-unpack -o own own/kernel >/dev/null
	diff -r parts own
}
