#include "device/bundle.h"

#include <stdlib.h>
#include <unistd.h>

#include "device/cfm-log.h"
#include "device/cfm-signed.h"
#include "io/output.h"
#include "text/json.h"
#include "text/parse.h"
#include "text/text.h"

#define FORMAT 1

static const char *const role_names[BS_BUNDLE_ROLES] = { "chain", "spdm", "cerberus", "log" };

int bs_bundle_add(struct bs_bundle *bundle, enum bs_bundle_role role, const char *name,
                  struct bs_span data, struct bs_error *e)
{
	if (bundle->count == BS_BUNDLE_FILES_MAX)
		return BS_FAIL(e, "the evidence needs more than %d files", BS_BUNDLE_FILES_MAX);
	if (!bs_failed(e) && BS_APPEND(&bundle->arena, bundle->files, bundle->count, e) != NULL)
		bundle->files[bundle->count - 1] =
			(struct bs_bundle_file){ role, bs_arena_strdup(&bundle->arena, name, e),
			                         bs_arena_span(&bundle->arena, data, e) };
	return bs_failed(e) ? -1 : 0;
}

int bs_bundle_add_datum(struct bs_bundle *bundle, struct bs_bundle_datum datum, struct bs_error *e)
{
	datum.data = bs_arena_span(&bundle->arena, datum.data, e);
	if (BS_APPEND(&bundle->arena, bundle->data, bundle->data_count, e) != NULL)
		bundle->data[bundle->data_count - 1] = datum;
	return bs_failed(e) ? -1 : 0;
}

void bs_bundle_free(struct bs_bundle *bundle)
{
	bs_arena_free(&bundle->arena);
}

static void put_index(struct bs_buf *out, const struct bs_bundle *bundle, json_t *device)
{
	json_t *index = json_object(), *files = json_array(), *data = json_array();
	struct bs_error *e = out->err;

	for (const struct bs_bundle_file *f = bundle->files; f < bundle->files + bundle->count; f++)
		bs_json_append(files,
		               json_pack("{ssss}", "role", role_names[f->role], "name", f->name),
		               e);
	for (size_t i = 0; i < bundle->data_count; i++) {
		const struct bs_bundle_datum *d = &bundle->data[i];

		bs_json_append(data,
		               json_pack("{sisiso}", "pmr_id", d->pmr, "measurement_id", d->index,
		                         "value", bs_json_hex(d->data.data, d->data.len)),
		               e);
	}
	bs_json_set(index, "format", json_integer(FORMAT), e);
	bs_json_set(index, "device", json_incref(device), e);
	bs_json_set(index, "nonce", bs_json_hex(bundle->nonce, sizeof(bundle->nonce)), e);
	bs_json_set(index, "files", files, e);
	bs_json_set(index, "data", data, e);
	bs_put_json(out, index);
	json_decref(index);
}

int bs_bundle_save(const struct bs_bundle *bundle, const char *dir, json_t *device,
                   struct bs_error *e)
{
	struct bs_output *outs[BS_BUNDLE_FILES_MAX + 1] = { 0 };
	char *paths[BS_BUNDLE_FILES_MAX + 1] = { 0 };
	const bool fresh = access(dir, F_OK) != 0;
	struct bs_buf index = { .err = e };

	put_index(&index, bundle, device);
	if (!bs_failed(e))
		bs_make_dirs(dir, e);
	for (size_t i = 0; i <= bundle->count && !bs_failed(e); i++) {
		const bool last = i == bundle->count;
		const struct bs_span data = last ? bs_span_of_buf(&index) : bundle->files[i].data;

		paths[i] = bs_path_join(dir, last ? BS_BUNDLE_INDEX : bundle->files[i].name, e);
		if (paths[i] != NULL)
			outs[i] = bs_output_of(paths[i], 0, data.data, data.len, e);
	}
	if (!bs_failed(e))
		bs_output_commit_all(outs, bundle->count + 1, e);
	for (size_t i = 0; i <= bundle->count; i++) {
		bs_output_free(outs[i]);
		free(paths[i]);
	}
	if (bs_failed(e) && fresh)
		rmdir(dir);
	bs_buf_free(&index);
	return bs_failed(e) ? -1 : 0;
}

static void load_transcript(struct bs_cfm_evidence *ev, const char *path, struct bs_error *e)
{
	struct bs_buf file = { 0 };

	if (bs_read_file(path, BS_TEXT_LIMIT, &file, e) == 0)
		bs_cfm_add_transcript(ev, path, bs_span_of_buf(&file), e);
	bs_buf_free(&file);
}

/* The role of an entry of "files", or -1. The chain must be whole before anything is verified. */
static int role_of(const struct bs_json *doc, const json_t *entry, bool first, struct bs_error *e)
{
	const char *role = json_string_value(json_object_get(entry, "role"));
	const char *name = json_string_value(json_object_get(entry, "name"));
	int found = -1;

	if (role == NULL || name == NULL || strchr(name, '/') != NULL)
		BS_FAIL(e, "a file needs a \"role\", and a \"name\" inside the directory");
	else
		found = bs_parse_keyword("role", role, role_names, BS_BUNDLE_ROLES, e);
	if (found >= 0 && (found == BS_BUNDLE_CHAIN) != first)
		BS_FAIL(e, "the first file, and no other, must be the chain");
	return bs_failed(e) ? bs_json_blame(doc, entry, NULL, e) : found;
}

static void load_files(struct bs_cfm_evidence *ev, const char *dir, const struct bs_json *doc,
                       struct bs_error *e)
{
	const json_t *files = json_object_get(doc->root, "files");

	if (json_array_size(files) > BS_BUNDLE_FILES_MAX)
		BS_FAIL(e, "%s: lists more than %d files", doc->name, BS_BUNDLE_FILES_MAX);
	for (size_t i = 0; i < json_array_size(files) && !bs_failed(e); i++) {
		const json_t *entry = json_array_get(files, i);
		const int role = role_of(doc, entry, i == 0, e);
		char *path =
			role < 0 ? NULL
				 : bs_path_join(dir,
		                                json_string_value(json_object_get(entry, "name")),
		                                e);

		if (path == NULL)
			return;
		if (role == BS_BUNDLE_CHAIN)
			bs_cfm_load_chain(&ev->chain, path, e);
		else if (role == BS_BUNDLE_TRANSCRIPT)
			load_transcript(ev, path, e);
		else if (role == BS_BUNDLE_REPLY)
			bs_cfm_load_reply(ev, path, e);
		else if (ev->has_log || ev->component->protocol != BS_CFM_CERBERUS)
			BS_FAIL(e,
			        "%s: only a device of the Cerberus protocol has a log, and only one",
			        path);
		else
			bs_cfm_log_read(path, BS_CEL_FORMAT_DETECT, ev, e);
		free(path);
	}
	if (ev->proof_count == 0)
		BS_FAIL(e, "%s: lists nothing that the device signed", doc->name);
}

static void load_datum(struct bs_cfm_evidence *ev, const struct bs_json *doc, json_t *datum,
                       struct bs_error *e)
{
	struct bs_cfm_entry *entry = NULL;
	struct bs_buf bytes = { .err = e };
	json_int_t pmr, id;
	const char *hex;

	if (json_unpack(datum, "{sIsIss}", "pmr_id", &pmr, "measurement_id", &id, "value", &hex) ==
	            0 &&
	    pmr >= 0 && pmr < BS_CFM_REGISTERS && id >= 0 && id < BS_CFM_INDICES && ev->has_log)
		entry = bs_cfm_entry(ev, (unsigned)pmr, (unsigned)id);
	if (entry == NULL)
		BS_FAIL(e, "the data is not the \"value\" of an entry that the log has");
	else if (bs_parse_hex("value", hex, &bytes, e) == 0 && bytes.len > 0)
		bs_cfm_set_data(ev, entry, bs_span_of_buf(&bytes), e);
	if (bs_failed(e))
		bs_json_blame(doc, datum, NULL, e);
	bs_buf_free(&bytes);
}

static void load_index(struct bs_cfm_evidence *ev, const char *dir, const struct bs_json *doc,
                       struct bs_error *e)
{
	const char *nonce = json_string_value(json_object_get(doc->root, "nonce"));
	const json_t *data = json_object_get(doc->root, "data");

	if (json_integer_value(json_object_get(doc->root, "format")) != FORMAT || nonce == NULL) {
		BS_FAIL(e, "%s: is not an index of evidence in format %d", doc->name, FORMAT);
		return;
	}
	if (!ev->has_nonce) {
		ev->has_nonce = ev->nonce_is_recorded = true;
		if (bs_parse_hex_exact("nonce", nonce, ev->nonce, sizeof(ev->nonce), e) < 0)
			bs_json_blame(doc, doc->root, "nonce", e);
	}
	load_files(ev, dir, doc, e);
	for (size_t i = 0; i < json_array_size(data) && !bs_failed(e); i++)
		load_datum(ev, doc, json_array_get(data, i), e);
}

int bs_bundle_parse(struct bs_cfm_evidence *ev, const char *dir, const char *name,
                    struct bs_span index, struct bs_error *e)
{
	struct bs_json doc = { 0 };

	if (bs_json_parse(&doc, name, index.data, index.len, 0, e) == 0)
		load_index(ev, dir, &doc, e);
	bs_json_free(&doc);
	return bs_failed(e) ? -1 : 0;
}

int bs_bundle_load(struct bs_cfm_evidence *ev, const char *dir, struct bs_error *e)
{
	char *path = bs_path_join(dir, BS_BUNDLE_INDEX, e);
	struct bs_buf index = { 0 };

	if (path != NULL && bs_read_file(path, BS_TEXT_LIMIT, &index, e) == 0)
		bs_bundle_parse(ev, dir, path, bs_span_of_buf(&index), e);
	bs_buf_free(&index);
	free(path);
	return bs_failed(e) ? -1 : 0;
}
