/* Listing the root file system that the kernel would assemble from an image's ramdisks. */
#ifndef BS_RAMDISK_READ_LISTING_H
#define BS_RAMDISK_READ_LISTING_H

#include "ramdisk/read/files.h"
#include "text/json.h"
#include "text/parse.h"

/* "file", "directory", "symlink", "char", "block", "fifo" or "socket". */
const char *bs_listing_type_name(const struct bs_kernel_inode *inode);

/* The path, escaped for a terminal, or as a JSON string. */
void bs_listing_print_path(FILE *stream, const struct bs_kernel_file *file);
json_t *bs_listing_path_json(const struct bs_kernel_file *file, struct bs_error *e);

/* "NAME=HEX" for each extended attribute, with spaces between. */
void bs_listing_print_xattrs(FILE *stream, const struct bs_kernel_file *file);

/* One line a file: mode, owner, size, mtime, SHA-256 or "-", path, any link and attributes. */
void bs_listing_print(FILE *stream, const struct bs_kernel_files *tree);

/* An object for one file, which is the caller's. */
json_t *bs_listing_file_json(const struct bs_kernel_file *file, struct bs_error *e);

/* Warns of the first few entries that the kernel would drop, and counts the rest. */
void bs_listing_warn_dropped(const char *name, const struct bs_kernel_files *tree,
                             const struct bs_error *e);

#endif
