/* Ramdisks into a tree, which must be well formed, and is compared with that of their first half.
 */
#include <string.h>

#include "harness.h"
#include "ramdisk/read/kernel-tree.h"
#include "ramdisk/read/listing.h"
#include "ramdisk/read/tree-diff.h"

static int next(void *source, struct bs_span *block, struct bs_error *e)
{
	struct bs_span *rest = source;

	(void)e;
	*block = *rest;
	rest->len = 0;
	return 0;
}

static struct bs_kernel_tree *assemble(struct bs_span data, const struct bs_kernel_files **tree)
{
	const struct bs_scan_input input = { .name = "fuzz", .source = { next, &data } };
	struct bs_scan_result result;
	struct bs_error e = { 0 };
	struct bs_kernel_tree *assembly = bs_kernel_tree_create(&e);
	char *previous = NULL;

	bs_kernel_tree_unpack(assembly, &input, &result, &e);
	bs_error_clear(&e);
	*tree = bs_kernel_tree_finish(assembly, &e);
	if (*tree == NULL)
		abort();
	for (size_t i = 0; i < (*tree)->count; i++) {
		char *path = bs_format(&e, "%s/%s", BS_KERNEL_PATH_ARGS((*tree)->files[i]));

		if (strstr(path, "//") != NULL || strstr(path, "/../") != NULL ||
		    (previous != NULL && strcmp(previous, path) >= 0))
			abort();
		free(previous);
		previous = path;
	}
	free(previous);
	return assembly;
}

static int count(void *total, const char *name, const char *why, struct bs_error *e)
{
	(void)name, (void)why, (void)e;
	++*(size_t *)total;
	return 0;
}

/* The check keeps less than the whole tree does, and must not pass what that loses. */
static void check_agrees(struct bs_span data, const struct bs_kernel_files *whole)
{
	const struct bs_scan_input input = { .name = "fuzz", .source = { next, &data } };
	struct bs_scan_result result;
	struct bs_error e = { 0 };
	size_t lost = 0;

	bs_kernel_tree_check(&input, count, &lost, &result, &e);
	if (whole->dropped_count > 0 && lost == 0)
		abort();
}

static struct bs_tree_diff compare(const struct bs_kernel_files *a, const struct bs_kernel_files *b)
{
	struct bs_tree_diff changes;
	struct bs_error e = { 0 };

	if (bs_tree_diff_compare(&changes, a, b, &e) < 0)
		abort();
	return changes;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct bs_kernel_files *whole, *half;
	struct bs_kernel_tree *a = assemble((struct bs_span){ data, size }, &whole);
	struct bs_kernel_tree *b = assemble((struct bs_span){ data, size / 2 }, &half);
	struct bs_tree_diff none = compare(whole, whole);
	struct bs_tree_diff forth = compare(half, whole), back = compare(whole, half);
	struct bs_error e = { 0 };

	if (none.count != 0 || forth.totals[BS_CHANGE_ADDED] != back.totals[BS_CHANGE_REMOVED] ||
	    forth.totals[BS_CHANGE_ORDER] != back.totals[BS_CHANGE_ORDER])
		abort();
	check_agrees((struct bs_span){ data, size }, whole);
	bs_listing_print(fuzz_sink(), whole);
	for (size_t i = 0; i < whole->count; i++)
		json_decref(bs_listing_file_json(whole->files[i], &e));
	if (bs_failed(&e))
		abort();
	bs_tree_diff_free(&none);
	bs_tree_diff_free(&forth);
	bs_tree_diff_free(&back);
	bs_kernel_tree_free(a);
	bs_kernel_tree_free(b);
	return 0;
}
