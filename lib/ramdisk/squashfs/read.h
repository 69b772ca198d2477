/*
 * Walks a SquashFS image. It refuses one in which Linux, looking a name up, could come to another
 * file than the listing shows.
 */
#ifndef BS_RAMDISK_SQUASHFS_READ_H
#define BS_RAMDISK_SQUASHFS_READ_H

#include "ramdisk/squashfs/walk.h"

/* A directory comes before its contents. Messages do not name the image. */
int bs_squashfs_read(struct bs_squashfs_walk *walk, struct bs_error *e);

#endif
