/* How two assembled trees differ. */
#ifndef BS_RAMDISK_READ_TREE_DIFF_H
#define BS_RAMDISK_READ_TREE_DIFF_H

#include "ramdisk/read/files.h"

enum bs_change_kind {
	BS_CHANGE_ADDED,
	BS_CHANGE_REMOVED,
	BS_CHANGE_TYPE,
	BS_CHANGE_CONTENT,
	BS_CHANGE_MODE,
	BS_CHANGE_OWNER,
	BS_CHANGE_MTIME,
	BS_CHANGE_LINK, /* a symbolic link's target, or which names are hard links */
	BS_CHANGE_DEVICE,
	BS_CHANGE_ORDER, /* one of the fewest entries whose moving explains the other order */
	BS_CHANGE_XATTRS,
	BS_CHANGE_KINDS,
};

struct bs_file_change {
	const struct bs_kernel_file *a, *b; /* one is NULL if the file was added or removed */
	unsigned kinds;                     /* bit N: enum bs_change_kind N */
};

/* A zeroed one is empty. It borrows from the trees. */
struct bs_tree_diff {
	const struct bs_kernel_files *a, *b;
	struct bs_tree_diff_pair *changes;
	size_t count;
	size_t totals[BS_CHANGE_KINDS];
};

/* The name of the constant in lower case, such as "added". */
const char *bs_tree_diff_kind_name(enum bs_change_kind kind);

int bs_tree_diff_compare(struct bs_tree_diff *out, const struct bs_kernel_files *a,
                         const struct bs_kernel_files *b, struct bs_error *e);
/* They are sorted by path. */
struct bs_file_change bs_tree_diff_change(const struct bs_tree_diff *diff, size_t index);
void bs_tree_diff_free(struct bs_tree_diff *changes);

#endif
