/* A file of ours as libsquashfs takes one, and its failures in our words. Only for this folder. */
#ifndef BS_RAMDISK_SQUASHFS_FILE_H
#define BS_RAMDISK_SQUASHFS_FILE_H

#include <sqfs/compressor.h>
#include <sqfs/io.h>
#include <sqfs/super.h>

#include "io/source.h"

#define BS_SQUASHFS_NO_INDEX UINT32_MAX

struct bs_squashfs_file {
	sqfs_file_t calls;
	struct bs_range range; /* its length follows what is written */
	struct bs_error *err;
};

/* One that is written must be a scratch file. Its callbacks leave their errors in `e`. */
struct bs_squashfs_file bs_squashfs_file_on(struct bs_range range, struct bs_error *e);

/* Returns 0 if the library's `result` is no failure. `what` is the part that it worked on. */
int bs_squashfs_check(int result, const char *what, struct bs_error *e);
/* The same for an object that the library has made, or not. */
void *bs_squashfs_made(void *object, struct bs_error *e);

/* Returns the library's result. A `level` of 0 gives one that unpacks. */
int bs_squashfs_compressor(const sqfs_super_t *super, int level, sqfs_compressor_t **out);

#endif
