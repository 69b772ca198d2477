# For the tests of cpio-mkramdisk. image.py says how layers are written.

setup() {
	enter_test_dir
	need_python tarfile
}

image() {
	"$PYTHON" "$SRCDIR/tests/lib/image.py" "$@"
}

# An executable at the path that images run by default.
# shellcheck disable=SC2034
APP='app=x,mode=755'

# flatten LAYER...: builds out.cpio from these layers, over one that holds the command.
flatten() {
	image make image.tar "$APP" "$@"
	cpio-mkramdisk -o out.cpio image.tar
}

# paths: those of out.cpio on one line, without the command and what every ramdisk gains.
paths() {
	image list out.cpio | cut -d' ' -f1 |
		grep -vxE 'app|dev|proc|run|sys|tmp|etc|etc/hosts' | paste -sd' '
}

# entry PATH: its type, mode, owner and group in out.cpio.
entry() {
	image list out.cpio | awk -v path="$1" '$1 == path { print $2, $3, $4, $5 }'
}

# member NAME: its data in out.cpio.
member() {
	image cat out.cpio "$1"
}

# refuses_layers MESSAGE LAYER...
refuses_layers() {
	local message=$1
	shift
	image make image.tar "$APP" "$@"
	refuses 1 "$message" cpio-mkramdisk -o refused.cpio image.tar
	[ ! -e refused.cpio ]
}

# noise KIB: that much text which compresses to about half, and is the same every time.
noise() {
	head -c $(($1 * 512)) /dev/zero |
		openssl enc -aes-128-ctr -K "$(printf %032d 0)" -iv "$(printf %032d 0)" |
		"$PYTHON" -c 'import sys; sys.stdout.write(sys.stdin.buffer.read().hex())'
}

# big_layer FILE KIB: a tar archive of the command and a file "big".
big_layer() {
	mkdir -p big.d
	noise "$2" >big.d/big
	install -m 755 /dev/null big.d/app
	chmod 644 big.d/big
	tar -cf "$1" --owner=0 --group=0 -C big.d app big
}
