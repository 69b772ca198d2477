# The static file's own iconv, against glibc's.
# shellcheck disable=SC2154 # bats sets output and stderr
load ../lib/common

NAMES=(ascii latin1 ISO-8859-15 cp437 windows-125{0..8} koi8-r macintosh Shift_JIS cp932 EUC-JP gb2312 gbk
	Big5 cp950 EUC-KR cp949)

setup_file() {
	getconf GNU_LIBC_VERSION >/dev/null 2>&1 && [ -f "$BUILDDIR/Makefile" ] || return 0
	! grep -qs ld-musl "$BUILDDIR/bin/bootseal" || return 0
	local sources=$SRCDIR/build-aux/static
	cd "$BATS_FILE_TMPDIR" || return
	cc -o make-charsets "$sources/make-charsets.c"
	printf '%s//\n' "${NAMES[@]^^}" ANSI_X3.4-1968 UTF-7 IBM930 GB18030 | ./make-charsets >charsets.c
	# shellcheck disable=SC2016 # make expands it
	printf '%s\n' 'charsets-check: ; $(COMPILE) $(LDFLAGS) $(FILES) $(LDADD)' |
		make -s -C "$BUILDDIR" -f Makefile -f - charsets-check FILES="-I'$sources' -o '$PWD/check' \
			'$PWD/charsets.c' '$sources/iconv.c' '$SRCDIR/tests/lib/charsets-check.c'"
}

setup() {
	CHECK=$BATS_FILE_TMPDIR/check
	[ -x "$CHECK" ] || skip "this needs glibc and a build tree"
}

@test "random text in pieces gives what glibc gives" {
	for name in "${NAMES[@]}" iso-2022-jp UTF-{16,32}{LE,BE}; do
		exits 0 "$CHECK" 20000 "$name"
		[ "${output% *}" -gt 100 ]
		[ "${output#* }" -gt 100 ]
	done
}

@test "an encoding that no table can hold is unknown, and not misread" {
	for name in UTF-7 IBM930 GB18030 'LATIN1 ' ''; do
		refuses 1 "$name: cannot open" "$CHECK" 1 "$name"
	done
}
