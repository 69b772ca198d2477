# shellcheck disable=SC2154 # bats sets output and stderr
load ../lib/common
load ../lib/cel
load ../lib/swtpm

setup_file() {
	for_file need_python cryptography cbor2 || return 0
	cd "$BATS_FILE_TMPDIR" || return
	"$PYTHON" "$SRCDIR/tests/lib/cel.py" samples
	"$PYTHON" "$SRCDIR/tests/lib/quote.py" samples
	cel-replay --json ccel.bin | jq '.pcrs.sha384 | with_entries(.key |= "PCR" + .)' >nitro.pcrs
	"$PYTHON" "$SRCDIR/tests/lib/attestation.py" --pcrs <(jq '.PCR0 = "00" * 48' nitro.pcrs) --nonce 9009 nitrotpm debug
}

# verify NAME ARGUMENT...: with the quote of that name, and the right key and nonce.
verify() {
	cel-verify --quote "$1.msg" --signature "$1.sig" --key ak.tpm2b --nonce 9009 "${@:2}"
}

# with_key KEY ARGUMENT...
with_key() {
	cel-verify --quote boot.msg --signature boot.sig --nonce 9009 agile.bin --key "$@"
}

# tdx NAME ARGUMENT...
tdx() {
	cel-verify --quote "tdx-$1.dat" --ca ca.pem --nonce 9009 "${@:2}"
}

@test "a quote passes with its log alone, and fails with another" {
	exits 0 verify boot agile.bin
	contains "$output" "the quote covers 18 of 18 records"
	contains "$output" "Verdict: pass"
	refuses 1 "do not lead to the quoted digest; with --values the wrong register is named" verify boot updated.bin
	refuses 1 "the logs give another value for sha256 PCR 8, sha256 PCR 9" verify boot --values boot.values updated.bin
	contains "$output" "    quoted   $(value_of agile sha256 8)"
	exits 0 verify boot --quiet --values boot.values - <agile.bin
	empty "$output$stderr"
}

@test "values that were not quoted fail, even if the logs are right" {
	flip boot.values 40
	refuses 1 "values: not the quoted ones in sha256 PCR 1" verify boot --values boot.values agile.bin
	refuses 1 "values: they do not hash to the quoted digest" verify boot --values boot.values updated.bin
	refuses 1 "registers: the logs do not lead" verify boot --values updated.want updated.bin
	refuses 1 "has no value of a register that is quoted" verify boot --values ima.want agile.bin
	refuses 1 "is a binary file, not register values of the quote's selection" verify boot --values low.values agile.bin
}

@test "firmware, systemd and an IMA list that has grown go together, in any order" {
	for logs in 'agile.bin systemd.json-seq ima.bin' 'ima.ascii systemd.json-seq agile.bin'; do
		for values in '' '--values run.values'; do
			# shellcheck disable=SC2086 # several words
			exits 0 verify run $values $logs
			contains "$output" "covers 26 of 29 records; the IMA list has grown by 3 since, after its first 6"
			contains "$output" "sha256 PCR 10: matches, with rehashed IMA digests"
		done
	done
	refuses 1 "do not lead" verify run --exact agile.bin systemd.json-seq ima.bin
	exits 0 verify padded --json agile.bin ima.bin
	same "$(jq -c '[.covered, .records, .ima_covered, (.registers[] | select(.pcr == 10) | .digests)]' <<<"$output")" \
		'[24,27,6,"recorded","padded"]'
	refuses 1 "do not lead" verify padded --ima-bank sha256:rehashed agile.bin ima.bin
	exits 0 verify padded --ima-bank sha256:padded --values padded.values agile.bin ima.bin
}

@test "a long list is searched back through its scratch file" {
	python3 "$SRCDIR/tests/lib/cel.py" bulk 20000 long.bin
	exits 0 verify run agile.bin systemd.json-seq ima-6.bin long.bin
	contains "$output" "grown by 20,000 since, after its first 6"
}

@test "no record passes that the quote does not vouch for" {
	refuses 1 "do not lead" verify boot agile.bin ima.bin
	refuses 1 "record 20 has no digest in a quoted bank" verify boot agile.bin <(record)
	refuses 1 "do not lead" verify run agile.bin systemd.json-seq ima.bin <(sed 's/"pcr": 11/"pcr": 10/' systemd.json-seq)
	exits 0 verify low agile.bin
	contains "$output" "the quote leaves out PCR 8, PCR 9"
	warns "coverage: the quote leaves out PCR 8" verify low --quiet agile.bin
	refuses 1 "coverage: the quote leaves out PCR 8, so" verify low --register 0-8 agile.bin
}

@test "IMA records of another bank cannot be slipped in" {
	refuses 1 "do not lead" verify boot agile.bin ima-sha384.bin
	tail -n 1 ima-sha384.ascii >foreign
	head -n 2 ima-6.ascii >first
	tail -n +3 ima-6.ascii >rest
	exits 0 verify padded agile.bin first rest
	refuses 1 "do not lead" verify padded agile.bin first foreign rest
	refuses 1 "another value for" verify padded --values padded.values agile.bin first foreign rest
	refuses 1 "sha256 PCR 10" cel-replay --bank sha256 --expect ima-6.padded.want first foreign rest
	exits 0 verify padded agile.bin ima-sha384.bin
	contains "$output" "sha256 PCR 10: matches, with padded IMA digests"
}

@test "a Cerberus entry, which may set its register, explains no quote" {
	refuses 1 "set.bin: record 0: is an entry of a Cerberus log" verify boot agile.bin set.bin
}

@test "a register that is named must be quoted, in a bank that is judged" {
	cel-convert --to json agile.bin | jq 'map(select(.pcr < 8))' >low.json
	exits 0 verify low --register 0-7 low.json
	refuses 1 "coverage: the quote leaves out PCR 8, PCR 9, so" verify low --register 0-9 low.json
	refuses 1 "PCR 24, PCR 25" verify boot --register 0-4294967295 agile.bin
	exits 0 verify uneven --register 0-1 agile.bin
	refuses 1 "coverage: the quote leaves out PCR 1, so" verify uneven --register 0-1 --bank sha256 agile.bin
	warns "coverage: the quote leaves out PCR 1," verify uneven --quiet --bank sha256 agile.bin
}

@test "a quoted register that no log explains fails, unless it is left out" {
	refuses 1 "no log explains sha256 PCR 10, sha256 PCR 11; add the log" verify run --values run.values agile.bin
	exits 0 verify run --values run.values --register 0-9 agile.bin
	contains "$output" "sha256 PCR 10: left out"
	refuses 1 "also covers what is left out; give --values" verify run --register 0-9 agile.bin
	exits 0 verify run --register 0-10 --values systemd.want agile.bin ima.bin
}

@test "no evidence is no pass" {
	refuses 1 "there is nothing to verify" verify idle
	refuses 1 "there is nothing to verify" verify idle <(echo '[]')
	refuses 1 "there is nothing to verify" verify boot --register 15 agile.bin
	refuses 1 "there is nothing to verify" verify boot --bank sha1 agile.bin
	exits 1 verify boot --json --values boot.values
	same "$(jq -c '[.passed, .covered, .pcrs]' <<<"$output")" '[false,0,null]'
}

@test "the nonce must be the quote's, or be waived" {
	local command=(cel-verify --quote boot.msg --signature boot.sig --key ak.pem agile.bin)
	refuses 1 "nonce: without one the quote may be an old one; give --nonce, or --skip nonce" "${command[@]}"
	exits 0 "${command[@]}" --skip nonce
	exits 0 "${command[@]}" --nonce-file <(unhex 9009)
	for nonce in 90 9008 900900; do
		refuses 1 "answers another challenge; it has 9009" "${command[@]}" --nonce $nonce
	done
	refuses 2 "the nonce is empty" "${command[@]}" --nonce ''
	refuses 2 "give only one of" "${command[@]}" --nonce 9009 --skip nonce
}

@test "the key must be the signer, restricted, and vouched for by the root" {
	exits 0 with_key ak.crt --ca ca.pem
	refuses 1 "signature: it does not verify" with_key stranger.pem
	refuses 1 "does not chain to a trusted root" with_key ak.crt --ca stranger.pem
	refuses 1 "expired at" with_key ak.crt --ca ca.pem --at 2091-01-01
	refuses 1 "is a bare key, for which --ca cannot vouch" with_key ak.tpm2b --ca ca.pem
	refuses 1 "attributes: the key is not a restricted signing key" with_key unrestricted.tpm2b
	warns "lacks fixedTPM" with_key movable.tpm2b --quiet
	refuses 1 "a TPM signs in another way with this key" with_key sha384.tpm2b
	refuses 1 "is a TPM's saved context" with_key <(unhex badcc0de00000001)
}

@test "what is no quote is refused, and so is wrong usage" {
	refuses 1 "is an event log, not a quote" cel-verify --quote agile.bin
	refuses 1 "is a TDREPORT" cel-verify --quote <(unhex 81 && head -c 1023 /dev/zero)
	refuses 1 "is JSON, but not evidence" cel-verify --evidence agile.want
	refuses 2 "a TPM's quote needs --signature" cel-verify --quote boot.msg
	refuses 2 "holds its own signature" cel-verify --evidence go.pb --signature boot.sig
	refuses 2 "give either --quote or --evidence" cel-verify agile.bin
	refuses 2 "takes --ca, not --key" tdx v4 --key ak.pem
	poke low.msg 5 17
	refuses 1 "attestation of type 0x8017, not a quote" verify low
	flip boot.msg 0
	refuses 1 "the magic is 0xfe544347" verify boot
}

@test "a quote that is given in another file's place is named" {
	refuses 1 "is a TPM's quote, not an event log; cel-verify checks it" cel-info boot.msg
	refuses 1 "is a TPM's quote, not" cel-replay --expect boot.msg agile.bin
	refuses 1 "is a TPM's quote, not" with_key boot.msg
	for version in v4 v5; do
		refuses 1 "is a TDX quote, not an event log; cel-verify checks it" cel-replay tdx-$version.dat
	done
}

@test "each tool's evidence is unpacked, and its own key is never trusted" {
	for evidence in go.pb go.json platform.json keylime.json 'trustee.json agile.bin' 'keylime.txt agile.bin ima.bin'; do
		# shellcheck disable=SC2086 # with its logs
		set -- cel-verify --nonce 9009 --evidence $evidence
		exits 0 "$@" --key ak.pem
		refuses 1 "; give --key" "$@"
		refuses 1 "cel-verify: " "$@" --key stranger.pem
	done
	refuses 1 "inside the evidence is not trusted by itself" cel-verify --nonce 9009 --evidence go.pb
	exits 0 cel-verify --nonce 9009 --evidence go.pb --ca ca.pem --bank sha1
	contains "$output" "sha1 PCR 0: matches"
	refuses 1 "does not chain to a trusted root" cel-verify --nonce 9009 --evidence go.pb --ca stranger.pem
	flip go.pb "$(($(offset_of TCG go.pb) + 10))"
	refuses 1 "signature: it does not verify" cel-verify --nonce 9009 --evidence go.pb --key ak.pem
}

@test "a TDX quote of either version is checked from its root to its RTMRs" {
	for version in v4 v5; do
		exits 0 tdx $version --check-content ccel.bin cc-measure.log dstack.json
		contains "$output" "sha384 RTMR3: matches"
		contains "$output" "TCB status and revocation are not checked"
	done
	refuses 1 "no log explains RTMR2, RTMR3" tdx v4 ccel.bin
	exits 0 tdx v4 --register rtmr0-1 ccel.bin
	refuses 2 "name its registers, as in rtmr0-2" tdx v4 --register 0-1 ccel.bin
	exits 0 cel-verify --evidence tdx-trustee.json --ca ca.pem --nonce 9009 --register 1,2
	exits 0 cel-verify --evidence tdx-dstack.json --ca ca.pem --nonce 9009 --register rtmr3
	set -- --register rtmr0 ccel.bin
	exits 0 cel-verify --quote <(base64 tdx-v4.dat) --ca ca.pem --nonce "9009$(zeros 62)" "$@"
	refuses 1 "chain: the root inside the quote is not trusted" cel-verify --quote tdx-v4.dat --nonce 9009 "$@"
	refuses 1 "does not chain" cel-verify --quote tdx-v4.dat --ca stranger.pem --nonce 9009 "$@"
	refuses 1 "another challenge" cel-verify --quote tdx-v4.dat --ca ca.pem --nonce 90 "$@"
	refuses 1 "key binding: the QE report is about another key" tdx unbound "$@"
	refuses 1 "debug: the host can read and change the guest" tdx debug "$@"
	exits 0 tdx debug --skip debug "$@"
	refuses 1 "debug: the host can" tdx profiled "$@"
	for enclave in stranger other-product open-enclave; do
		refuses 1 "QE identity: the quoting enclave is not Intel's" tdx $enclave "$@"
	done
	warns "QE identity" tdx private --quiet "$@"
}

@test "a NitroTPM's document is checked, and is no enclave's" {
	set -- cel-verify --quote nitrotpm.cose --register 0-3 ccel.bin
	exits 0 "$@" --ca root.pem --nonce 9009
	contains "$output" "the attestation document of a NitroTPM"
	refuses 1 "another challenge" "$@" --ca root.pem --nonce 9008
	refuses 1 "does not chain" "$@" --ca ca.pem --nonce 9009
	refuses 1 "not trusted by itself" "$@" --nonce 9009
	refuses 1 "no log explains sha384 PCR 4" "$@" --ca root.pem --nonce 9009 --register 4
}

@test "an enclave in debug mode fails, unless that is waived" {
	set -- cel-verify --quote debug.cose --ca root.pem --nonce 9009 --register 3 --start "sha384:3=$(zeros 48)"
	refuses 1 "debug: the enclave ran in debug mode" "$@"
	exits 0 "$@" --skip debug
}

@test "no flipped bit of a message, a signature or a QE report passes" {
	"$UNIT/quote" padded.msg "$(wc -c <padded.msg)" 1 ak.tpm2b - padded.sig
	# One bit of each byte up to the certificates, since each try parses and checks those.
	"$UNIT/quote" tdx-v5.dat "$(offset_of -----BEGIN tdx-v5.dat)" 9 - ca.pem
}

@test "a verdict is the start of the next, which reads only the new records" {
	verify run --json agile.bin systemd.json-seq ima.bin >state
	tail -n +"$(($(jq .ima_covered state) + 1))" ima.ascii >new
	exits 0 verify end --start state new
	contains "$output" "covers 3 of 3 records"
	exits 0 verify run --start state new
	contains "$output" "covers 0 of 3 records"
	exits 0 verify run --start state /dev/null
	refuses 1 "do not lead" verify end --start state <(tail -n 2 new)
	exits 1 verify end --json agile.bin
	echo "$output" >failed
	refuses 1 "failed: is the report of a run that failed" verify end --start failed new
}

@test "content is checked on request, and omitted ExitBootServices records get a hint" {
	refuses 1 "would match with the ExitBootServices records" verify exit agile.bin
	refuses 1 "another value for sha256 PCR 5; PCR 5 would match" verify exit --values exit.values agile.bin
	flip agile.bin "$(offset_of vmlinuz agile.bin)"
	exits 0 verify boot agile.bin
	refuses 1 "content: record 14: the content does not hash" verify boot --check-content agile.bin
}

@test "fresh quotes of a software TPM get the verdict of tpm2_checkquote, in every file form" {
	start_tpm
	tpm startup -c
	cat agile.extends systemd.extends ima-6.rehashed.extends | extend
	for kind in rsa2048:rsassa-sha256 rsa2048:rsapss-sha384 ecc384:ecdsa-sha1; do
		scheme=${kind#*:} hash=${kind#*-}
		tpm createprimary -Q -C e -G "$kind:null" -c ak.ctx \
			-a 'fixedtpm|fixedparent|sensitivedataorigin|userwithauth|restricted|sign'
		for form in tss tpmt der pem; do
			tpm readpublic -Q -c ak.ctx -f $form -o ak.$form
			tpm flushcontext -t
		done
		for forms in plain:values tss:serialized; do
			tpm quote -c ak.ctx -l sha256:0,1,8,10,11+sha1:0,10 -q 9009 -g "$hash" --scheme "${scheme%-*}" \
				-f "${forms%:*}" -F "${forms#*:}" -m q.msg -s q.sig -o q.pcrs >q.yaml
			tpm flushcontext -t
			set -- cel-verify --nonce 9009 agile.bin systemd.json-seq ima.bin
			for form in tss tpmt der pem; do
				exits 0 "$@" --quote q.msg --signature q.sig --key ak.$form --values q.pcrs
				contains "${output,,}" "${scheme%-*} with $hash"
			done
			exits 0 "$@" --quote q.yaml --key ak.tss
		done
		exits 0 "$@" --quote q.msg --signature q.sig --key ak.pem
		[[ $scheme != rsapss* ]] || continue # tpm2_checkquote 5.4 verifies no RSAPSS
		env TPM2TOOLS_TCTI=swtpm:path=tpm tpm2_checkquote -u ak.pem -m q.msg -s q.sig -f q.pcrs -g "$hash" -q 9009 >checked
		for values in checked q.yaml q.pcrs; do
			exits 0 cel-replay --expect $values agile.bin systemd.json-seq ima.bin
			refuses 1 "sha256 PCR 8" cel-replay --expect $values updated.bin systemd.json-seq ima.bin
		done
		flip q.msg 50
		exits 1 env TPM2TOOLS_TCTI=swtpm:path=tpm tpm2_checkquote -u ak.pem -m q.msg -s q.sig -f q.pcrs -g "$hash" -q 9009
		refuses 1 "signature: it does not verify" "$@" --quote q.msg --signature q.sig --key ak.pem
	done
}

@test "real evidence gives its known verdicts" {
	need_corpus quotes
	cd "$CORPUS/gce-cos85"
	refuses 1 "no log explains sha256 PCR 10;" cel-verify --evidence attestation.pb --key ak.pem --nonce 9009
	for bank in sha1 sha256 sha384; do
		exits 0 cel-verify --evidence attestation.pb --key ak.pem --nonce 9009 --register 0-9,11-23 --bank $bank
	done
	exits 0 cel-verify --quote quote.msg --signature quote.sig --key ak.tpm2b --nonce 9009 --values quote.pcrs \
		--register 0-9 --check-content eventlog.bin
	cd "$CORPUS/gce-windows"
	exits 0 cel-verify --evidence attestation.json --key <(jq -r .AK.Public attestation.json | base64 -d) --skip nonce
	cd "$CORPUS"
	tail -c +1259 tdx/quote.dat | tr -d '\0' | awk '/BEGIN/ { n++ } n == 3' >"$BATS_TEST_TMPDIR/intel.pem"
	set -- cel-verify --ca "$BATS_TEST_TMPDIR/intel.pem" --skip nonce --at 2026-12-01 --check-content
	exits 0 "$@" --quote tdx/quote.dat tdx/ccel.bin
	refuses 1 "another value for RTMR2" "$@" --quote tdx/quote.dat tdx/ccel-other.bin
	exits 0 "$@" --quote dstack/quote.dat dstack/event_log.json
	need_python cbor2
	"$PYTHON" -c 'import cbor2, sys
message = cbor2.load(sys.stdin.buffer)
sys.stdout.buffer.write(cbor2.loads(getattr(message, "value", message)[2])["cabundle"][0])' \
		<nitrotpm/document.cbor >"$BATS_TEST_TMPDIR/aws.der"
	exits 1 cel-verify --json --quote nitrotpm/document.cbor --ca "$BATS_TEST_TMPDIR/aws.der" --at @1770113522 \
		--nonce 230af3f7c0ec43ccf99a4cab47ac61469a36ea74b1e79740fdf8ccfc8f56161a
	same "$(jq -c '[.checks[] | select(.verdict != "pass").name]' <<<"$output")" '["registers"]'
	cd linux-6.12
	exits 0 cel-replay --check-content --expect pcrs.txt binary_bios_measurements ascii_runtime_measurements
	contains "$output" "boot_aggregate: matches PCR 0-9"
}
