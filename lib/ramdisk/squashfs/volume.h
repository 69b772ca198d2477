/* An open SquashFS image: its inodes, and their data and attributes. Only for this folder. */
#ifndef BS_RAMDISK_SQUASHFS_VOLUME_H
#define BS_RAMDISK_SQUASHFS_VOLUME_H

#include <sqfs/inode.h>
#include <sqfs/meta_reader.h>

#include "ramdisk/squashfs/file.h"
#include "ramdisk/squashfs/walk.h"

/* Equal files share their data, so reading goes back and forth among the shared blocks. */
#define BS_SQUASHFS_CACHED 8

/* Zero it. It must not move once it is open. */
struct bs_squashfs_volume {
	struct bs_squashfs_walk *walk;
	struct bs_error *err;
	struct bs_squashfs_file file;
	sqfs_super_t super;
	sqfs_compressor_t *lenient; /* the library's, which `strict` calls */
	struct bs_squashfs_unpacker {
		sqfs_compressor_t calls;
		const struct bs_squashfs_volume *volume;
	} strict;
	sqfs_id_table_t *ids;
	sqfs_frag_table_t *fragments;
	sqfs_xattr_reader_t *xattr_ids;
	sqfs_meta_reader_t *inodes, *listings, *exports, *xattrs;
	uint64_t export_pointer, export_block; /* the part of that table that was used last */
	uint64_t xattr_start, expanded;
	bool xattrs_lost; /* the reader could not go back to where it was */
	uint8_t *packed, *block;
	struct bs_squashfs_fragment {
		uint8_t *data;
		size_t len;
		uint32_t index;
	} cache[BS_SQUASHFS_CACHED];
};

/* Close it either way. Every call leaves its error in `e`. */
int bs_squashfs_volume_open(struct bs_squashfs_volume *v, struct bs_squashfs_walk *walk,
                            struct bs_error *e);

/* Fails for a limit of ours on `what`. */
int bs_squashfs_volume_exceed(struct bs_squashfs_volume *v, const char *what, uint64_t limit);

/* For sqfs_free. */
sqfs_inode_generic_t *bs_squashfs_volume_inode(struct bs_squashfs_volume *v, uint64_t reference);

/* Fails if the table for finding inodes by number, which an overlay uses, has another place. */
int bs_squashfs_volume_check_export(struct bs_squashfs_volume *v, uint32_t number,
                                    uint64_t reference);

/* Sets the attributes in `entry`. What they point to lives in `arena`. */
int bs_squashfs_volume_describe(struct bs_squashfs_volume *v, const sqfs_inode_generic_t *inode,
                                struct bs_arena *arena, struct bs_squashfs_entry *entry);

/* Passes a regular file's data to the walk's callback. */
int bs_squashfs_volume_data(struct bs_squashfs_volume *v, const sqfs_inode_generic_t *inode,
                            void *handle);

void bs_squashfs_volume_close(struct bs_squashfs_volume *v);

#endif
