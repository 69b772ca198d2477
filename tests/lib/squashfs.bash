# For the tests of SquashFS roots.

# need_squashfs: skips the test unless the build can make and read a root image.
need_squashfs() {
	grep -qs 'define HAVE_SQUASHFS' "$BUILDDIR/config.h" || skip "built without libsquashfs"
}

# need_unsquashfs: the same, and for the judge.
need_unsquashfs() {
	need_squashfs
	need unsquashfs
	[[ $(unsquashfs -help 2>&1) == *-pseudo-file* ]] || skip "unsquashfs is older than 4.5"
}

# squash_layers LAYER...: as flatten, with a root image, which is also left as root.squashfs.
squash_layers() {
	image make image.tar "$APP" "$@"
	cpio-mkramdisk --root-format squashfs -o out.cpio image.tar || return
	image cat out.cpio rootfs.squashfs >root.squashfs
}
