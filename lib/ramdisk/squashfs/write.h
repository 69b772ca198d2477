/* Writes a tree as a SquashFS image, as bootseal-ramdisk(5) lays it out. */
#ifndef BS_RAMDISK_SQUASHFS_WRITE_H
#define BS_RAMDISK_SQUASHFS_WRITE_H

#include "ramdisk/squashfs/format.h"
#include "ramdisk/write/newc.h"

struct bs_squashfs_job {
	const struct bs_tree *tree;
	const struct bs_newc *newc; /* which says what time a file has */
	struct bs_compression compression;
	uint64_t max_size; /* of all data */
};

/* Once for a tree, into an empty scratch file, whose size it sets. */
int bs_squashfs_write(const struct bs_squashfs_job *job, struct bs_input *scratch,
                      struct bs_error *e);

#endif
