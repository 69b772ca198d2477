/* The file tree that the kernel would assemble from ramdisks, by the rules of its unpacker. */
#ifndef BS_CPIO_ASSEMBLE_H
#define BS_CPIO_ASSEMBLE_H

#include "cpio/scan.h"

#define BS_ASSEMBLY_MAX_ENTRIES 8000000
#define BS_ASSEMBLY_MAX_NAME_BYTES ((uint64_t)1 << 30)
#define BS_ASSEMBLY_DIGEST_SIZE 32

struct bs_assembled_inode {
	uint32_t mode, uid, gid, mtime, size;
	uint32_t major, minor;                   /* of a device */
	uint32_t names;                          /* above 1 for hard links */
	uint8_t sha256[BS_ASSEMBLY_DIGEST_SIZE]; /* of a regular file */
	const char *target;                      /* of a symbolic link */
	const char *first_name;                  /* the least of its paths */
	const char *text; /* the contents of a short /cmd, /env, /user or /workdir, else NULL */
};

struct bs_assembled_file {
	const char *path; /* absolute, and free of links */
	struct bs_assembled_inode *inode;
	uint32_t position; /* of the last entry that named it */
};

/* An entry that the kernel would skip without a word. */
struct bs_dropped_entry {
	const char *name, *why;
};

/* All of it belongs to the assembly. */
struct bs_assembled_tree {
	struct bs_assembled_file **files; /* sorted bytewise by path */
	size_t count;
	struct bs_dropped_entry *dropped;
	size_t dropped_count;
};

struct bs_assembly;

/* Sets the callbacks and the context of `scan`, which the caller then runs. */
struct bs_assembly *bs_assembly_new(struct bs_scan *scan, struct bs_error *e);

/* Call it once, after the scan, even one that stopped early: the kernel also keeps what it has. */
const struct bs_assembled_tree *bs_assembly_finish(struct bs_assembly *assembly,
                                                   struct bs_error *e);

void bs_assembly_free(struct bs_assembly *assembly);

#endif
