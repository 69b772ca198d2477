/* Comparing two enclave images: their sections, and the files in their ramdisks. */
#ifndef BS_ENCLAVE_DIFF_DIFF_H
#define BS_ENCLAVE_DIFF_DIFF_H

#include "enclave/diff/sections.h"
#include "ramdisk/read/kernel-tree.h"
#include "ramdisk/read/tree-diff.h"

struct bs_diff_side {
	struct bs_input in;
	struct bs_eif eif;
	/* The rest is set only where the joined ramdisks differ. */
	struct bs_scan_result scan;
	struct bs_kernel_tree *assembly;
	const struct bs_kernel_files *tree;
	bool unpacked; /* to the end */
	struct bs_error err;
};

/* A zeroed one is empty. */
struct bs_diff {
	struct bs_diff_side a, b;
	struct bs_eif_changes image;
	struct bs_tree_diff files;
	json_t *unmeasured; /* see enclave/diff/unmeasured.h */
};

/* Free `diff` either way. */
int bs_diff_images(struct bs_diff *diff, const char *path_a, const char *path_b,
                   struct bs_error *e);
/* Whether the kernel, the command line or a ramdisk differs, or their order. */
bool bs_diff_is_measured(const struct bs_diff *diff);
void bs_diff_free(struct bs_diff *diff);

#endif
