/* The report on two images for programs; declared in diff.h. */
#include "cpio/rootfs.h"
#include "diff.h"

static json_t *text_of(const struct bs_buf *text)
{
	return text->len > 0 ? bs_json_bytes(text->data, text->len) : json_string("");
}

static json_t *summary_json(const struct diff *diff, struct bs_error *e)
{
	struct bs_buf text = { .err = e };
	json_t *summary;

	diff_put_summary(&text, diff);
	summary = text_of(&text);
	bs_buf_free(&text);
	return summary;
}

static json_t *pcrs_json(const struct bs_eif_changes *image, struct bs_error *e)
{
	json_t *names = json_array();

	for (enum bs_eif_register reg = BS_EIF_PCR0; reg < BS_EIF_REGISTERS; reg++)
		if (image->pcr[reg])
			bs_json_append(names, json_string(bs_eif_register_name(reg)), e);
	return names;
}

static json_t *section_json(const struct bs_eif *eif, const struct bs_eif_section *section,
                            struct bs_error *e)
{
	json_t *object;

	if (section == NULL)
		return json_null();
	object = json_object();
	bs_json_set(object, "size", json_integer((json_int_t)section->size), e);
	if (section->type == BS_EIF_CMDLINE)
		bs_json_set(object, "text", text_of(&eif->cmdline), e);
	return object;
}

static json_t *sections_json(const struct diff *diff, struct bs_error *e)
{
	json_t *list = json_array();

	for (size_t i = 0; i < diff->image.count; i++) {
		const struct bs_eif_section_change *change = &diff->image.sections[i];
		json_t *object = json_object();

		bs_json_set(object, "type", json_string(bs_eif_type_name(change->type)), e);
		bs_json_set(object, "number", json_integer((json_int_t)change->number), e);
		bs_json_set(object, "measured", json_boolean(bs_eif_type_is_measured(change->type)),
		            e);
		bs_json_set(object, "a", section_json(&diff->a.eif, change->a, e), e);
		bs_json_set(object, "b", section_json(&diff->b.eif, change->b, e), e);
		bs_json_append(list, object, e);
	}
	return list;
}

static json_t *totals_json(const struct bs_tree_changes *files, struct bs_error *e)
{
	json_t *totals = json_object();

	for (enum bs_change_kind kind = BS_CHANGE_ADDED; kind < BS_CHANGE_KINDS; kind++)
		bs_json_set(totals, bs_change_kind_name(kind),
		            json_integer((json_int_t)files->totals[kind]), e);
	return totals;
}

static json_t *change_json(const struct bs_file_change *change, struct bs_error *e)
{
	json_t *object = json_object(), *kinds = json_array();

	for (enum bs_change_kind kind = BS_CHANGE_ADDED; kind < BS_CHANGE_KINDS; kind++)
		if ((change->kinds >> kind & 1) != 0)
			bs_json_append(kinds, json_string(bs_change_kind_name(kind)), e);
	bs_json_set(object, "path", bs_json_text((change->a ? change->a : change->b)->path), e);
	bs_json_set(object, "changes", kinds, e);
	bs_json_set(object, "a", change->a ? bs_rootfs_file_json(change->a, e) : json_null(), e);
	bs_json_set(object, "b", change->b ? bs_rootfs_file_json(change->b, e) : json_null(), e);
	return object;
}

/* Prints `value`, which it takes over, as if it stood `depth` levels deep. */
static void print_nested(FILE *stream, json_t *value, int depth, struct bs_error *e)
{
	struct bs_buf text = { .err = e };

	bs_put_json(&text, value);
	for (size_t i = 0; !bs_failed(e) && i + 1 < text.len; i++)
		if (putc(text.data[i], stream) == '\n')
			fprintf(stream, "%*s", 2 * depth, "");
	bs_buf_free(&text);
	json_decref(value);
}

static void print_member(FILE *stream, const char *key, json_t *value, struct bs_error *e)
{
	fprintf(stream, "  \"%s\": ", key);
	print_nested(stream, value, 1, e);
	fputs(",\n", stream);
}

/* The files go out one by one: as jansson's values, all together would take kilobytes each. */
int diff_print_json(FILE *stream, const struct diff *diff, struct bs_error *e)
{
	fputs("{\n", stream);
	print_member(stream, "identical", json_boolean(diff->image.identical), e);
	print_member(stream, "measured_identical", json_boolean(!diff_is_measured(diff)), e);
	print_member(stream, "summary", summary_json(diff, e), e);
	print_member(stream, "pcrs", pcrs_json(&diff->image, e), e);
	print_member(stream, "sections", sections_json(diff, e), e);
	print_member(stream, "unmeasured", json_incref(diff->unmeasured), e);
	print_member(stream, "totals", totals_json(&diff->files, e), e);
	fputs("  \"files\": [", stream);
	for (size_t i = 0; i < diff->files.count && !bs_failed(e); i++) {
		fputs(i == 0 ? "\n    " : ",\n    ", stream);
		print_nested(stream, change_json(&diff->files.changes[i], e), 2, e);
	}
	fputs(diff->files.count > 0 ? "\n  ]\n}\n" : "]\n}\n", stream);
	return bs_failed(e) ? -1 : 0;
}
