/* One component file, from the model to XML. */
#include "cerberus/cfm/source.h"
#include "core/escape.h"

struct writer {
	struct bs_xml_writer *xml;
	const struct bs_cfm_component *component;
	bool explicit_sets;
};

static void put_value(const struct writer *w, const struct bs_cfm_rule *rule,
                      const struct bs_cfm_group *group, struct bs_span value)
{
	struct bs_buf text = { .err = w->xml->out.err };

	if (bs_cfm_about_manifest(rule->type))
		bs_put_format(&text, "0x%x", (unsigned)bs_load_le(value.data, value.len));
	else if (rule->type == BS_CFM_DATA && (value.len == 0 || bs_cfm_is_text(value)))
		bs_put_format(&text, "\"%.*s\"", BS_SPAN_ARGS(value));
	else
		bs_put_hex(&text, value.data, value.len);

	if (bs_cfm_about_manifest(rule->type))
		bs_xml_open(w->xml, "ID");
	else if (rule->type == BS_CFM_PMR)
		bs_xml_open(w->xml, "InitialValue");
	else
		bs_xml_open(w->xml, rule->type == BS_CFM_DATA ? "Data" : "Digest");
	if (w->explicit_sets && bs_cfm_versioned(rule->type))
		bs_xml_put_attr(w->xml, "version_set", "%u", group->set);
	if (rule->type == BS_CFM_MEASUREMENT && group->hash != w->component->measurement_hash)
		bs_xml_put_attr(w->xml, "hash_type", "%s", bs_manifest_hash_name(group->hash));
	bs_xml_close_with(w->xml, bs_span_of_buf(&text));
	bs_buf_free(&text);
}

static void put_check(const struct writer *w, const struct bs_cfm_rule *rule,
                      const struct bs_cfm_check *check)
{
	bool data = rule->type == BS_CFM_DATA;
	bool wrapped = data || bs_cfm_about_manifest(rule->type);

	if (wrapped) {
		bs_xml_open(w->xml, data ? "AllowableData" : "ManifestID");
		if (data || check->big_endian)
			bs_xml_put(w->xml, "Endianness", "%s",
			           bs_cfm_byte_order_names[check->big_endian]);
		bs_xml_put(w->xml, "Check", "%s", bs_cfm_comparison_names[check->comparison]);
	}
	for (size_t i = 0; i < check->count; i++)
		for (size_t j = 0; j < check->groups[i].count; j++)
			put_value(w, rule, &check->groups[i], check->groups[i].values[j]);
	if (check->mask.len != 0)
		bs_xml_put_hex(w->xml, "Bitmask", check->mask);
	if (wrapped)
		bs_xml_close(w->xml);
}

static void put_members(struct bs_xml_writer *xml, const struct bs_cfm_rule *rule)
{
	struct bs_buf list = { .err = xml->out.err };

	for (unsigned i = 0; i < BS_CFM_INDICES; i++)
		if (bs_cfm_is_member(rule, i))
			bs_put_format(&list, "%s%u", list.len == 0 ? "" : " ", i);
	bs_xml_put_attr_bytes(xml, "measurement_ids", bs_span_of_buf(&list));
	bs_xml_put_attr(xml, "hash_type", "%s", bs_manifest_hash_name(rule->hash));
	bs_buf_free(&list);
}

static void put_rule(const struct writer *w, const struct bs_cfm_rule *rule)
{
	bs_xml_open(w->xml, bs_cfm_element_name(rule->type));
	if (rule->type == BS_CFM_PFM || rule->type == BS_CFM_CFM)
		bs_xml_put_attr(w->xml, rule->type == BS_CFM_PFM ? "port" : "index", "%u",
		                rule->index);
	if (bs_cfm_about_manifest(rule->type))
		bs_xml_put_attr_bytes(w->xml, "platform", rule->platform);
	else if (rule->type != BS_CFM_ROOT_CAS)
		bs_xml_put_attr(w->xml, "pmr_id", "%u", rule->pmr);
	if (rule->type == BS_CFM_AGGREGATE)
		put_members(w->xml, rule);
	else if (bs_cfm_versioned(rule->type))
		bs_xml_put_attr(w->xml, "measurement_id", "%u", rule->index);
	for (size_t i = 0; i < rule->count; i++)
		put_check(w, rule, &rule->checks[i]);
	bs_xml_close(w->xml);
}

void bs_cfm_write(struct bs_xml_writer *w, const char *type,
                  const struct bs_cfm_component *component, bool explicit_sets)
{
	const struct writer writer = { w, component, explicit_sets };

	bs_xml_open(w, bs_cfm_element_name(BS_CFM_COMPONENT));
	bs_xml_put_attr(w, "type", "%s", type);
	bs_xml_put_attr(w, "attestation_protocol", "%s",
	                bs_cfm_protocol_names[component->protocol]);
	bs_xml_put_attr(w, "slot_num", "%u", component->slot);
	bs_xml_put_attr(w, "transcript_hash_type", "%s",
	                bs_manifest_hash_name(component->transcript_hash));
	bs_xml_put_attr(w, "measurement_hash_type", "%s",
	                bs_manifest_hash_name(component->measurement_hash));
	if (explicit_sets)
		bs_xml_put_attr(w, "version_sets", "explicit");
	for (size_t i = 0; i < component->count; i++)
		put_rule(&writer, &component->rules[i]);
	bs_xml_close(w);
}
