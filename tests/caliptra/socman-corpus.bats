#!/usr/bin/env bats
# The Caliptra programs against the reference's manifests and NIST's vectors.
load ../lib/common
load ../lib/socman

# case_layout CASE
case_layout() {
	jq -r 'if .layout == "spec" then "spec-2024" elif .layout | startswith("2.") | not then .layout
		elif .slots == 80 then "atm2" else "atm2-127" end' "$1/case.json"
}

# cases FILTER: the folders whose case.json passes a jq filter.
cases() {
	jq -r "select($1) | input_filename | rtrimstr(\"/case.json\")" "$CORPUS"/*/case.json
}

# blank_signatures CASE FILE: prints the file in hex, less the case's signature ranges.
blank_signatures() {
	local offset length copy=blanked.${2##*/}
	cat "$2" >"$copy"
	while read -r offset length; do
		head -c "$length" /dev/zero | dd of="$copy" bs=4 seek=$((offset / 4)) conv=notrunc status=none
	done < <(jq -r '.signature_ranges[] | join(" ")' "$1/case.json")
	od -Ad -tx1 "$copy"
}

# build_case CASE KEY_DIR [OPTION]...: builds out.bin, and compares it outside the signatures.
build_case() {
	local args
	mapfile -t args < <(jq -r '.args[], if .pqc == "none" then "--pqc=none" else empty end,
		if .slots == 127 and .pad_to == 1 then "--pad=1" else empty end' "$1/case.json")
	[[ $(case_layout "$1") =~ ^(atm2|owner)$ ]] || args+=(--layout "$(case_layout "$1")")
	exits 0 socman-gen "${args[@]}" --key-dir "$2" --config "$1/config.toml" --out out.bin "${@:3}"
	diff <(blank_signatures "$1" out.bin) <(blank_signatures "$1" "$1/expected.bin") || fail "$1"
}

verify_case() {
	exits 0 socman-verify --config "$1/config.toml" --key-dir "$CORPUS/keys" out.bin
}

# vectors KIND COUNT FIELDS FILE...
vectors() {
	jq -r ".tests[] | $3 | join(\",\")" "${@:4}" | sed 's/true$/01/; s/false$/00/' >vectors
	same "$("$UNIT/pqc" "$1" <vectors)" "$2"
}

@test "every manifest gets the corpus's layout, algorithm and list of faults" {
	need_corpus caliptra
	local case count=0
	for case in $(cases true); do
		exits "$(jq 'if .valid then 0 else 1 end' "$case/case.json")" socman-verify --json \
			--config "$case/config.toml" --key-dir "$CORPUS/keys" "$case/expected.bin"
		# The corpus lists the firmware's faults, and firmware knows no config.
		same "$case: $(failed_checks | sed -E 's/\bconfig ?//g; s/ $//')" "$case: $(jq -r '.fails | sort | join(" ")' "$case/case.json")"
		same "$(jq -r .layout <<<"$output")" "$(case_layout "$case")"
		[[ $case == *truncated ]] || same "$(jq .pqc <<<"$output")" "$(jq .pqc "$case/case.json")"
		count=$((count + 1))
	done
	[ "$count" -ge 39 ]
}

@test "sparse-key and ECC-only configs give the reference's bytes" {
	need_corpus caliptra
	local case count=0
	for case in $(cases '.from_config and (.lms_tree == "sparse" or .pqc == "none")'); do
		build_case "$case" "$CORPUS/keys" --reuse-test-lms-leaf
		verify_case "$case"
		count=$((count + 1))
	done
	[ "$count" -ge 8 ]
}

@test "full-tree configs give the reference's bytes once their keys are adopted" {
	need_corpus caliptra
	local case key count=0
	cp -r "$CORPUS/keys" keys
	chmod -R u+w keys
	for key in keys/*-lms-full-priv.bin; do
		socman-keygen --adopt "$key" --next-leaf 32700 --public-key "${key/priv/pub}"
	done
	for case in $(cases '.from_config and .lms_tree == "full"'); do
		build_case "$case" keys
		verify_case "$case"
		count=$((count + 1))
	done
	[ "$count" -ge 5 ]
}

@test "ML-DSA configs give the reference's bytes, and take its signatures" {
	need_corpus caliptra
	local case name count=0
	for case in $(cases '.from_config and .pqc == "mldsa"'); do
		build_case "$case" "$CORPUS/keys" --role all.ecc
		for name in $(field out.bin '.signatures | with_entries(select(.value.state == "open")) | keys[]'); do
			field "$case/expected.bin" ".signatures[\"$name\"].bytes" >signature.hex
			exits 0 socman-sign --config "$case/config.toml" --key-dir "$CORPUS/keys" \
				--role "$name" --signature signature.hex -o out.bin out.bin
		done
		verify_case "$case"
		count=$((count + 1))
	done
	[ "$count" -ge 6 ]
}

@test "ML-DSA signatures equal the reference's" {
	need_corpus caliptra
	need_mldsa
	local case count=0 filter='.signatures | with_entries(select(.key | endswith("mldsa")))'
	for case in $(cases '.from_config and .pqc == "mldsa"'); do
		build_case "$case" "$CORPUS/keys"
		verify_case "$case"
		same "$(field out.bin "$filter")" "$(field "$case/expected.bin" "$filter")"
		count=$((count + 1))
	done
	[ "$count" -ge 6 ]
}

@test "configs that the reference turns into unusable manifests are refused" {
	need_corpus caliptra
	local gen=(socman-gen create-auth-man --version 2 --svn 1 --key-dir "$CORPUS/keys" --out out.bin)
	refuses 1 "has 0 entries" "${gen[@]}" --flags 1 --config "$CORPUS/bad-v21-zero-entries/config.toml"
	refuses 1 "firmware needs vendor_keys.ecc" "${gen[@]}" --flags 0 \
		--config "$CORPUS/bad-v21-no-vendor-keys/config.toml"
	refuses 1 "sparse test key" "${gen[@]}" --flags 1 --config "$CORPUS/v21-lms/config.toml"
	refuses 1 "state is missing" "${gen[@]}" --flags 1 --config "$CORPUS/v21-full-tree/config.toml"
	[ ! -e out.bin ]
}

@test "a short collection and changed unsigned bytes draw warnings" {
	need_corpus caliptra
	exits 0 socman-verify --self-consistency "$CORPUS/v21-compact/expected.bin"
	contains "$output" "recovery boot"
	exits 0 socman-verify --self-consistency --json "$CORPUS/v21-unsigned-bytes-changed/expected.bin"
	same "$(jq -c '[.warnings[].name | select(endswith("_id") | not)]' <<<"$output")" '["unsigned_bytes","unsigned_bytes"]'
}

@test "LMS keys and ML-DSA public keys are read in the PEM dialects" {
	need_corpus caliptra
	local form case=$CORPUS/owner-lms
	sed 's|owner-man-lms-sparse-\(p[a-z]*\)|pem-forms/&-upstream|' "$case/config.toml" >config.toml
	grep -q pem-forms config.toml
	cp "$case/case.json" "$case/expected.bin" .
	build_case . "$CORPUS/keys" --reuse-test-lms-leaf
	case=$CORPUS/owner-mldsa-32-entries
	cp -f "$case/case.json" "$case/expected.bin" .
	for form in upstream openssl; do
		sed "s|owner-man-mldsa-pub.bin|pem-forms/owner-man-mldsa-pub-$form.pem|" "$case/config.toml" >config.toml
		build_case . "$CORPUS/keys" --unsigned
	done
}

@test "ML-DSA private keys are read as a seed and in the PEM dialects" {
	need_corpus caliptra
	need_mldsa
	local key manifest=$CORPUS/owner-mldsa-32-entries/expected.bin
	for key in "$CORPUS"/keys/{owner-man-mldsa-seed.bin,pem-forms/owner-man-mldsa-priv-*.pem}; do
		socman-sign --force --role owner-man --pqc-key "$key" "$manifest" | cmp - "$manifest"
	done
}

@test "NIST: LMS verification" {
	need_corpus nist
	vectors lms-sigver 30 '[.publicKey, .message, .signature, .testPassed]' "$CORPUS"/lms-sigver*.json
}

@test "NIST: LMS key generation, up to height 15" {
	need_corpus nist
	vectors lms-keygen 13 'select(.lmsMode | endswith("H20") | not) | [.seed, .publicKey]' \
		"$CORPUS"/lms-keygen-*.json
}

@test "NIST: ML-DSA verification" {
	need_corpus nist
	vectors mldsa-sigver 15 '[.pk, .message, .context, .signature, .testPassed]' "$CORPUS/mldsa87-sigver.json"
}

@test "NIST: ML-DSA key generation and signing" {
	need_corpus nist
	need_mldsa
	vectors mldsa-keygen 25 '[.seed, .pk, .sk]' "$CORPUS/mldsa87-keygen.json"
	vectors mldsa-siggen 15 '[.sk, .message, .context, .signature]' "$CORPUS/mldsa87-siggen.json"
}
