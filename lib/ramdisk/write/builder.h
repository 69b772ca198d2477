/* A ramdisk while it is put together. Only for this folder. */
#ifndef BS_RAMDISK_WRITE_BUILDER_H
#define BS_RAMDISK_WRITE_BUILDER_H

#include "oci/host.h"
#include "ramdisk/write/newc.h"
#include "ramdisk/write/recipe.h"

struct bs_ramdisk {
	struct bs_container *container; /* borrowed; NULL for the bootstrap ramdisk */
	struct bs_tree *tree;           /* the image's, or else ours */
	struct bs_tree *outer;          /* ours: the root image and what lies beside it, or NULL */
	struct bs_host host;            /* the files that were added */
	struct bs_newc newc;
	struct bs_ramdisk_needs needs;
};

#endif
