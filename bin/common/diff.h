/* Comparing two enclave images: their sections, and the files in their ramdisks. */
#ifndef BS_CLI_DIFF_H
#define BS_CLI_DIFF_H

#include "cpio/assemble-diff.h"
#include "eif/diff/sections.h"

struct diff_side {
	struct bs_input in;
	struct bs_eif eif;
	/* The rest is set only where the joined ramdisks differ. */
	struct bs_scan scan;
	struct bs_assembly *assembly;
	const struct bs_assembled_tree *tree;
	bool unpacked; /* to the end */
	struct bs_error err;
};

/* A zeroed one is empty. */
struct diff {
	struct diff_side a, b;
	struct bs_eif_changes image;
	struct bs_tree_changes files;
	json_t *unmeasured; /* see eif/diff/unmeasured.h */
};

/* diff.c. Free `diff` either way. */
int diff_images(struct diff *diff, const char *path_a, const char *path_b, struct bs_error *e);
/* Whether the kernel, the command line or a ramdisk differs, or their order. */
bool diff_is_measured(const struct diff *diff);
void diff_free(struct diff *diff);

/* diff-summary.c. Appends one sentence, which may quote raw input. */
void diff_put_summary(struct bs_buf *out, const struct diff *diff);
/* Appends "none", "gzip" or "gzip+zstd": what the ramdisks are compressed with. */
void diff_put_compression(struct bs_buf *out, const struct diff_side *side);
/* "kernel" or "ramdisk 2". Returns `out`. */
#define DIFF_SECTION_TEXT 32
char *diff_section_text(char out[DIFF_SECTION_TEXT], const struct bs_eif_section_change *change);

/* diff-report.c. Unless `all` is set, the text lists only the first files of each kind of change.
 */
int diff_print(FILE *stream, const struct diff *diff, bool all, struct bs_error *e);

/* diff-json.c */
int diff_print_json(FILE *stream, const struct diff *diff, struct bs_error *e);

#endif
