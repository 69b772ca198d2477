#include "device/dossier.h"

#include <stdlib.h>

#include "cerberus/cfm/audit.h"
#include "cerberus/cfm/check.h"
#include "device/bundle.h"
#include "device/cfm-log.h"
#include "device/cfm-signed.h"
#include "io/input.h"

int bs_dossier_open(struct bs_dossier *d, struct bs_error *e)
{
	const bool one_device = d->one_device || d->transcripts.count > 1 || d->data.count > 0 ||
	                        d->pmr_file != NULL;

	d->files = bs_alloc(d->transcripts.count, sizeof(*d->files), e);
	d->devices = 1;
	for (size_t i = 0; i < d->transcripts.count && !bs_failed(e); i++) {
		const char *path = d->transcripts.items[i], *name = bs_input_name(path);

		if (bs_spdm_file_load(&d->files[i], path, e) == 0 && d->report != NULL)
			bs_spdm_file_select(&d->files[i], name, *d->report, e);
		d->devices = d->files[i].count;
		if (d->devices > 1 && one_device)
			BS_FAIL_TROUBLE(
				e,
				"%s: holds %zu devices; to add other evidence, choose one with %s",
				name, d->devices, bs_term(e, "a report's number"));
	}
	return bs_failed(e) ? -1 : 0;
}

void bs_dossier_free(struct bs_dossier *d)
{
	for (size_t i = 0; i < d->transcripts.count && d->files != NULL; i++)
		bs_spdm_file_free(&d->files[i]);
	free(d->files);
	bs_cfm_evidence_free(&d->stated);
}

bool bs_dossier_is_signed(const struct bs_dossier *d)
{
	return d->transcripts.count > 0 || d->replies.count > 0 || d->directory != NULL;
}

const char *bs_dossier_device_name(const struct bs_dossier *d, size_t device)
{
	return d->devices > 1 ? d->files->reports[device].name : NULL;
}

static int add_stated(const struct bs_cfm_evidence *stated, struct bs_cfm_evidence *ev,
                      struct bs_error *e)
{
	ev->time = stated->time;
	ev->has_nonce = stated->has_nonce;
	memcpy(ev->nonce, stated->nonce, sizeof(ev->nonce));
	ev->reported = stated->reported;
	for (size_t i = 0; i < stated->manifest_count; i++)
		bs_cfm_add_active(ev, "a manifest's index", stated->manifests[i], e);
	return bs_failed(e) ? -1 : 0;
}

static int add_signed(const struct bs_dossier *d, size_t device, struct bs_cfm_evidence *ev,
                      struct bs_error *e)
{
	for (size_t i = 0; i < d->transcripts.count && !bs_failed(e); i++) {
		const struct bs_spdm_report *report = &d->files[i].reports[device];

		if (report->chain.len != 0)
			bs_cfm_parse_chain(&ev->chain, report->name, report->chain, e);
	}
	for (size_t i = 0; i < d->transcripts.count && !bs_failed(e); i++) {
		const struct bs_spdm_report *report = &d->files[i].reports[device];

		bs_cfm_add_transcript(ev, report->name, report->transcript, e);
	}
	for (size_t i = 0; i < d->replies.count && !bs_failed(e); i++)
		bs_cfm_load_reply(ev, d->replies.items[i], e);
	return bs_failed(e) ? -1 : 0;
}

static int add_data(const struct bs_dossier *d, struct bs_cfm_evidence *ev, struct bs_error *e)
{
	struct bs_cfm_data_file file;

	for (size_t i = 0; i < d->data.count && !bs_failed(e); i++) {
		if (bs_cfm_parse_data_file(ev, d->data_what, d->data.items[i], &file, e) == 0)
			bs_cfm_add_data(ev, &file, e);
		else
			e->status = BS_TROUBLE; /* wrong usage, not bad evidence */
	}
	return bs_failed(e) ? -1 : 0;
}

/* It would stand in for the signed blocks, whatever they hold. */
static int refuse_typed_summary(const struct bs_dossier *d, const struct bs_cfm_evidence *ev,
                                struct bs_error *e)
{
	if (!bs_dossier_is_signed(d) || !bs_cfm_is_summary(ev, 0) ||
	    bs_cfm_reported(ev, 0).len == 0)
		return 0;
	return BS_FAIL_TROUBLE(
		e, "PMR 0 follows from what the SPDM device signed, so %s and %s cannot give it",
		bs_term(e, "a PMR value"), bs_term(e, "a file of PMR values"));
}

static int read_evidence(const struct bs_dossier *d, size_t device, const struct bs_reference *ref,
                         struct bs_cfm_evidence *ev, struct bs_error *e)
{
	const struct bs_register_sink pmrs = bs_seal_pmrs_sink(&ev->reported);

	ev->by_position = d->numbering == BS_DOSSIER_BY_PROTOCOL
	                          ? ev->component->protocol != BS_CFM_CERBERUS
	                          : d->numbering == BS_DOSSIER_BY_POSITION;
	ev->trusts_log = (ref->waivers & 1U << BS_CFM_WAIVE_PMRS) != 0;
	if (add_stated(&d->stated, ev, e) != 0 || bs_cfm_evidence_start(ev, e) != 0 ||
	    bs_cfm_share_certs(&ev->chain, ref->chain, e) != 0 ||
	    bs_cfm_share_certs(&ev->own_roots, ref->own_roots, e) != 0 ||
	    (d->log != NULL && bs_cfm_log_read(d->log, d->format, ev, e) != 0) ||
	    (d->pmr_file != NULL && bs_registers_load(&pmrs, d->pmr_file, e) != 0) ||
	    refuse_typed_summary(d, ev, e) != 0 ||
	    (d->directory != NULL && bs_bundle_load(ev, d->directory, e) != 0) ||
	    add_signed(d, device, ev, e) != 0)
		return -1;
	return add_data(d, ev, e);
}

int bs_dossier_check(const struct bs_dossier *d, size_t device, const struct bs_reference *ref,
                     const struct bs_cfm_component *policy, struct bs_cfm_result *result,
                     struct bs_error *e)
{
	struct bs_cfm_evidence ev = { .component = policy };

	if (device == 0)
		bs_cfm_audit_rules(policy,
		                   &(struct bs_audit){ .name = ref->manifest.name, .err = e });
	if (read_evidence(d, device, ref, &ev, e) == 0)
		bs_cfm_check(&ev, ref->waivers, result, e);
	bs_cfm_evidence_free(&ev);
	return bs_failed(e) ? -1 : 0;
}
