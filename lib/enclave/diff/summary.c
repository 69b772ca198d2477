#include "enclave/diff/summary.h"

#include <string.h>

#include "core/escape.h"

/* Causes are counted before they are written, since a single one gets "only" before it. */
struct causes {
	struct bs_buf text;
	unsigned count;
};

static struct bs_buf *next_cause(struct causes *causes)
{
	if (causes->count++ > 0)
		bs_put_format(&causes->text, "; ");
	return &causes->text;
}

char *bs_diff_section_text(char out[BS_DIFF_SECTION_TEXT],
                           const struct bs_eif_section_change *change)
{
	if (change->type == BS_EIF_RAMDISK)
		snprintf(out, BS_DIFF_SECTION_TEXT, "ramdisk %zu", change->number);
	else
		snprintf(out, BS_DIFF_SECTION_TEXT, "%s", bs_eif_type_name(change->type));
	return out;
}

/* Whether a plain archive stands beside compressed ones says little, so it is not named. */
static unsigned compressions_of(const struct bs_diff_side *side)
{
	return side->scan.compressions & ~(1U << BS_CODEC_NONE);
}

static void put_compression(struct bs_buf *out, const struct bs_diff_side *side)
{
	const char *separator = "";

	for (enum bs_codec c = BS_CODEC_NONE; c < BS_CODEC_COUNT; c++)
		if (c == BS_CODEC_NONE ? compressions_of(side) == 0
		                       : (compressions_of(side) >> c & 1) != 0) {
			bs_put_format(out, "%s%s", separator, bs_codec_name(c));
			separator = "+";
		}
}

static void put_only_path(struct bs_buf *out, const struct bs_tree_diff *files,
                          enum bs_change_kind kind)
{
	struct bs_file_change change = { 0 };

	for (size_t i = 0; (change.kinds >> kind & 1) == 0; i++)
		change = bs_tree_diff_change(files, i);
	bs_put_format(out, " (%s/%s)", BS_KERNEL_PATH_ARGS(change.a != NULL ? change.a : change.b));
}

static void put_file_cause(struct bs_buf *out, const struct bs_tree_diff *files,
                           enum bs_change_kind kind)
{
	static const char *const phrases[BS_CHANGE_KINDS] = {
		[BS_CHANGE_TYPE] = "file types differ",
		[BS_CHANGE_CONTENT] = "contents differ",
		[BS_CHANGE_MODE] = "modes differ",
		[BS_CHANGE_OWNER] = "owners differ",
		[BS_CHANGE_MTIME] = "modification times differ",
		[BS_CHANGE_LINK] = "links differ",
		[BS_CHANGE_DEVICE] = "device numbers differ",
		[BS_CHANGE_ORDER] = "the order differs",
		[BS_CHANGE_XATTRS] = "extended attributes differ",
	};
	const bool one = files->totals[kind] == 1;
	char count[BS_NUMBER_TEXT];

	bs_count_text(count, files->totals[kind]);
	if (phrases[kind] == NULL)
		bs_put_format(out, "%s %s %s", count, one ? "file was" : "files were",
		              bs_tree_diff_kind_name(kind));
	else
		bs_put_format(out, "%s, in %s %s", phrases[kind], count, one ? "file" : "files");
	if (one)
		put_only_path(out, files, kind);
}

static bool has_root_image(const struct bs_diff_side *side)
{
	return side->tree->root_image != NULL;
}

static bool root_images_differ(const struct bs_diff *diff)
{
	return has_root_image(&diff->a) &&
	       memcmp(diff->a.tree->root_image->inode->sha256,
	              diff->b.tree->root_image->inode->sha256, BS_KERNEL_DIGEST_SIZE) != 0;
}

static void add_ramdisk_causes(struct causes *causes, const struct bs_diff *diff)
{
	const bool unpacked = diff->a.unpacked && diff->b.unpacked;

	if (!diff->image.joined_ramdisks) {
		bs_put_format(next_cause(causes), "the division into ramdisks differs");
		return;
	}
	for (enum bs_change_kind kind = BS_CHANGE_ADDED; kind < BS_CHANGE_KINDS; kind++)
		if (diff->files.totals[kind] > 0)
			put_file_cause(next_cause(causes), &diff->files, kind);
	if (!unpacked) {
		bs_put_format(next_cause(causes),
		              "the ramdisks differ, and cannot be unpacked in full");
	} else if (has_root_image(&diff->a) != has_root_image(&diff->b)) {
		bs_put_format(next_cause(causes), "the format of the root differs (%s)",
		              has_root_image(&diff->a) ? "squashfs -> cpio" : "cpio -> squashfs");
	} else if (compressions_of(&diff->a) != compressions_of(&diff->b)) {
		bs_put_format(next_cause(causes), "the compression differs (");
		put_compression(&causes->text, &diff->a);
		bs_put_format(&causes->text, " -> ");
		put_compression(&causes->text, &diff->b);
		bs_put_format(&causes->text, ")");
	} else if (diff->files.count == 0 && root_images_differ(diff)) {
		bs_put_format(next_cause(causes),
		              "the packing of the same files in the root image differs "
		              "(its compressor, level or version, or the program that made it)");
	} else if (diff->files.count == 0) {
		bs_put_format(
			next_cause(causes), "the packing of the same files differs (%s)",
			compressions_of(&diff->a) != 0 &&
					diff->a.scan.unpacked == diff->b.scan.unpacked
				? "compressor version or level, or inode numbers"
				: "inode numbers, padding, or entries that are replaced or dropped");
	}
}

static void put_measured(struct bs_buf *out, const struct bs_diff *diff)
{
	struct causes causes = { .text = { .err = out->err } };
	const bool *types = diff->image.types;

	if (types[BS_EIF_KERNEL])
		bs_put_format(next_cause(&causes), "the kernel differs");
	if (types[BS_EIF_CMDLINE])
		bs_put_format(next_cause(&causes), "the kernel command line differs");
	if (types[BS_EIF_RAMDISK])
		add_ramdisk_causes(&causes, diff);
	if (causes.count == 0)
		bs_put_format(next_cause(&causes), "the order of the sections differs");
	if (causes.count == 1)
		bs_put_format(out, "only ");
	bs_put(out, causes.text.data, causes.text.len);
	bs_buf_free(&causes.text);
}

/* The PCRs hash the sections joined, so they do not notice bytes that cross a boundary. */
static void put_moved_bytes(struct bs_buf *out, const struct bs_eif_changes *image)
{
	const char *separator = "";
	char name[BS_DIFF_SECTION_TEXT];

	bs_put_format(out, "the PCRs are equal, but the sections are not: bytes moved between ");
	for (size_t i = 0; i < image->count; i++)
		if (bs_eif_type_is_measured(image->sections[i].type)) {
			bs_put_format(out, "%s%s", separator,
			              bs_diff_section_text(name, &image->sections[i]));
			separator = ", ";
		}
}

static void put_unmeasured(struct bs_buf *out, const json_t *changes)
{
	const char *last = NULL;

	bs_put_format(out, "only unmeasured parts differ: ");
	for (size_t i = 0; i < json_array_size(changes); i++) {
		const char *part =
			json_string_value(json_object_get(json_array_get(changes, i), "part"));

		if (last == NULL || strcmp(part, last) != 0)
			bs_put_format(out, "%s%s", last == NULL ? "" : ", ", part);
		last = part;
	}
}

void bs_diff_put_summary(struct bs_buf *out, const struct bs_diff *diff)
{
	const bool *pcr = diff->image.pcr;

	if (diff->image.identical)
		bs_put_format(out, "the images are identical");
	else if (!bs_diff_is_measured(diff))
		put_unmeasured(out, diff->unmeasured);
	else if (!pcr[BS_EIF_PCR0] && !pcr[BS_EIF_PCR1] && !pcr[BS_EIF_PCR2])
		put_moved_bytes(out, &diff->image);
	else
		put_measured(out, diff);
}
