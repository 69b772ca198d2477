/* What the reader of a SquashFS image is given, and what it passes on. */
#ifndef BS_RAMDISK_SQUASHFS_WALK_H
#define BS_RAMDISK_SQUASHFS_WALK_H

#include "ramdisk/read/files.h"
#include "ramdisk/squashfs/format.h"

/* Valid during the callback. */
struct bs_squashfs_entry {
	void *dir;        /* the handle of its directory, or NULL for the root */
	const char *name; /* empty for the root */
	bool linked;      /* it is a further hard link, and of the rest has only these two: */
	void *same_as;    /* the handle of the first name */
	uint64_t size;
	uint32_t mode, uid, gid, mtime, major, minor;
	const char *target;
	const struct bs_kernel_xattr *xattrs;
	size_t xattr_count;
};

struct bs_squashfs_walk {
	struct bs_range image;
	uint64_t max_size; /* of the data that is read */
	/* Sets a handle of the caller's. If that stays NULL, data and contents are passed over. */
	int (*entry)(void *context, const struct bs_squashfs_entry *entry, void **handle,
	             struct bs_error *e);
	/* Gets a regular file's data in order, and an empty block at its end. */
	int (*data)(void *context, void *handle, struct bs_span block, struct bs_error *e);
	void *context;

	bool unsupported; /* it failed on a limit of this build, and the image may be good */
};

#endif
