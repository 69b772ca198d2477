# For the tests of eif-build, eif-boot, eif-diff and the init.

# Whatever nitro-cli has installed on this machine is not to be used.
export NITRO_CLI_BLOBS=

# fake_kernel FILE [aarch64]: something that has a kernel's header.
fake_kernel() {
	head -c 4096 /dev/zero >"$1"
	if [ "${2:-}" = aarch64 ]; then
		poke "$1" 8 0000200000000000
		poke "$1" 56 41524d64
	else
		poke "$1" 510 55aaeb66486472530f02
		poke "$1" 566 7f00
	fi
}

# need_init ARCH: sets INIT to the init that was built, or skips the test.
need_init() {
	INIT=$BUILDDIR/blobs/$1/init
	[ -f "$INIT" ] || skip "no init was built for $1"
}

# small_image FILE [CONFIG-JSON [ARCH]]: a container image whose programs are no real ones.
small_image() {
	echo 'not a program' >"$BATS_TEST_TMPDIR/stand-in"
	BUSYBOX=$BATS_TEST_TMPDIR/stand-in BUSYBOX_ARCH=${3:-amd64} \
		"$SRCDIR/build-aux/busybox-image" "$1" ${2:+"$2"}
}

# need_boot: sets KERNEL to a real x86_64 kernel, or skips the test.
need_boot() {
	KERNEL=${BOOTSEAL_KERNEL:-$BUILDDIR/kernel/bzImage}
	[ "$(uname -m)" = x86_64 ] || skip "the host's busybox is not for x86_64"
	[ -f "$KERNEL" ] || skip "no kernel at $KERNEL; build-aux/fetch-kernel gets one"
	need qemu-system-x86_64 busybox
}

# newc ENTRY...: see newc-spec.py.
newc() {
	need_python sys
	"$PYTHON" "$SRCDIR/tests/lib/newc-spec.py" "$@"
}

# script FILE LINE...: writes an executable shell script.
script() {
	local file=$1
	shift
	printf '%s\n' '#!/bin/sh' "$@" >"$file"
	chmod +x "$file"
}
