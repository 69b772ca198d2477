#include "cerberus/formats.h"

#include <stdlib.h>
#include <string.h>

#include "cerberus/cfm/cfm.h"
#include "cerberus/pcd/pcd.h"
#include "cerberus/pfm/pfm.h"
#include "cerberus/signing.h"
#include "core/json.h"

static const struct format {
	const char *name;
	bs_build_fn *build;
	int (*describe)(const struct bs_manifest *m, json_t *report, struct bs_error *e);
	int (*export)(const struct bs_manifest *m, struct bs_export *x, struct bs_error *e);
	int (*audit)(const struct bs_manifest *m, struct bs_error *e);
} formats[] = {
	[BS_MANIFEST_PFM] = { "pfm", bs_pfm_build, bs_pfm_describe, bs_pfm_export, bs_pfm_audit },
	[BS_MANIFEST_CFM] = { "cfm", bs_cfm_build, bs_cfm_describe, bs_cfm_export, NULL },
	[BS_MANIFEST_PCD] = { "pcd", bs_pcd_build, bs_pcd_describe, bs_pcd_export, bs_pcd_audit },
};

static const char *element_name(uint8_t type)
{
	static const char *const names[] = {
		[0x00] = "platform_id",
		[0x01] = "toc_extension",
		[0x10] = "flash_device",
		[0x11] = "firmware",
		[0x12] = "firmware_version",
		[0x40] = "rot",
		[0x41] = "port",
		[0x42] = "power_controller",
		[0x43] = "direct_component",
		[0x44] = "bridge_component",
		[0x45] = "tcg_log_component",
		[0x70] = "component",
		[0x71] = "pmr",
		[0x72] = "pmr_digest",
		[0x73] = "measurement",
		[0x74] = "measurement_data",
		[0x75] = "allowable_data",
		[0x76] = "allowable_pfm",
		[0x77] = "allowable_cfm",
		[0x78] = "allowable_pcd",
		[0x79] = "allowable_id",
		[0x7a] = "root_cas",
		[0x7b] = "aggregated_measurement",
	};

	return type < BS_COUNT(names) && names[type] != NULL ? names[type] : "unknown";
}

static json_t *toc_json(const struct bs_manifest *m, struct bs_error *e)
{
	json_t *elements = json_array();

	for (size_t i = 0; i < m->count; i++) {
		const struct bs_element *element = &m->elements[i];

		/* clang-format off */
		bs_json_append(elements, json_pack("{ss si si si sI sI sb}",
		                                   "name", element_name(element->type),
		                                   "type", element->type,
		                                   "parent", element->parent,
		                                   "format", element->format,
		                                   "offset", (json_int_t)element->offset,
		                                   "length", (json_int_t)element->data.len,
		                                   "hashed", element->digest != NULL), e);
		/* clang-format on */
	}
	return json_pack("{ss so}", "hash", bs_hash_name(m->toc_hash), "elements", elements);
}

static json_t *signature_json(const struct bs_manifest *m)
{
	if (m->slot.length == 0)
		return json_null();
	return json_pack("{ss ss si so}", "key", bs_slot_key_name(m->slot), "hash",
	                 bs_hash_name(bs_slot_hash(m->slot)), "length", m->slot.length, "value",
	                 m->signature.len == 0 ? json_null()
	                                       : bs_json_hex(m->signature.data, m->signature.len));
}

/* Puts a "component_type" after each "component_id" that the map has. */
static void add_type(json_t *object, const struct bs_component_map *names, struct bs_error *e)
{
	json_t *id = json_object_get(object, "component_id"), *members, *value;
	const char *type = bs_component_map_type(names, (uint32_t)json_integer_value(id)), *key;

	if (id == NULL || type == NULL)
		return;
	members = json_object();
	json_object_foreach (object, key, value) {
		bs_json_set(members, key, json_incref(value), e);
		if (value == id)
			bs_json_set(members, "component_type", json_string(type), e);
	}
	json_object_clear(object);
	json_object_foreach (members, key, value)
		bs_json_set(object, key, json_incref(value), e);
	json_decref(members);
}

static void add_types(json_t *node, const struct bs_component_map *names, struct bs_error *e)
{
	const char *key;
	json_t *value;
	size_t index;

	add_type(node, names, e);
	json_array_foreach (node, index, value)
		add_types(value, names, e);
	json_object_foreach (node, key, value)
		add_types(value, names, e);
}

json_t *bs_manifest_describe(const struct bs_manifest *m, const struct bs_component_map *names,
                             struct bs_error *e)
{
	json_t *report = json_object();

	bs_json_set(report, "kind", json_string(formats[m->kind].name), e);
	bs_json_set(report, "format_version", json_integer(m->version), e);
	bs_json_set(report, "magic", json_integer(m->magic), e);
	bs_json_set(report, "id", json_integer(m->id), e);
	bs_json_set(report, "platform_id", bs_json_bytes(m->platform.data, m->platform.len), e);
	bs_json_set(report, "total_length", json_integer(m->total_length), e);
	bs_json_set(report, "file_length", json_integer((json_int_t)m->file_length), e);
	bs_json_set(report, "signed", json_boolean(m->signature.len > 0), e);
	bs_json_set(report, "signature", signature_json(m), e);
	if (!bs_failed(e) && formats[m->kind].describe(m, report, e) == 0)
		bs_json_set(report, "toc", m->version == 1 ? json_null() : toc_json(m, e), e);
	if (!bs_failed(e) && names != NULL)
		add_types(report, names, e);
	if (!bs_failed(e))
		return report;
	json_decref(report);
	return NULL;
}

int bs_manifest_audit(const struct bs_manifest *m, struct bs_error *e)
{
	const struct format *format = &formats[m->kind];
	int faults;

	if (format->audit != NULL) {
		faults = format->audit(m, e);
	} else {
		json_t *unused = json_object();

		faults = format->describe(m, unused, e);
		json_decref(unused);
	}
	return faults < 0 ? -1 : faults > 0;
}

/* Keeps the first error of a rebuild, and drops its warnings. */
static void keep_first_error(void *context, enum bs_level level, const char *text)
{
	if (level == BS_LEVEL_ERROR)
		BS_FAIL((struct bs_error *)context, "the generator refuses the sources: %s", text);
}

static void rebuild(const struct bs_manifest *m, const char *config, struct bs_buf *body,
                    struct bs_error *e)
{
	struct bs_sink sink = { .message = keep_first_error, .context = e };
	struct bs_error inner = { .sink = &sink };
	struct bs_job job = { .draft.kind = m->kind, .read_only_map = true };

	if (bs_job_read_operands(&job, &config, 1, &inner) == 0 &&
	    bs_job_build(&job, formats[m->kind].build, &inner) == 0)
		bs_manifest_encode(&job.draft, m->slot, body, &inner);
	bs_error_flush(&inner);
	bs_job_free(&job);
	body->err = e;
}

/* Whether a generator, which takes one hash and has one length for each key, writes this slot. */
static bool is_usual_slot(const struct bs_manifest *m)
{
	struct bs_manifest_slot usual = { 0 };
	struct bs_error ignored = { 0 };

	bs_manifest_slot_for("", bs_slot_key_type(m->slot), bs_slot_key_bits(m->slot),
	                     m->version == 1 ? bs_slot_hash(m->slot) : m->toc_hash, &usual,
	                     &ignored);
	return usual.length == m->slot.length && usual.type == m->slot.type;
}

int bs_manifest_export(const struct bs_manifest *m, const struct bs_component_map *names,
                       const char *dir, bool force, struct bs_error *e)
{
	struct bs_export *x = bs_export_new(m, names, e);
	struct bs_buf body = { 0 };
	char *config = NULL;

	if (x != NULL && formats[m->kind].export(m, x, e) == 0)
		config = bs_export_write(x, dir, force);
	if (config != NULL)
		rebuild(m, config, &body, e);
	if (!bs_failed(e) && !bs_span_equal((struct bs_span){ body.data, body.len }, m->body))
		BS_FAIL(e,
		        "the sources in %s make a different body: another tool laid this manifest out",
		        dir);
	if (!bs_failed(e) && !is_usual_slot(m))
		bs_warn(e, "%s: a rebuilt header will name another signature hash or length",
		        m->name);
	if (e->status == BS_INVALID)
		bs_error_prefix(e, "%s", m->name);
	free(config);
	bs_buf_free(&body);
	bs_export_free(x);
	return bs_failed(e) ? -1 : 0;
}
