#include "spdm/file.h"

#include <inttypes.h>

#include "crypto/pem.h"
#include "io/kind.h"
#include "spdm/message.h"
#include "text/json.h"
#include "text/text.h"

#define WANTED "an SPDM transcript"

static bool is_binary(struct bs_span data)
{
	return data.len >= 4 && data.data[0] >> 4 == 1 &&
	       (data.data[1] == BS_SPDM_GET_VERSION || data.data[1] == BS_SPDM_GET_MEASUREMENTS);
}

static bool is_json(struct bs_span data)
{
	struct bs_error quiet = { 0 };
	struct bs_buf text = { .secret = true }; /* a chain's file may hold a private key */
	bool json = bs_text_decode("", data.data, data.len, &text, &quiet) == 0 && text.len > 0;

	if (json) {
		const struct bs_span rest = bs_trimmed((const char *)text.data);

		json = rest.len > 0 && (rest.data[0] == '{' || rest.data[0] == '[');
	}
	bs_buf_free(&text);
	return json;
}

static const char *transcript_key(const json_t *object)
{
	if (json_object_get(object, "SignedMeasurements") != NULL)
		return "SignedMeasurements";
	return json_object_get(object, "evidence") != NULL ? "evidence" : NULL;
}

/* NVIDIA's tools print a bare list, or an object that holds one. */
static const json_t *report_list(const json_t *root)
{
	static const char *const keys[] = { "evidences", "evidence_list" };

	for (size_t i = 0; i < BS_COUNT(keys); i++)
		if (json_is_array(json_object_get(root, keys[i])))
			return json_object_get(root, keys[i]);
	return json_is_array(root) ? root : NULL;
}

static bool has_reports(const json_t *root)
{
	const json_t *list = report_list(root);

	return transcript_key(list != NULL ? json_array_get(list, 0) : root) != NULL;
}

bool bs_spdm_file_is(struct bs_span data)
{
	struct bs_error quiet = { 0 };
	struct bs_buf bytes = { .err = &quiet };
	struct bs_json doc = { 0 };
	bool is;

	if (is_binary(data))
		is = true;
	else if (is_json(data))
		is = bs_json_parse(&doc, "", data.data, data.len, BS_JSON_BIG_NUMBERS, &quiet) ==
		             0 &&
		     has_reports(doc.root);
	else
		is = bs_hex_or_base64_decode(data, &bytes) && is_binary(bs_span_of_buf(&bytes));
	bs_json_free(&doc);
	bs_buf_free(&bytes);
	return is;
}

bool bs_spdm_file_member(struct bs_span data, const char *key, struct bs_buf *out)
{
	struct bs_error quiet = { 0 };
	struct bs_json doc = { 0 };
	const char *text = NULL;

	if (is_json(data) &&
	    bs_json_parse(&doc, "", data.data, data.len, BS_JSON_BIG_NUMBERS, &quiet) == 0)
		text = json_string_value(json_object_get(doc.root, key));
	if (text != NULL)
		bs_put(out, text, strlen(text));
	bs_json_free(&doc);
	return text != NULL && out->len > 0;
}

/* 1 if `data` is a transcript or spells one, 0 if not, or -1. */
static int add_report(struct bs_spdm_file *file, const char *name, struct bs_span data,
                      const char *chain, struct bs_error *e)
{
	struct bs_buf bytes = { .err = e };
	struct bs_spdm_report *report = NULL;

	if (!is_binary(data) && bs_hex_or_base64_decode(data, &bytes))
		data = bs_span_of_buf(&bytes);
	if (is_binary(data))
		report = BS_APPEND(&file->arena, file->reports, file->count, e);
	if (report != NULL) {
		report->name = bs_arena_strdup(&file->arena, name, e);
		report->transcript = bs_arena_span(&file->arena, data, e);
		if (chain != NULL)
			report->chain = bs_arena_span(&file->arena, bs_span_of_text(chain), e);
	}
	bs_buf_free(&bytes);
	return bs_failed(e) ? -1 : report != NULL;
}

static void add_json_report(struct bs_spdm_file *file, const struct bs_json *doc, const char *name,
                            const json_t *object, struct bs_error *e)
{
	const char *key = transcript_key(object);
	const char *text = key == NULL ? NULL : json_string_value(json_object_get(object, key));
	const char *chain = json_string_value(json_object_get(object, "certificate"));

	if (text == NULL)
		BS_FAIL(e, "expected a string named \"SignedMeasurements\" or \"evidence\"");
	else if (add_report(file, name, bs_span_of_text(text), chain, e) == 0)
		BS_FAIL(e, "\"%s\" is not " WANTED " in base64 or hex", key);
	if (bs_failed(e))
		bs_json_blame(doc, object, key, e);
}

static void add_json(struct bs_spdm_file *file, const struct bs_json *doc, struct bs_error *e)
{
	const json_t *list = report_list(doc->root);
	const size_t count = json_array_size(list);
	struct bs_buf name = { .err = e };

	if (list == NULL)
		add_json_report(file, doc, doc->name, doc->root, e);
	else if (count == 0 || count > BS_SPDM_REPORTS_MAX)
		BS_FAIL(e, "%s: holds %zu reports; it must be 1 to %d", doc->name, count,
		        BS_SPDM_REPORTS_MAX);
	for (size_t i = 0; i < count && !bs_failed(e); i++) {
		name.len = 0;
		bs_put_format(&name, "%s", doc->name);
		if (count > 1)
			bs_put_format(&name, ", report %zu", i + 1);
		if (!bs_failed(e))
			add_json_report(file, doc, (const char *)name.data, json_array_get(list, i),
			                e);
	}
	bs_buf_free(&name);
}

int bs_spdm_file_parse(struct bs_spdm_file *file, const char *name, struct bs_span data,
                       struct bs_error *e)
{
	struct bs_json doc = { 0 };

	if (!is_binary(data) && is_json(data)) {
		if (bs_json_parse(&doc, name, data.data, data.len, BS_JSON_BIG_NUMBERS, e) == 0)
			add_json(file, &doc, e);
	} else if (add_report(file, name, data, NULL, e) == 0) {
		BS_FAIL(e, "%s: is not " WANTED " as binary, hex, base64 or JSON", name);
		bs_kind_refuse(name, data, 0, WANTED, e);
	}
	bs_json_free(&doc);
	return bs_failed(e) ? -1 : 0;
}

int bs_spdm_file_load(struct bs_spdm_file *file, const char *path, struct bs_error *e)
{
	struct bs_buf data = { 0 };

	if (bs_kind_read_file(path, BS_TEXT_LIMIT, BS_KIND_JSON | BS_KIND_SPDM, WANTED, &data, e) ==
	    0)
		bs_spdm_file_parse(file, bs_input_name(path), bs_span_of_buf(&data), e);
	bs_buf_free(&data);
	return bs_failed(e) ? -1 : 0;
}

int bs_spdm_file_select(struct bs_spdm_file *file, const char *name, uint64_t number,
                        struct bs_error *e)
{
	if (number == 0 || number > file->count)
		return BS_FAIL(e, "%s: has no report %" PRIu64 ", only 1 to %zu", name, number,
		               file->count);
	file->reports[0] = file->reports[number - 1];
	file->count = 1;
	return 0;
}

void bs_spdm_file_free(struct bs_spdm_file *file)
{
	bs_arena_free(&file->arena);
	*file = (struct bs_spdm_file){ 0 };
}
