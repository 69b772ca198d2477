/*
 * Writes a tree as a newc archive. The bytes are measured, and users pin the measurement:
 * bootseal-ramdisk(5) states every one of them, and none may ever change.
 */
#ifndef BS_RAMDISK_WRITE_NEWC_H
#define BS_RAMDISK_WRITE_NEWC_H

#include "oci/tree.h"

/* Zero it, and set the members above `nodes`. */
struct bs_newc {
	int64_t mtime;    /* of every entry... */
	bool keep_mtimes; /* ...or of those that have none of their own */
	/* Unless NULL, has the last word before the trailer, so that a pipe's reader sees a
	 * failure. */
	int (*confirm)(const void *context, struct bs_error *e);
	const void *context;
	struct bs_node **nodes;
	size_t count;
	uint64_t size;
};

/* The time that the archive gives to a file. */
int64_t bs_newc_mtime(const struct bs_newc *newc, const struct bs_inode *inode);

/* Fails, naming no place, for a time or a device that neither newc nor SquashFS can hold. */
int bs_newc_check_attributes(const struct bs_newc *newc, const struct bs_inode *inode,
                             struct bs_error *e);

/* Orders the entries, checks that newc can hold each, and finds the size. Once for a tree. */
int bs_newc_plan(struct bs_newc *newc, const struct bs_tree *tree, struct bs_error *e);

int bs_newc_write(const struct bs_newc *newc, const struct bs_drain *drain, struct bs_error *e);

void bs_newc_free(struct bs_newc *newc);

#endif
