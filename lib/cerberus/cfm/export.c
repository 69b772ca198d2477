/*
 * Sources from a CFM. A component becomes one file for each version where merging those gives it
 * back. Otherwise, as when aggregates hide their digests, it becomes one file with explicit sets.
 */
#include <inttypes.h>

#include "cerberus/cfm/cfm.h"
#include "cerberus/cfm/source.h"

static void split_rule(struct bs_cfm_pool pool, const struct bs_cfm_rule *rule, uint16_t set,
                       struct bs_cfm_component *version)
{
	struct bs_cfm_rule *own = NULL;

	for (size_t i = 0; i < rule->count; i++) {
		for (size_t j = 0; j < rule->checks[i].count; j++) {
			struct bs_cfm_group group = rule->checks[i].groups[j];

			if ((group.set != 0 && group.set != set) || group.count == 0)
				continue;
			if (own == NULL)
				own = bs_cfm_add_rule(pool, version, rule);
			if (rule->type == BS_CFM_MEASUREMENT)
				version->measurement_hash = group.hash;
			group.set = set;
			bs_cfm_share_group(pool, bs_cfm_add_check(pool, own, &rule->checks[i]),
			                   &group);
			break;
		}
	}
}

static void split(struct bs_cfm_pool pool, const struct bs_cfm_component *component, uint16_t set,
                  struct bs_cfm_component *version)
{
	static const struct bs_cfm_place nowhere = { "", 0 };

	*version = *component;
	version->rules = NULL;
	version->count = 0;
	version->place = nowhere;
	for (size_t i = 0; i < component->count; i++) {
		struct bs_cfm_rule rule = component->rules[i];

		rule.place = nowhere;
		if (bs_cfm_versioned(rule.type))
			split_rule(pool, &rule, set, version);
		else if (set == 1 &&
		         (rule.type != BS_CFM_ROOT_CAS || rule.checks->groups->count > 0))
			bs_cfm_share_rule(pool, version, &rule);
	}
}

/* A file has one measurement hash. */
static bool has_one_hash(const struct bs_cfm_component *version)
{
	for (size_t i = 0; i < version->count; i++)
		if (version->rules[i].type == BS_CFM_MEASUREMENT &&
		    version->rules[i].checks->groups->hash != version->measurement_hash)
			return false;
	return true;
}

static bool same_bytes(const struct bs_cfm_component *a, const struct bs_cfm_component *b,
                       struct bs_error *e)
{
	struct bs_draft one = { .data.err = e }, other = { .data.err = e };
	bool same = bs_cfm_encode(a, &one, e) == 0 && bs_cfm_encode(b, &other, e) == 0 &&
	            bs_span_equal(bs_span_of_buf(&one.data), bs_span_of_buf(&other.data));

	bs_draft_free(&one);
	bs_draft_free(&other);
	return same;
}

/* Returns the number of versions, or 0 if such files cannot express the component. */
static size_t split_all(struct bs_arena *arena, const struct bs_cfm_component *component,
                        struct bs_cfm_component *versions)
{
	struct bs_error quiet = { 0 };
	struct bs_cfm_pool pool = { arena, &quiet };
	size_t count = bs_cfm_last_set(component);
	struct bs_cfm_component again;

	if (count > BS_CFM_COUNT_MAX)
		return 0;
	if (count == 0)
		count = 1;
	for (size_t i = 0; i < count; i++) {
		split(pool, component, (uint16_t)(i + 1), &versions[i]);
		if (bs_failed(&quiet) || !has_one_hash(&versions[i]))
			return 0;
	}
	bs_cfm_merge(pool, versions, count, NULL, &again);
	return bs_error_status(&quiet) == BS_OK && same_bytes(component, &again, &quiet) ? count
	                                                                                 : 0;
}

static void export_component(struct bs_export *x, const struct bs_cfm_component *component)
{
	struct bs_cfm_component versions[BS_CFM_COUNT_MAX];
	const char *type = bs_export_component(x, component->id);
	struct bs_arena arena = { 0 };
	size_t count = split_all(&arena, component, versions);

	if (count == 0)
		bs_cfm_write(bs_export_source(x, "component-%" PRIu32 ".xml", component->id), type,
		             component, true);
	for (size_t i = 0; i < count; i++)
		bs_cfm_write(
			bs_export_source(x, "component-%" PRIu32 "-v%zu.xml", component->id, i + 1),
			type, &versions[i], false);
	bs_arena_free(&arena);
}

static void export_selection(struct bs_export *x, const struct bs_manifest *m,
                             const struct bs_cfm *cfm)
{
	struct bs_xml_writer *w = bs_export_file(x, BS_SET_SELECTION, "cfm.xml");

	bs_xml_open(w, "CFM");
	bs_xml_put_attr_bytes(w, "sku", m->platform);
	bs_xml_put_attr(w, "format_version", "%u", m->version);
	for (size_t i = 0; i < cfm->count; i++)
		bs_xml_put(w, "Component", "%s", bs_export_component(x, cfm->components[i].id));
	bs_xml_close(w);
}

int bs_cfm_export(const struct bs_manifest *m, struct bs_export *x, struct bs_error *e)
{
	struct bs_cfm cfm = { 0 };

	if (bs_cfm_decode(m, &cfm, e) == 0) {
		export_selection(x, m, &cfm);
		if (m->version == 3)
			bs_export_setting(x, BS_SET_NO_AGGREGATION, "true");
		for (size_t i = 0; i < cfm.count; i++)
			export_component(x, &cfm.components[i]);
	}
	bs_cfm_free(&cfm);
	return bs_failed(e) ? -1 : 0;
}
