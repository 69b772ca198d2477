#include "device/live/attest.h"

#include <inttypes.h>
#include <stdio.h>

#include "cerberus/cfm/lookup.h"
#include "cerberus/signing.h"
#include "device/dossier.h"
#include "device/live/cerberus.h"
#include "device/live/spdm.h"
#include "spdm/message.h"
#include "text/json.h"

int bs_attest_load_pcd(struct bs_attest *a, const char *path, const char *key)
{
	const struct bs_manifest_trust trust = { .key = key };
	struct bs_error *e = a->visit.err;

	if (path != NULL && bs_manifest_load_checked(&a->pcd, path, &trust, e) == 0)
		a->has_pcd = bs_manifest_expect(&a->pcd, BS_MANIFEST_PCD, e) == 0;
	return bs_failed(e) ? -1 : 0;
}

/* Goes by the user's choice, or by the match in the PCD; if there are both, they must agree. */
static int choose_policy(struct bs_attest *a, struct bs_error *e)
{
	const struct bs_reference *ref = &a->reference;
	const struct bs_cfm_component *policy;
	bool allowed = a->match_count == 0;
	char id[16];

	if (a->component == NULL && a->match_count > 1)
		return BS_FAIL_TROUBLE(e, "%s: the device may be any of %d components; give %s",
		                       a->pcd.name, a->match_count, bs_term(e, "a component"));
	snprintf(id, sizeof(id), "%" PRIu32, a->matches[0]);
	policy = a->component == NULL && !allowed
	                 ? bs_cfm_lookup(&ref->cfm, ref->manifest.name, id, NULL, e)
	                 : bs_reference_find(ref, a->component, e);
	if (policy == NULL)
		return -1;
	for (int i = 0; i < a->match_count; i++)
		allowed |= a->matches[i] == policy->id;
	if (!allowed)
		return BS_FAIL(e, "%s: the device is component %s, not %s", a->pcd.name, id,
		               a->component);
	if (policy->protocol == BS_CFM_TCG_LOG || policy->slot >= BS_SPDM_SLOTS)
		return BS_FAIL(
			e,
			"%s: a live device needs a policy for SPDM or Cerberus, with a slot from "
			"0 to 7",
			ref->manifest.name);
	a->visit.policy = policy;
	a->visit.protocol = policy->protocol;
	a->visit.slot = policy->slot;
	return 0;
}

/* DMTF's emulator knows no control messages, and hangs up. Its framing is made for SPDM. */
static int find_protocol(struct bs_attest *a, struct bs_error *e)
{
	struct bs_visit *v = &a->visit;

	v->discovered = bs_mctp_discover(v->channel, &v->support, e) == 0;
	if (!v->discovered && !a->link.native && e->status == BS_INVALID) {
		bs_error_clear(e);
		bs_note(e, "%s: MCTP discovery failed, so SPDM is assumed", v->channel->name);
		v->protocol = BS_CFM_SPDM;
		return bs_mctp_link_open(&a->link, e);
	}
	if (!v->support.types[BS_MCTP_SPDM] && !v->support.cerberus)
		return BS_FAIL(e, "%s: the device speaks neither SPDM nor the Cerberus protocol",
		               v->channel->name);
	/* Cerberus firmware lists SPDM too, whether or not it was built with it. */
	v->protocol = v->support.cerberus ? BS_CFM_CERBERUS : BS_CFM_SPDM;
	return bs_failed(e) ? -1 : 0;
}

int bs_attest_discover(struct bs_attest *a, bool identify)
{
	struct bs_visit *v = &a->visit;
	struct bs_error *e = v->err;

	if ((a->reference.has_cfm && !a->has_pcd && choose_policy(a, e) < 0) ||
	    bs_mctp_link_open(&a->link, e) < 0 ||
	    (v->protocol == BS_CFM_PROTOCOLS && find_protocol(a, e) < 0))
		return -1;
	if (!a->has_pcd && !identify)
		return 0;
	if (v->support.cerberus || v->protocol == BS_CFM_CERBERUS)
		bs_visit_identify_cerberus(v);
	else
		bs_visit_identify_spdm(v);
	if (a->has_pcd && !bs_failed(e))
		a->match_count = bs_visit_match(v, &a->pcd, a->link.endpoint.id, a->matches);
	if (a->has_pcd && a->reference.has_cfm && !bs_failed(e))
		choose_policy(a, e);
	return bs_failed(e) ? -1 : 0;
}

int bs_attest_collect(struct bs_attest *a)
{
	return a->visit.protocol == BS_CFM_SPDM ? bs_visit_collect_spdm(&a->visit)
	                                        : bs_visit_collect_cerberus(&a->visit);
}

json_t *bs_attest_describe(const struct bs_attest *a)
{
	struct bs_error *e = a->visit.err;
	json_t *device = bs_visit_describe(&a->visit), *list;

	if (a->match_count == 0)
		return device;
	list = json_array();
	for (int i = 0; i < a->match_count; i++) {
		const char *type = bs_component_map_type(a->reference.map, a->matches[i]);
		json_t *component = json_object();

		bs_json_set(component, "component_id", json_integer(a->matches[i]), e);
		if (type != NULL)
			bs_json_set(component, "component_type", bs_json_text(type), e);
		bs_json_append(list, component, e);
	}
	bs_json_set(device, "components", list, e);
	return device;
}

int bs_attest_judge(const struct bs_attest *a, const char *dir, int64_t time,
                    struct bs_cfm_result *result)
{
	struct bs_error reading = bs_error_fork(a->visit.err);
	struct bs_dossier d = { .stated = { .time = time, .has_nonce = true },
		                .directory = dir,
		                .numbering = BS_DOSSIER_BY_PMR };

	reading.files = NULL; /* which would refuse to read this run's outputs */
	memcpy(d.stated.nonce, a->visit.bundle.nonce, BS_CFM_NONCE);
	if (bs_dossier_open(&d, &reading) == 0)
		bs_dossier_check(&d, 0, &a->reference, a->visit.policy, result, &reading);
	bs_dossier_free(&d);
	return bs_error_merge(a->visit.err, &reading);
}

void bs_attest_free(struct bs_attest *a)
{
	bs_mctp_link_close(&a->link);
	bs_bundle_free(&a->visit.bundle);
	bs_reference_free(&a->reference);
	bs_manifest_free(&a->pcd);
}
