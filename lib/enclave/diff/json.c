#include "enclave/diff/json.h"

#include "enclave/diff/summary.h"
#include "ramdisk/read/listing.h"

static json_t *summary_json(const struct bs_diff *diff, struct bs_error *e)
{
	struct bs_buf text = { .err = e };
	json_t *summary;

	bs_diff_put_summary(&text, diff);
	summary = bs_json_bytes(text.data, text.len);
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
		bs_json_set(object, "text", bs_json_bytes(eif->cmdline.data, eif->cmdline.len), e);
	return object;
}

static json_t *sections_json(const struct bs_diff *diff, struct bs_error *e)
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

static json_t *totals_json(const struct bs_tree_diff *files, struct bs_error *e)
{
	json_t *totals = json_object();

	for (enum bs_change_kind kind = BS_CHANGE_ADDED; kind < BS_CHANGE_KINDS; kind++)
		bs_json_set(totals, bs_tree_diff_kind_name(kind),
		            json_integer((json_int_t)files->totals[kind]), e);
	return totals;
}

static json_t *change_json(struct bs_file_change change, struct bs_error *e)
{
	json_t *object = json_object(), *kinds = json_array();

	for (enum bs_change_kind kind = BS_CHANGE_ADDED; kind < BS_CHANGE_KINDS; kind++)
		if ((change.kinds >> kind & 1) != 0)
			bs_json_append(kinds, json_string(bs_tree_diff_kind_name(kind)), e);
	bs_json_set(object, "path", bs_listing_path_json(change.a ? change.a : change.b, e), e);
	bs_json_set(object, "changes", kinds, e);
	bs_json_set(object, "a", change.a ? bs_listing_file_json(change.a, e) : json_null(), e);
	bs_json_set(object, "b", change.b ? bs_listing_file_json(change.b, e) : json_null(), e);
	return object;
}

int bs_diff_print_json(FILE *stream, const struct bs_diff *diff, struct bs_error *e)
{
	struct bs_json_writer w = bs_json_writer_on(stream, e);
	json_t *root = json_object();

	bs_json_set(root, "identical", json_boolean(diff->image.identical), e);
	bs_json_set(root, "measured_identical", json_boolean(!bs_diff_is_measured(diff)), e);
	bs_json_set(root, "summary", summary_json(diff, e), e);
	bs_json_set(root, "pcrs", pcrs_json(&diff->image, e), e);
	bs_json_set(root, "sections", sections_json(diff, e), e);
	bs_json_set(root, "unmeasured", json_incref(diff->unmeasured), e);
	bs_json_set(root, "totals", totals_json(&diff->files, e), e);
	bs_json_begin(&w, '{');
	bs_json_members(&w, root);
	json_decref(root);
	bs_json_key(&w, "files");
	bs_json_begin(&w, '[');
	for (size_t i = 0; i < diff->files.count; i++)
		bs_json_value(&w, change_json(bs_tree_diff_change(&diff->files, i), e));
	bs_json_end(&w, ']');
	bs_json_end(&w, '}');
	return bs_json_finish(&w);
}
