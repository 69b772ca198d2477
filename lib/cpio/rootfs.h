/* Listing the root file system that the kernel would assemble from an image's ramdisks. */
#ifndef BS_CPIO_ROOTFS_H
#define BS_CPIO_ROOTFS_H

#include "core/json-list.h"
#include "cpio/assemble.h"

/* "file", "directory", "symlink", "char", "block", "fifo" or "socket". */
const char *bs_rootfs_type_name(const struct bs_assembled_inode *inode);

/* The first name of the file if this is a further hard link, else NULL. */
const char *bs_rootfs_hard_link(const struct bs_assembled_file *file);

/* One line a file: mode, owner, size, mtime, SHA-256 or "-", path, and any link. */
void bs_rootfs_print(FILE *stream, const struct bs_assembled_tree *tree);

/* An object for one file, which is the caller's, and a list of those, which borrows the tree. */
json_t *bs_rootfs_file_json(const struct bs_assembled_file *file, struct bs_error *e);
struct bs_json_list bs_rootfs_json(const char *key, const struct bs_assembled_tree *tree);

/* Warns of the first few entries that the kernel would drop, and counts the rest. */
void bs_rootfs_warn_dropped(const char *name, const struct bs_assembled_tree *tree,
                            const struct bs_error *e);

/* "2026-01-31T12:00:00Z". Returns `out`. */
#define BS_ROOTFS_TIME_TEXT 24
char *bs_rootfs_time_text(char out[BS_ROOTFS_TIME_TEXT], uint32_t seconds);

#endif
