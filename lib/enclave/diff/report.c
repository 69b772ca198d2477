#include "enclave/diff/report.h"

#include <string.h>
#include <sys/stat.h>

#include "core/escape.h"
#include "enclave/diff/summary.h"
#include "ramdisk/read/listing.h"
#include "text/parse.h"

#define FILES_SHOWN 20 /* of each kind of change */
#define VALUE_SHOWN 120
#define HASH_SHOWN 6

static void print_pcrs(FILE *stream, const struct bs_diff *diff, bool differing)
{
	const bool is_signed = diff->a.eif.measurements.pcr[BS_EIF_PCR8].present ||
	                       diff->b.eif.measurements.pcr[BS_EIF_PCR8].present;
	bool any = false;

	for (enum bs_eif_register reg = BS_EIF_PCR0; reg < BS_EIF_REGISTERS; reg++) {
		if (diff->image.pcr[reg] != differing || (reg == BS_EIF_PCR8 && !is_signed))
			continue;
		if (!any)
			fputs(differing ? "Different:" : "Equal:    ", stream);
		fprintf(stream, " %s", bs_eif_register_name(reg));
		any = true;
	}
	if (any)
		putc('\n', stream);
}

static void print_marked(FILE *stream, char mark, const void *data, size_t len)
{
	fprintf(stream, "    %c ", mark);
	bs_print_escaped(stream, data, len);
	putc('\n', stream);
}

static void print_section(FILE *stream, const struct bs_diff *diff,
                          const struct bs_eif_section_change *change)
{
	char name[BS_DIFF_SECTION_TEXT], a[BS_NUMBER_TEXT], b[BS_NUMBER_TEXT];

	fprintf(stream, "  %s: ", bs_diff_section_text(name, change));
	if (change->a == NULL || change->b == NULL)
		fprintf(stream, "%s, %s bytes\n", change->a == NULL ? "added" : "removed",
		        bs_count_text(a, (change->a != NULL ? change->a : change->b)->size));
	else if (change->a->size == change->b->size)
		fprintf(stream, "%s bytes in both\n", bs_count_text(a, change->a->size));
	else
		fprintf(stream, "%s -> %s bytes\n", bs_count_text(a, change->a->size),
		        bs_count_text(b, change->b->size));
	if (change->type == BS_EIF_CMDLINE) {
		print_marked(stream, '-', diff->a.eif.cmdline.data, diff->a.eif.cmdline.len);
		print_marked(stream, '+', diff->b.eif.cmdline.data, diff->b.eif.cmdline.len);
	}
}

static void print_link(FILE *stream, const struct bs_kernel_file *file)
{
	if (S_ISLNK(file->inode->mode)) {
		bs_print_text(stream, file->inode->target);
	} else if (bs_kernel_file_first(file) != file) {
		fputs("hard link to ", stream);
		bs_listing_print_path(stream, bs_kernel_file_first(file));
	} else {
		fputs("its own file", stream);
	}
}

static void print_property(FILE *stream, const struct bs_kernel_file *file,
                           enum bs_change_kind kind)
{
	const struct bs_kernel_inode *inode = file->inode;
	char text[BS_NUMBER_TEXT], time[BS_TIME_TEXT], hash[2 * HASH_SHOWN + 1];

	switch (kind) {
	case BS_CHANGE_CONTENT:
		fprintf(stream, "%s (%s bytes)", bs_hex(hash, inode->sha256, HASH_SHOWN),
		        bs_count_text(text, inode->size));
		break;
	case BS_CHANGE_MODE:
		fprintf(stream, "%04o", inode->mode & 07777);
		break;
	case BS_CHANGE_OWNER:
		fprintf(stream, "%u:%u", inode->uid, inode->gid);
		break;
	case BS_CHANGE_MTIME:
		fputs(bs_time_text(time, inode->mtime, "Z"), stream);
		break;
	case BS_CHANGE_LINK:
		print_link(stream, file);
		break;
	case BS_CHANGE_DEVICE:
		fprintf(stream, "%u,%u", inode->device.major, inode->device.minor);
		break;
	case BS_CHANGE_ORDER:
		fprintf(stream, "entry %u", file->position);
		break;
	case BS_CHANGE_XATTRS:
		if (bs_kernel_file_extra(file).xattr_count == 0)
			fputs("none", stream);
		bs_listing_print_xattrs(stream, file);
		break;
	default:
		fputs(bs_listing_type_name(inode), stream);
	}
}

static const char *next_line(const char *line)
{
	line += strcspn(line, "\n");
	return *line == '\n' ? line + 1 : line;
}

static bool has_line(const char *text, const char *line, size_t len)
{
	for (; *text != '\0'; text = next_line(text))
		if (strcspn(text, "\n") == len && memcmp(text, line, len) == 0)
			return true;
	return false;
}

/* Prints the lines of `text` that `other` lacks, and returns how many. */
static size_t print_own_lines(FILE *stream, char mark, const char *text, const char *other)
{
	size_t count = 0;

	for (; *text != '\0'; text = next_line(text))
		if (!has_line(other, text, strcspn(text, "\n"))) {
			print_marked(stream, mark, text, strcspn(text, "\n"));
			count++;
		}
	return count;
}

static void print_text_change(FILE *stream, const char *a, const char *b)
{
	size_t count = print_own_lines(stream, '-', a, b);

	count += print_own_lines(stream, '+', b, a);
	if (count == 0)
		fputs("    the same lines, in another order or number\n", stream);
}

static void print_change(FILE *stream, const struct bs_file_change *change,
                         enum bs_change_kind kind)
{
	const struct bs_kernel_file *file = change->a != NULL ? change->a : change->b;

	fprintf(stream, "  %-7s ", bs_tree_diff_kind_name(kind));
	bs_listing_print_path(stream, file);
	if (change->a == NULL || change->b == NULL) {
		fprintf(stream, "%s\n",
		        S_ISDIR(file->inode->mode) && file->parent != NULL ? "/" : "");
		return;
	}
	fputs(": ", stream);
	print_property(stream, change->a, kind);
	fputs(" -> ", stream);
	print_property(stream, change->b, kind);
	putc('\n', stream);
	if (kind == BS_CHANGE_CONTENT && bs_kernel_file_extra(change->a).text != NULL &&
	    bs_kernel_file_extra(change->b).text != NULL)
		print_text_change(stream, bs_kernel_file_extra(change->a).text,
		                  bs_kernel_file_extra(change->b).text);
}

static void print_files(FILE *stream, const struct bs_tree_diff *files, bool all,
                        const struct bs_error *e)
{
	char more[BS_NUMBER_TEXT];

	if (files->count > 0)
		fputs("\nFiles:\n", stream);
	for (enum bs_change_kind kind = BS_CHANGE_ADDED; kind < BS_CHANGE_KINDS; kind++) {
		size_t shown = 0;

		for (size_t i = 0; shown < files->totals[kind] && (all || shown < FILES_SHOWN);
		     i++) {
			const struct bs_file_change change = bs_tree_diff_change(files, i);

			if ((change.kinds >> kind & 1) != 0) {
				print_change(stream, &change, kind);
				shown++;
			}
		}
		if (shown < files->totals[kind])
			fprintf(stream, "  %-7s %s more; %s lists them\n",
			        bs_tree_diff_kind_name(kind),
			        bs_count_text(more, files->totals[kind] - shown),
			        bs_term(e, "a full report"));
	}
}

static void print_value(FILE *stream, const json_t *value, bool all, struct bs_error *e)
{
	struct bs_buf text = { .err = e };
	bool cut;

	if (json_is_null(value))
		bs_put_format(&text, "none");
	else
		bs_put_json_as(&text, value, JSON_COMPACT);
	cut = !all && text.len > VALUE_SHOWN;
	bs_print_escaped(stream, text.data, cut ? VALUE_SHOWN : text.len);
	fputs(cut ? "..." : "", stream);
	bs_buf_free(&text);
}

static void print_unmeasured(FILE *stream, const json_t *change, bool all, struct bs_error *e)
{
	const char *part = json_string_value(json_object_get(change, "part"));
	const char *field = json_string_value(json_object_get(change, "field"));

	fprintf(stream, "  %s: ", part);
	if (strcmp(part, "layout") == 0) {
		fputs("the same sections in another order, or other gaps, table or CRC", stream);
	} else if (strcmp(part, "signature") == 0 && field == NULL) {
		fputs("another signature under the same certificate", stream);
	} else if (strcmp(part, "header") == 0 && field != NULL && strstr(field, "flags") != NULL) {
		fprintf(stream, "%s 0x%04x -> 0x%04x", field,
		        (unsigned)json_integer_value(json_object_get(change, "a")),
		        (unsigned)json_integer_value(json_object_get(change, "b")));
	} else {
		if (field != NULL) {
			bs_print_text(stream, field);
			putc(' ', stream);
		}
		print_value(stream, json_object_get(change, "a"), all, e);
		fputs(" -> ", stream);
		print_value(stream, json_object_get(change, "b"), all, e);
	}
	putc('\n', stream);
}

static void print_details(FILE *stream, const struct bs_diff *diff, bool all, struct bs_error *e)
{
	const struct bs_eif_changes *image = &diff->image;

	print_pcrs(stream, diff, true);
	print_pcrs(stream, diff, false);
	if (image->count > 0 && bs_eif_type_is_measured(image->sections[0].type))
		fputs("\nMeasured sections:\n", stream);
	for (size_t i = 0; i < image->count; i++)
		if (bs_eif_type_is_measured(image->sections[i].type))
			print_section(stream, diff, &image->sections[i]);
	print_files(stream, &diff->files, all, e);
	if (json_array_size(diff->unmeasured) > 0)
		fputs("\nUnmeasured:\n", stream);
	for (size_t i = 0; i < json_array_size(diff->unmeasured); i++)
		print_unmeasured(stream, json_array_get(diff->unmeasured, i), all, e);
}

int bs_diff_print(FILE *stream, const struct bs_diff *diff, bool all, struct bs_error *e)
{
	struct bs_buf summary = { .err = e };

	bs_diff_put_summary(&summary, diff);
	if (!bs_failed(e)) {
		bs_print_escaped(stream, summary.data, summary.len);
		putc('\n', stream);
		if (!diff->image.identical)
			print_details(stream, diff, all, e);
	}
	bs_buf_free(&summary);
	return bs_failed(e) ? -1 : 0;
}
