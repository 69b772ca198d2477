#include "ramdisk/read/tree-diff.h"

#include <stdlib.h>

#define NONE UINT32_MAX

/* A path, by its place in each tree. */
struct bs_tree_diff_pair {
	uint32_t a, b;
	unsigned kinds;
};

struct cursor {
	uint32_t a, b;
};

const char *bs_tree_diff_kind_name(enum bs_change_kind kind)
{
	static const char *const names[BS_CHANGE_KINDS] = {
		"added", "removed", "type",   "content", "mode",   "owner",
		"mtime", "link",    "device", "order",   "xattrs",
	};

	return names[kind];
}

static unsigned bit_if(bool differs, enum bs_change_kind kind)
{
	return differs ? 1U << kind : 0;
}

static bool same_xattrs(struct bs_kernel_extra a, struct bs_kernel_extra b)
{
	for (size_t i = 0; i < a.xattr_count && i < b.xattr_count; i++)
		if (strcmp(a.xattrs[i].name, b.xattrs[i].name) != 0 ||
		    !bs_span_equal(a.xattrs[i].value, b.xattrs[i].value))
			return false;
	return a.xattr_count == b.xattr_count;
}

static unsigned compare_data(const struct bs_kernel_inode *a, const struct bs_kernel_inode *b)
{
	if (S_ISREG(a->mode))
		return bit_if(a->size != b->size ||
		                      memcmp(a->sha256, b->sha256, sizeof(a->sha256)) != 0,
		              BS_CHANGE_CONTENT);
	if (S_ISLNK(a->mode))
		return bit_if(strcmp(a->target, b->target) != 0, BS_CHANGE_LINK);
	return bit_if(!S_ISDIR(a->mode) && (a->device.major != b->device.major ||
	                                    a->device.minor != b->device.minor),
	              BS_CHANGE_DEVICE);
}

/* Hard links are compared by the first name of their set. */
static unsigned compare_files(const struct bs_kernel_file *x, const struct bs_kernel_file *y)
{
	const struct bs_kernel_inode *a = x->inode, *b = y->inode;
	const unsigned common =
		bit_if(a->uid != b->uid || a->gid != b->gid, BS_CHANGE_OWNER) |
		bit_if(a->mtime != b->mtime, BS_CHANGE_MTIME) |
		bit_if(!same_xattrs(bs_kernel_file_extra(x), bs_kernel_file_extra(y)),
	               BS_CHANGE_XATTRS);

	if (bs_kernel_file_type(x) != bs_kernel_file_type(y))
		return common | 1U << BS_CHANGE_TYPE;
	return common | bit_if(a->mode != b->mode, BS_CHANGE_MODE) | compare_data(a, b) |
	       bit_if(bs_kernel_file_compare(bs_kernel_file_first(x), bs_kernel_file_first(y)) != 0,
	              BS_CHANGE_LINK);
}

/* Gives the next path of either tree, or false at the end. */
static bool next_pair(const struct bs_tree_diff *diff, struct cursor *at,
                      struct bs_tree_diff_pair *pair)
{
	const bool has_a = at->a < diff->a->count, has_b = at->b < diff->b->count;
	const int order = has_a && has_b ? bs_kernel_file_compare(diff->a->files[at->a],
	                                                          diff->b->files[at->b])
	                                 : has_b - has_a;

	if (!has_a && !has_b)
		return false;
	*pair = (struct bs_tree_diff_pair){ order <= 0 ? at->a++ : NONE,
		                            order >= 0 ? at->b++ : NONE, 0 };
	return true;
}

static struct bs_file_change expand(const struct bs_tree_diff *diff,
                                    const struct bs_tree_diff_pair *pair)
{
	return (struct bs_file_change){ pair->a != NONE ? diff->a->files[pair->a] : NULL,
		                        pair->b != NONE ? diff->b->files[pair->b] : NULL,
		                        pair->kinds };
}

struct bs_file_change bs_tree_diff_change(const struct bs_tree_diff *diff, size_t index)
{
	return expand(diff, &diff->changes[index]);
}

/*
 * `places` has, for each position in one tree, that of the same file in the other, or 0. This
 * zeroes the longest rising chain, by patience sorting: ends[N] is the best end of a chain of N
 * + 1.
 */
static int clear_longest_chain(uint32_t *places, uint32_t count, struct bs_error *e)
{
	uint32_t *before = bs_alloc(count, sizeof(*before), e);
	uint32_t *ends = bs_alloc(count, sizeof(*ends), e), longest = 0;

	for (uint32_t i = 1; before != NULL && ends != NULL && i < count; i++) {
		uint32_t low = 0, high = longest;

		if (places[i] == 0)
			continue;
		while (low < high) {
			const uint32_t middle = low + (high - low) / 2;

			if (places[ends[middle]] < places[i])
				low = middle + 1;
			else
				high = middle;
		}
		before[i] = low > 0 ? ends[low - 1] : 0;
		ends[low] = i;
		if (low == longest)
			longest++;
	}
	for (uint32_t i = longest > 0 ? ends[longest - 1] : 0; i != 0; i = before[i])
		places[i] = 0;
	free(before);
	free(ends);
	return bs_failed(e) ? -1 : 0;
}

static bool has_order(struct bs_file_change change)
{
	return change.a != NULL && change.a->position != BS_KERNEL_UNORDERED && change.b != NULL &&
	       change.b->position != BS_KERNEL_UNORDERED;
}

/* For each position in the first tree, 0 unless its file has moved. The caller frees it. */
static uint32_t *find_moved(const struct bs_tree_diff *diff, struct bs_error *e)
{
	uint32_t *places = bs_alloc(diff->a->entries + 1, sizeof(*places), e);
	struct bs_tree_diff_pair pair;

	for (struct cursor at = { 0 }; places != NULL && next_pair(diff, &at, &pair);) {
		const struct bs_file_change change = expand(diff, &pair);

		if (has_order(change))
			places[change.a->position] = change.b->position;
	}
	if (places != NULL && clear_longest_chain(places, diff->a->entries + 1, e) == 0)
		return places;
	free(places);
	return NULL;
}

/* A root image whose files are listed is only their packing, as a ramdisk is. */
static unsigned kinds_of(const struct bs_tree_diff *diff, struct bs_file_change change,
                         const uint32_t *moved)
{
	const bool packing = (change.a == NULL || change.a == diff->a->root_image) &&
	                     (change.b == NULL || change.b == diff->b->root_image);

	if (change.a == NULL || change.b == NULL)
		return bit_if(!packing, change.a == NULL ? BS_CHANGE_ADDED : BS_CHANGE_REMOVED);
	return (compare_files(change.a, change.b) & ~bit_if(packing, BS_CHANGE_CONTENT)) |
	       bit_if(has_order(change) && moved[change.a->position] != 0, BS_CHANGE_ORDER);
}

int bs_tree_diff_compare(struct bs_tree_diff *out, const struct bs_kernel_files *a,
                         const struct bs_kernel_files *b, struct bs_error *e)
{
	struct bs_tree_diff_pair pair;
	uint32_t *moved;

	*out = (struct bs_tree_diff){ .a = a, .b = b };
	moved = find_moved(out, e);
	if (moved != NULL)
		out->changes = bs_alloc(a->count + b->count, sizeof(*out->changes), e);
	for (struct cursor at = { 0 }; out->changes != NULL && next_pair(out, &at, &pair);) {
		pair.kinds = kinds_of(out, expand(out, &pair), moved);
		for (unsigned kind = 0; kind < BS_CHANGE_KINDS; kind++)
			out->totals[kind] += pair.kinds >> kind & 1;
		if (pair.kinds != 0)
			out->changes[out->count++] = pair;
	}
	free(moved);
	return bs_failed(e) ? -1 : 0;
}

void bs_tree_diff_free(struct bs_tree_diff *changes)
{
	free(changes->changes);
	*changes = (struct bs_tree_diff){ 0 };
}
