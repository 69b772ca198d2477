/* The file tree that the kernel would assemble from ramdisks, by the rules of its unpacker. */
#ifndef BS_RAMDISK_READ_KERNEL_TREE_H
#define BS_RAMDISK_READ_KERNEL_TREE_H

#include "ramdisk/read/files.h"
#include "ramdisk/read/scan.h"

struct bs_kernel_tree;

/*
 * Scans as bs_scan_read does, and tells `lost` of each entry that the kernel would drop. It keeps
 * only directories, symbolic links and hard-linked files, and hashes nothing. The result's
 * memory includes what the init copies out of a root image.
 */
int bs_kernel_tree_check(const struct bs_scan_input *input, bs_scan_lost_fn *lost, void *context,
                         struct bs_scan_result *result, struct bs_error *e);

/* The same for a visitor, which is shown the entries that the kernel keeps. It needs all callbacks.
 */
int bs_kernel_tree_watch(const struct bs_scan_input *input, const struct bs_scan_visitor *watcher,
                         struct bs_scan_result *result, struct bs_error *e);

/* An empty tree that keeps every file. */
struct bs_kernel_tree *bs_kernel_tree_create(struct bs_error *e);

/* Scans as bs_scan_read does, into the tree. The files of a root image appear under /rootfs. */
int bs_kernel_tree_unpack(struct bs_kernel_tree *tree, const struct bs_scan_input *input,
                          struct bs_scan_result *result, struct bs_error *e);

/* Call it once, after the scan, even one that stopped early: the kernel also keeps what it has. */
const struct bs_kernel_files *bs_kernel_tree_finish(struct bs_kernel_tree *tree,
                                                    struct bs_error *e);

void bs_kernel_tree_free(struct bs_kernel_tree *tree);

#endif
