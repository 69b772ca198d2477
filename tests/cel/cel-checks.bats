# The order of records, the text that digests vouch for, and the logs of IMA, systemd and TDX.
# shellcheck disable=SC2154 # bats sets output and stderr
load ../lib/common
load ../lib/cel

# event PCR TYPE DATA HASHED: a record, from two formats for printf.
# shellcheck disable=SC2059
event() {
	printf '{"pcr":%d,"digests":[{"hashAlg":"sha1","digest":"%s"}],' "$1" "$(printf "$4" | sha1sum | cut -c 1-40)"
	printf '"content_type":5,"content":{"event_type":"%s","event_data":"%s"}}\n' "$2" "$(printf "$3" | hex_at - 0 9999)"
}

# logged PCR STRING TYPE HASHED: a record of systemd.
logged() {
	jq -nc --argjson pcr "$1" --arg string "$2" --arg type "$3" --arg digest "$(printf %s "$4" | sha1sum | cut -c 1-40)" \
		'{$pcr, digests: [{hashAlg: "sha1", $digest}], content_type: "systemd",
		  content: ({$string} + if $type == "" then {} else {eventType: $type} end)}'
}

contents() {
	cel-info --json | jq -r '[.records[].content] | join(" ")'
}

@test "a boot loader's text must hash to its digest" {
	for label in 'grub_cmd: ' 'kernel_cmdline: ' 'module_cmdline: ' 'grub_cmd ' 'grub_kernel_cmdline '; do
		same "$(for text in "${label}ro\\0" "${label}rw\\0" "${label}rox" "${label% }init=/bin/sh ro\\0"; do
			event 8 EV_IPL "$text" ro
		done | contents)" "matches differs differs differs"
	done
	same "$({
		event 12 EV_IPL 'a\0=\0b\0\0\0' 'a\0=\0b\0\0\0'
		event 12 EV_IPL 'a\0=\0c\0\0\0' 'a\0=\0b\0\0\0'
		event 12 EV_IPL 'i\0n\0i\0t\0\0\0' archive
		event 9 EV_IPL '/boot/any ro\0' ro
		event 4 EV_EVENT_TAG 'LEAA\1\0\0\0b' 'LEAA\1\0\0\0a'
	} | contents)" "matches differs unchecked unchecked differs"
}

@test "systemd's strings are unescaped, and judged where they are whole" {
	same "$({
		logged 11 'caf\303\251 \"a\"\\\t' phase $'caf\xc3\xa9 "a"\\\t'
		logged 11 ready phase sysinit
		logged 11 ready '' sysinit
		logged 15 machine-id:1 machine-id machine-id:2
		logged 15 cryptsetup:root volume-key secret
		logged 11 "$(zeros 512)..." phase "$(zeros 600)"
		logged 11 short... phase shorter
	} | contents)" "matches differs differs differs unchecked unchecked differs"
}

@test "boot_aggregate ties an IMA list to its firmware log" {
	exits 0 cel-replay --check-content agile.bin booted.ascii
	contains "$output" "boot_aggregate: matches PCR 0-9"
	exits 0 cel-replay --check-content <(head -n 1 booted-sha1.ascii) agile.bin
	contains "$output" "boot_aggregate: matches PCR 0-7"
	refuses 1 "record 20: boot_aggregate is not the hash of the firmware log's PCRs" \
		cel-replay --json --check-content updated.bin booted.bin
	same "$(jq -c '.content | [.pass, .boot_aggregate]' <<<"$output")" '[false,"differs"]'
	exits 0 cel-replay --check-content sha1.bin booted.bin
	contains "$output" "boot_aggregate: not checked"
}

@test "records go by their numbers, across parts too" {
	cel-convert --to json agile.bin ima.bin >log
	cel-replay --json log >want
	jq reverse log >reversed
	replays_as want reversed
	contains "$stderr" "putting the records in order"
	cel-convert --to ima <(jq 'map(select(.pcr == 10))' reversed) | cmp - ima.bin
	jq '.[:24]' log >first
	jq '.[24:]' log >second
	replays_as want --strict first second
	replays_as want second first
	refuses 1 "recnum is 4, but the next for PCR 10 is 0" cel-replay --strict second first
	refuses 1 "recnum is 4, but the next for PCR 10 is 9; it is repeated" cel-replay first second second
	warns "recnum is 5, but the next for PCR 10 is 4; records may be missing" cel-replay <(jq 'del(.[24])' log)
	jq '[to_entries[] | .value.recnum = .key + 1 | .value]' log >counted
	replays_as want counted
	lacks "$stderr" recnum
	replays_as want <(jq reverse counted)
}

@test "a first part that is given twice counts twice, with a warning" {
	twice="first: record 0: repeats recnum 0 of PCR 10 with the same digest"
	cel-convert --to json -o whole ima.bin
	jq '.[:4]' whole >first
	warns "$twice" cel-replay first first
	same "$output" "$(head -n 4 ima.ascii | cel-replay - <(head -n 4 ima.ascii))"
	warns "$twice" cel-replay --strict first first
	warns "$twice" cel-replay whole first
	warns "$twice" cel-convert --to cbor -o merged first first
	# Two logs may share a header, which is not measured.
	cel-convert --to json -o boot agile.bin
	warns "of PCR 0 with the same digest" cel-replay boot boot
	jq '[.[0], (.[] | select(.pcr == 0 and .recnum > 0) | .digests[].digest |= "ff" + .[2:])]' boot >other
	for strict in "" --strict; do
		exits 0 cel-replay $strict boot other
		empty "$stderr"
	done
}

@test "a part that comes too late to be put in order is refused" {
	python3 "$SRCDIR/tests/lib/cel.py" bulk 20000 long.bin
	cel-convert --to json long.bin | sed '1d; $d; s/,$//' >log
	head -n 5 log >first
	tail -n +6 log >rest
	refuses 1 "comes too late to be put in order" cel-replay rest first
	cel-replay first >saved
	exits 0 cel-replay --start saved --register 10 --expect long.bin.sha1 rest
	empty "$stderr"
}

@test "a register that nothing extends has its start value" {
	exits 0 cel-replay --pcr "sha256:12=$(zeros 32)" --pcr "sha256:17=$(zeros 32 | tr 0 f)" agile.bin
	refuses 1 "sha256 PCR 11: the log does not give" cel-replay --pcr "sha256:11=$(zeros 32)" agile.bin systemd.json-seq
	refuses 1 "nothing about any of the expected values" cel-replay --pcr "sha384:12=$(zeros 48)" agile.bin
}

@test "an IMA list is read by its templates' fields, with any byte in a name" {
	cel-convert --strict --to ima odd.ascii | cmp - odd.bin
	cel-convert --strict --to json odd.bin | cel-convert --to ima | cmp - odd.bin
	same "$(cel-info --json odd.bin | jq -r '.records[:5][] | .path + " " + .file_digest[:11]' | xargs)" \
		"/srv/tool sha256:0001 /bare sha256:0001 /full sha256:0001 /old 00010203040 /md5 00010203040"
	refuses 1 "log:$(($(wc -l <odd.ascii) + 1)): the PCR index" cel-replay "$(cp odd.ascii log && echo end >>log && echo log)"
}

@test "the listings of tpm2_eventlog and of a TPM 1.2 are expected values" {
	need tpm2_eventlog
	event 3 EV_IPL 'text\n{\npcrs:\0' text | cel-convert --to pcclient -o log
	TPM2TOOLS_TCTI=swtpm:path=tpm tpm2_eventlog log >listing 2>/dev/null
	exits 0 cel-replay --expect listing log
	echo "PCR-08: $(value_of agile sha1 8 | sed 's/../& /g')" >old
	exits 0 cel-replay --expect old agile.bin
	refuses 1 "sha1 PCR 8" cel-replay --expect old updated.bin
}

@test "the forms for systemd have only what it may extend, and replay the same" {
	for to in json-seq pcrlock; do
		warns "an unmeasured record, which systemd would extend: dropped (2 records)" \
			cel-convert --to $to -o log.$to agile.bin ima.bin
		same "$(cel-replay log.$to)" "$(cel-replay agile.bin ima.bin)"
		refuses 1 "cannot hold PCR 24, which systemd refuses" cel-convert --to $to <(record | sed 's/:5/:24/')
	done
	same "$(jq -c '.records | [length, .[22].digests[0].digest[:4]]' log.pcrlock)" '[27,"ffff"]'
	same "$(grep -c $'^\x1e{' log.json-seq)" 27
	cel-convert --to tlv systemd.json-seq | cel-convert --to pcrlock >log
	same "$(jq -c '.records[0] | [.content_type, .content]' log)" '["systemd",{"string":"enter-initrd"}]'
	same "$(record '"content_type":80,"content":"00"' | cel-convert --to pcrlock | jq '.records[0].content_type')" '"80"'
	warns "cannot hold the locality of PCR 0" cel-convert --to json-seq -o log locality.bin
	exits 0 cel-replay --start "sha256:0=$(zeros 31)03" --pcr "0=$(value_of locality sha256 0)" log
}

@test "systemd's and dstack's TDX logs name RTMRs" {
	printf '\x1e{"rtmr":2,"mapped_pcr":11,"digests":[{"hashAlg":"sha384","digest":"%s"}]}\n' "$(zeros 48)" >log
	value=$(head -c 96 /dev/zero | sha384sum | cut -c 1-96)
	contains "$(cel-replay log)" "RTMR2: 0x$value"
	exits 0 cel-replay --expect <(cel-replay log) --pcr "rtmr2=$value" --pcr "3=$value" --register rtmr1-2 log
	cel-convert --strict --to json-seq log | cmp - log
	warns "cannot hold the PCR that an RTMR stands in for" cel-convert --to json log
	refuses 1 "rtmr: '4' does not fit" cel-replay <(sed 's/:2,/:4,/' log)
	refuses 1 "both rtmr and another register" cel-replay <(sed 's/mapped_//' log)
	echo '[{"imr":3,"event_type":134217729,"digest":"'"$(zeros 48)"'","event":"app-id","event_payload":"abcd"}]' >log
	refuses 1 "the content does not hash" cel-replay --check-content log
	contains "$output" "RTMR3: CONTENT DIFFERS: 0x08000001 app-id abcd"
	refuses 1 "'event' is missing" cel-replay <(jq '.[0] | del(.event)' log)
}

@test "a replay goes on from saved values" {
	cel-replay --ima-bank sha256 agile.bin ima-6.bin >saved
	tail -n +7 ima.ascii >new
	same "$(cel-replay --start saved new)" "$(cel-replay --ima-bank sha256 agile.bin ima.bin)"
	exits 0 cel-replay --start saved --expect ima.rehashed.want --expect agile.want new
	exits 0 cel-replay --start saved --expect ima-6.rehashed.want new
	contains "$output" "sha256 PCR 10: matches at its start value, before the last 3"
	refuses 1 "sha1 PCR 10" cel-replay --exact --start saved --expect ima-6.want new
	same "$(cel-replay --start saved /dev/null)" "$(cat saved)"
	same "$(cel-replay --json --start "10=$(value_of ima-6.rehashed sha256 10)" new | jq -c '.pcrs | keys')" '["sha256"]'
	refuses 1 "sha1 PCR 10 has two different start values" cel-replay --start saved --start ima.want new
	refuses 2 "--start: PCR 10 has 1 byte" cel-replay --start 10=00 new
}

@test "a replay does not go on from the report of a run that failed" {
	failed="is the report of a run that failed"
	tail -n +7 ima.ascii >new
	cel-replay --json --expect ima-6.want ima-6.bin >passed
	exits 0 cel-replay --start passed --expect ima.want new
	exits 1 cel-replay --json --expect ima.want ima-6.bin
	echo "$output" >failed
	refuses 1 "failed: $failed" cel-replay --start failed new
	empty "$output"
	refuses 1 "$failed" cel-replay --start <(jq 'del(.passed, .errors)' failed) new
	refuses 1 "$failed" cel-replay --start <(cel-replay --json missing 2>/dev/null) new
	exits 0 cel-replay --expect failed ima-6.bin
}

# changes OLD NEW
changes() {
	cel-replay --json --against "$1" "$2" 2>/dev/null | jq -c '[.changes[] | [.change, .other.record, .this.record]]'
}

@test "--against lists every record that was added, removed or changed" {
	same "$(changes agile.bin updated.bin)" '[["changed",14,14],["changed",15,15]]'
	same "$(changes ima.ascii <(sed '2d; 8s/^10 ./10 0/; $p' ima.ascii))" '[["removed",1,null],["changed",7,6],["added",null,7]]'
	for word in a b a c a; do event 8 EV_IPL "grub_cmd: $word" $word; done >old
	for word in a a b a c; do event 8 EV_IPL "grub_cmd: $word" $word; done >new
	same "$(changes old new)" '[["added",null,1],["removed",4,null]]'
	exits 1 cel-replay --against agile.bin updated.bin
	contains "$output" "    - grub_cmd: linux /vmlinuz-1
    + grub_cmd: linux /vmlinuz-2"
	contains "$output" "Records: 0 added, 0 removed, 2 changed"
}

@test "--against shows the words in which long texts differ" {
	for pair in 'old:ro root=aaaa' 'new:rw debug root=bbbb'; do
		text="kernel_cmdline: /vmlinuz $(seq -s ' ' 200) ${pair#*:} $(seq -s ' ' 9) ${pair%:*}"
		event 8 EV_IPL "$text" "$text" >"${pair%:*}"
	done
	exits 1 cel-replay --against old new
	contains "$output" $'    - ro root=aaaa\n    - old\n    + rw debug root=bbbb\n    + new\n'
}

# le NUMBER BYTES
le() {
	printf "%0$((2 * $2))x" "$1" | fold -w 2 | tac | tr -d '\n'
}

# database CERTIFICATE HASH...
database() {
	local der lists hash data
	der=$(openssl x509 -in "$1" -outform DER | hex_at - 0 4096)
	lists=a159c0a5$(zeros 12)$(le $((44 + ${#der} / 2)) 4)$(zeros 4)$(le $((16 + ${#der} / 2)) 4)$(zeros 16)$der
	lists+=$(zeros 16)$(le $((28 + 48 * ($# - 1))) 4)$(zeros 4)$(le 48 4)
	for hash in "${@:2}"; do lists+=$(zeros 47)$hash; done
	data=$(zeros 16)$(le 2 8)$(le $((${#lists} / 2)) 8)64006200$lists
	record "\"content_type\":5,\"content\":{\"event_type\":2147483649,\"event_data\":\"$data\"}" | sed "s/01\"/$2\"/"
}

@test "--against names the certificates and hashes of a key database" {
	make_key Old P-256
	make_key New P-256
	exits 1 cel-replay --against <(database Old.crt 01 02) <(database New.crt 02 03)
	contains "$output" "    - certificate CN=Old, sha256 $(openssl x509 -in Old.crt -outform DER | sha256sum | cut -c 1-64)
    - hash $(zeros 31)01
    + certificate CN=New, sha256 "
	contains "$output" "    + hash $(zeros 31)03"
	lacks "$output" "hash $(zeros 31)02"
}

@test "a PCR 5 that omitted ExitBootServices records would explain gets that hint" {
	for outcomes in Success Failure 'Failure Success'; do
		for outcome in $outcomes; do
			event 5 EV_EFI_ACTION '' 'Exit Boot Services Invocation'
			event 5 EV_EFI_ACTION '' "Exit Boot Services Returned with $outcome"
		done | cel-replay sha1.bin - >values
		refuses 1 "PCR 5 would match with the ExitBootServices records" cel-replay --expect values sha1.bin
	done
	refuses 1 "sha1 PCR 5" cel-replay --pcr "5=$(zeros 20)" sha1.bin
	lacks "$stderr" ExitBootServices
}
