#include "ramdisk/write/losses.h"

#include <stdlib.h>

#include "core/escape.h"
#include "oci/tree-sort.h"

#define MAX_WARNINGS 10

struct losses {
	bool squashfs;
	const char *source;
	size_t warnings, others;
	const struct bs_node *example; /* of the others */
	const char *example_name;
};

/* An overlay takes this device for the mark of a deleted file. */
static bool is_whiteout(const struct bs_inode *inode)
{
	return S_ISCHR(inode->mode) && inode->major == 0 && inode->minor == 0;
}

static bool loses_something(const struct bs_node *dir, bool squashfs)
{
	for (const struct bs_node *node = dir->children; node != NULL; node = node->sibling)
		if (node->inode != NULL &&
		    (node->inode->xattrs != NULL || (squashfs && is_whiteout(node->inode)) ||
		     loses_something(node, squashfs)))
			return true;
	return false;
}

static void warn_of_capability(const struct losses *l, const struct bs_node *node,
                               const struct bs_error *e)
{
	char room[BS_TREE_PATH_SIZE];
	const char *path = bs_tree_path(node, room);

	if (l->squashfs)
		bs_warn(e,
		        "%s: /%.400s loses its file capabilities (" BS_XATTR_CAPABILITY
		        "), which are malformed, are for a user namespace, or are not the image's own",
		        l->source, path);
	else
		bs_warn(e,
		        "%s: /%.400s loses its file capabilities (" BS_XATTR_CAPABILITY
		        "), which a ramdisk cannot hold; run it as root, or make it setuid, or use %s",
		        l->source, path, bs_term(e, "a SquashFS root"));
}

static void examine(struct losses *l, const struct bs_node *node, const struct bs_error *e)
{
	const struct bs_inode_xattrs *xattrs = node->inode->xattrs;
	char room[BS_TREE_PATH_SIZE];
	bool incapable;

	if (l->squashfs && is_whiteout(node->inode) && l->warnings++ < MAX_WARNINGS)
		bs_warn(e, "%s: /%.400s will be missing, since an overlay hides the device 0:0",
		        l->source, bs_tree_path(node, room));
	if (xattrs == NULL)
		return;
	incapable = xattrs->capable && !(l->squashfs && bs_inode_capability(node->inode).len > 0);
	if (incapable && l->warnings++ < MAX_WARNINGS) {
		warn_of_capability(l, node, e);
	} else if ((incapable || xattrs->other != NULL) && l->others++ == 0) {
		l->example = node;
		l->example_name = incapable ? BS_XATTR_CAPABILITY : xattrs->other;
	}
}

static void warn_of_others(const struct losses *l, const struct bs_error *e)
{
	const char *why = l->squashfs ? "a root image does not keep" : "a ramdisk cannot hold";
	char room[BS_TREE_PATH_SIZE], count[BS_NUMBER_TEXT];

	if (l->others == 1)
		bs_warn(e, "%s: /%.400s loses its extended attributes (%.100s), which %s",
		        l->source, bs_tree_path(l->example, room), l->example_name, why);
	else if (l->others > 1)
		bs_warn(e,
		        "%s: %s files lose their extended attributes, which %s; the first is /%.400s (%.100s)",
		        l->source, bs_count_text(count, l->others), why,
		        bs_tree_path(l->example, room), l->example_name);
}

int bs_losses_warn(const struct bs_tree *tree, bool squashfs, const char *source,
                   struct bs_error *e)
{
	struct losses l = { .squashfs = squashfs, .source = source };
	struct bs_node **nodes;
	size_t count;

	/* Sorting keeps the messages the same for every layering, but is seldom needed. */
	if (!loses_something(tree->root, squashfs))
		return 0;
	nodes = bs_tree_sort_nodes(tree, &count, e);
	if (nodes == NULL)
		return -1;
	for (size_t i = 0; i < count; i++)
		examine(&l, nodes[i], e);
	warn_of_others(&l, e);
	free(nodes);
	return 0;
}
