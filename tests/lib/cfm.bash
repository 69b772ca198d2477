# Writes CFM sources and device logs. Digests are of short words, so that tests can name them.

# sha WORD [BITS]
sha() {
	printf %s "$1" | "sha${2:-256}sum" | cut -d ' ' -f 1
}

# component FILE RULE...: of type $TYPE, for $PROTOCOL, with hashes of $BITS bits and any $ATTRS.
component() {
	local file=$1 hash=SHA${BITS:-256}
	shift
	{
		echo "<CFMComponent type=\"${TYPE:-nic}\" attestation_protocol=\"${PROTOCOL:-SPDM}\"" \
			"slot_num=\"0\" transcript_hash_type=\"$hash\" measurement_hash_type=\"$hash\" ${ATTRS:-}>"
		printf '%s\n' "$@" '</CFMComponent>'
	} >"$file"
}

digests() {
	local word
	for word; do printf '<Digest>%s</Digest>' "$(sha "$word" "${BITS:-256}")"; done
}

# measurement PMR ID WORD...
measurement() {
	echo "<Measurement pmr_id=\"$1\" measurement_id=\"$2\">$(digests "${@:3}")</Measurement>"
}

# pmr_digest PMR HEX...
pmr_digest() {
	echo "<PMRDigest pmr_id=\"$1\">$(printf '<Digest>%s</Digest>' "${@:2}")</PMRDigest>"
}

# allow CHECK VALUE...: in byte order $ORDER, under any $MASK.
allow() {
	echo "<AllowableData><Endianness>${ORDER:-Little}Endian</Endianness><Check>$1</Check>$(
		printf '<Data>%s</Data>' "${@:2}"
	)${MASK:+<Bitmask>$MASK</Bitmask>}</AllowableData>"
}

# data PMR ID ALLOWABLE-DATA...
data() {
	echo "<MeasurementData pmr_id=\"$1\" measurement_id=\"$2\">${*:3}</MeasurementData>"
}

# ids CHECK ID...
ids() {
	echo "<ManifestID>${ORDER:+<Endianness>${ORDER}Endian</Endianness>}<Check>$1</Check>$(
		printf '<ID>%s</ID>' "${@:2}"
	)</ManifestID>"
}

# gen ARGUMENT...: builds out.cfm, in format $FORMAT, of the types nic (ID 7) and psu (ID 9).
gen() {
	echo '{"nic": 7, "psu": 9, "fan": 11}' >map.json
	echo "<CFM sku=\"Test\" format_version=\"${FORMAT:-2}\"><Component>nic</Component>${ALSO:+<Component>$ALSO</Component>}</CFM>" >cfm.xml
	cfm-gen --id 1 --selection cfm.xml --map map.json -o out.cfm "$@"
}

# le VALUE BYTES: in hex.
le() {
	local i
	for ((i = 0; i < $2; i++)); do printf %02x $((($1 >> 8 * i) & 255)); done
}

# elements FILE: a line "TYPE HEX" for each element after the platform ID and the first component.
elements() {
	local i entry count=$((0x$(hex_at "$1" 12 1)))
	for ((i = 2; i < count; i++)); do
		entry=$(hex_at "$1" $((16 + 8 * i)) 8)
		echo "${entry:0:2} $(hex_at "$1" $((0x${entry:10:2}${entry:8:2})) $((0x${entry:14:2}${entry:12:2})))"
	done
}

# The data of a log entry "PMR:WORD" or "PMR:0xHEX", in hex.
entry_data() {
	case ${1#*:} in
	0x*) echo "${1#*:0x}" ;;
	*) printf %s "${1#*:}" | od -An -v -tx1 | tr -d ' \n' ;;
	esac
}

sha_of_hex() {
	unhex "$1" | sha256sum | cut -d ' ' -f 1
}

# extend START ENTRY...: the PMR's value.
extend() {
	local value=$1 entry
	for entry in "${@:2}"; do value=$(sha_of_hex "$value$(sha_of_hex "$(entry_data "$entry")")"); done
	echo "$value"
}

ZERO=$(le 0 32)

# attestation_log ENTRY...: each PMR starts at $START, or else at zero.
attestation_log() {
	local entry pmr values=() counts=() id=0
	for entry; do
		pmr=${entry%%:*}
		values[pmr]=$(extend "${values[pmr]:-${START:-$ZERO}}" "$entry")
		unhex "cb5900$(le $id 4)0a000000$(le $((pmr << 8 | counts[pmr])) 4)010000000b00$(
			sha_of_hex "$(entry_data "$entry")"
		)20000000${values[pmr]}"
		id=$((id + 1))
		counts[pmr]=$((counts[pmr] + 1))
	done
}

# tcg_log ENTRY...
tcg_log() {
	local entry bytes
	unhex "0000000003000000$(le 0 20)21000000$(entry_data ':Spec ID Event03')000000000000020002010000000b00200000"
	for entry; do
		bytes=$(entry_data "$entry")
		unhex "$(le "${entry%%:*}" 4)0a000000010000000b00$(sha_of_hex "$bytes")$(le $((${#bytes} / 2)) 4)$bytes"
	done
}
