/* A file without its names: its attributes, and where its data lies. */
#ifndef BS_OCI_INODE_H
#define BS_OCI_INODE_H

#include <sys/stat.h>

#include "core/memory.h"
#include "io/source.h"

/* A part of a sparse file that is no hole. The parts are stored back to back. */
struct bs_extent {
	uint64_t offset, len;
};

/* A file of this machine, as it was when it was listed. */
struct bs_host_file {
	const char *path;
	dev_t device;
	ino_t number;
	struct timespec mtime;
};

/* Of a file's extended attributes only the capability is kept. The rest is for a warning. */
struct bs_inode_xattrs {
	bool capable;
	struct bs_span capability; /* empty if it is not to be kept */
	const char *other;         /* the name of one of the others, or NULL */
};

enum bs_inode_data {
	BS_DATA_MEMORY,
	BS_DATA_STORED,
	BS_DATA_SPARSE,
	BS_DATA_HOST,
	BS_DATA_EDITED,
};

struct bs_inode {
	uint32_t mode; /* type and permissions, as in st_mode */
	uint32_t uid, gid;
	uint32_t major, minor;
	uint8_t where; /* enum bs_inode_data */
	bool has_mtime;
	int64_t mtime;
	uint64_t size;
	union {
		const char *memory; /* always so for a symbolic link, whose target ends in a NUL */
		const struct bs_host_file *host;
		struct {
			const struct bs_input *input;
			uint64_t offset;
			const struct bs_extent *extents; /* ends with one of no length */
		} stored;
		struct {
			struct bs_span head;
			const struct bs_inode *rest;
		} edited;
	};
	struct bs_inode_xattrs *xattrs; /* or NULL */
	/* For the archive writer: how many names it has, and where the first and last stand. */
	uint32_t links, first, last;
};

#define BS_XATTR_CAPABILITY "security.capability"
#define BS_XATTR_CAPABILITY_MAX 24

/* A stretch of data: in memory, in an input, or zeros if both are NULL. */
struct bs_piece {
	const void *memory;
	struct bs_range range;
};

typedef int bs_piece_fn(void *context, const struct bs_piece *piece, struct bs_error *e);

/* Passes on the whole data, in order. A piece is valid only during the call. */
int bs_inode_read(const struct bs_inode *inode, bs_piece_fn *take, void *context,
                  struct bs_error *e);

/* Copies `len` bytes from `offset` within the piece. */
int bs_inode_read_piece(const struct bs_piece *piece, uint64_t offset, void *out, size_t len,
                        struct bs_error *e);

/* Copies `len` bytes from `offset`. What lies beyond the end reads as zeros. */
int bs_inode_peek(const struct bs_inode *inode, uint64_t offset, void *out, size_t len,
                  struct bs_error *e);

/* Appends the data of a text file to `out`. `name` is for messages. */
int bs_inode_load(const struct bs_inode *inode, const char *name, struct bs_buf *out,
                  struct bs_error *e);

/* A copy of a regular file, in `arena`, with `head` in the place of as many of its first bytes. */
struct bs_inode *bs_inode_with_head(const struct bs_inode *inode, struct bs_span head,
                                    struct bs_arena *arena, struct bs_error *e);

/* Takes note of an extended attribute, in `arena`. */
int bs_inode_note_xattr(struct bs_inode *inode, const char *name, struct bs_span value,
                        struct bs_arena *arena, struct bs_error *e);

/* The value of a regular file's capability attribute. It is empty unless Linux would take it. */
struct bs_span bs_inode_capability(const struct bs_inode *inode);

/* Fails unless `st` still describes the file. */
int bs_inode_check_host(const struct bs_host_file *file, const struct stat *st, struct bs_error *e);

#endif
