/* Checks a device's log or signed evidence, offline, against its policy in a CFM. */
#include <stdlib.h>

#include "cerberus/cfm/check.h"
#include "cerberus/cfm/lookup.h"
#include "common/cfm-report.h"
#include "device/dossier.h"
#include "text/parse.h"

struct options {
	const char *component, *map, *from, *numbering, *root_ca, *pcd_id;
	const char *pcd, *key, *pcd_key, *nonce, *report;
	struct bs_strings pmrs, certs, pfm_ids, cfm_ids, skip;
	uint64_t report_number;
	struct bs_dossier dossier;
	struct cli_checker checker;
};

static bool has_evidence(const struct options *o)
{
	const struct bs_dossier *d = &o->dossier;

	return d->log != NULL || d->pmr_file != NULL || o->pcd_id != NULL || d->data.count > 0 ||
	       o->pmrs.count > 0 || o->certs.count > 0 || o->pfm_ids.count > 0 ||
	       o->cfm_ids.count > 0 || bs_dossier_is_signed(d);
}

static int check_usage(const struct options *o, struct bs_error *e)
{
	const struct bs_dossier *d = &o->dossier;

	if (d->log == NULL && d->data.count > 0 && d->transcripts.count == 0 &&
	    d->directory == NULL)
		return BS_FAIL_TROUBLE(e, "--data needs --log, whose digests vouch for it");
	if (!has_evidence(o) && (o->pcd == NULL || o->component != NULL))
		return BS_FAIL_TROUBLE(
			e,
			"nothing to check; give the device's log with --log, or its signed measurements with --spdm");
	if (o->root_ca != NULL && o->certs.count == 0 && !bs_dossier_is_signed(d))
		return BS_FAIL_TROUBLE(e, "--root-ca needs the device's chain; give --certs");
	if (d->transcripts.count > 0 && (d->log != NULL || d->replies.count > 0))
		return BS_FAIL_TROUBLE(e, "--spdm excludes --log and --cerberus");
	if (d->directory != NULL &&
	    (d->log != NULL || d->transcripts.count > 0 || d->replies.count > 0))
		return BS_FAIL_TROUBLE(e, "--evidence excludes --log, --spdm and --cerberus");
	if (o->numbering != NULL && bs_dossier_is_signed(d))
		return BS_FAIL_TROUBLE(e, "--numbering does not apply to signed evidence");
	if (o->nonce != NULL && !bs_dossier_is_signed(d))
		return BS_FAIL_TROUBLE(e,
		                       "--nonce needs signed evidence; give --spdm or --cerberus");
	if (o->report != NULL && d->transcripts.count != 1)
		return BS_FAIL_TROUBLE(e, "--report needs one --spdm");
	if (o->pcd_key != NULL && o->pcd == NULL)
		return BS_FAIL_TROUBLE(e, "--pcd-key needs --pcd");
	return 0;
}

static int parse_choices(struct options *o, struct bs_error *e)
{
	static const char *const numberings[] = {
		[BS_DOSSIER_BY_PMR] = "pmr", [BS_DOSSIER_BY_POSITION] = "log"
	};
	struct bs_dossier *d = &o->dossier;
	int found;

	d->data_what = "--data";
	d->one_device = o->pcd != NULL;
	if (o->from != NULL && (found = bs_parse_keyword("--from", o->from, bs_cel_format_names,
	                                                 BS_CEL_FORMAT_COUNT, e)) >= 0)
		d->format = (enum bs_cel_format)found;
	if (o->numbering != NULL &&
	    (found = bs_parse_keyword("--numbering", o->numbering, numberings, BS_COUNT(numberings),
	                              e)) >= 0)
		d->numbering = (enum bs_dossier_numbering)found;
	if (o->report != NULL &&
	    bs_parse_uint("--report", o->report, BS_SPDM_REPORTS_MAX, &o->report_number, e) == 0)
		d->report = &o->report_number;
	return bs_failed(e) ? -1 : 0;
}

static int parse_evidence(const struct options *o, struct bs_cfm_evidence *ev, struct bs_error *e)
{
	const struct bs_register_sink pmrs = bs_seal_pmrs_sink(&ev->reported);

	ev->time = o->checker.when;
	ev->has_nonce = o->nonce != NULL;
	if (ev->has_nonce)
		bs_parse_hex_exact("--nonce", o->nonce, ev->nonce, sizeof(ev->nonce), e);
	for (size_t i = 0; i < o->pmrs.count; i++)
		bs_registers_parse(&pmrs, "--pmr", o->pmrs.items[i], e);
	for (size_t i = 0; i < o->pfm_ids.count; i++)
		bs_cfm_add_manifest(ev, BS_CFM_PFM, "--pfm-id", o->pfm_ids.items[i], e);
	for (size_t i = 0; i < o->cfm_ids.count; i++)
		bs_cfm_add_manifest(ev, BS_CFM_CFM, "--cfm-id", o->cfm_ids.items[i], e);
	if (o->pcd_id != NULL)
		bs_cfm_add_manifest(ev, BS_CFM_PCD, "--pcd-id", o->pcd_id, e);
	return bs_failed(e) ? -1 : 0;
}

/* A usage error shows before any file is read. */
static int parse_options(struct options *o, struct bs_reference *ref, struct cli *cli)
{
	struct bs_error *e = &cli->err;

	if (check_usage(o, e) != 0)
		return -1;
	if (parse_choices(o, e) == 0)
		ref->waivers = bs_cfm_parse_waivers("--skip", &o->skip, e);
	if (bs_failed(e) || parse_evidence(o, &o->dossier.stated, e) != 0)
		return cli_bad_usage(cli);
	return 0;
}

static int read_inputs(struct options *o, struct bs_reference *ref, struct cli *cli)
{
	struct bs_error *e = &cli->err;

	if (bs_reference_load_cfm(ref, cli_operand(cli, 0), o->key, e) != 0 ||
	    bs_reference_load_map(ref, o->map, e) != 0)
		return -1;
	bs_cfm_warn_of_unknown(&ref->manifest, e);
	if (bs_reference_load_certs(ref, o->root_ca, &o->certs, e) != 0)
		return -1;
	return bs_dossier_open(&o->dossier, e);
}

static void check(struct options *o, const struct bs_reference *ref, struct cli *cli)
{
	struct bs_error *e = &cli->err;
	const struct bs_dossier *d = &o->dossier;
	struct bs_cfm_result *results = bs_alloc(d->devices, sizeof(*results), e);
	const struct bs_cfm_component *policy;

	if (results == NULL)
		return;
	policy = has_evidence(o) ? bs_reference_find(ref, o->component, e) : NULL;
	for (size_t i = 0; policy != NULL && i < d->devices && !bs_failed(e); i++) {
		bs_dossier_check(d, i, ref, policy, &results[i], e);
		results[i].device = bs_dossier_device_name(d, i);
	}
	if (o->pcd != NULL && !bs_failed(e))
		bs_reference_check_pcd(ref, o->pcd, o->pcd_key, results, e);
	if (!bs_failed(e))
		cli_cfm_report(&o->checker, results, d->devices, ref->map, NULL, cli);
	for (size_t i = 0; i < d->devices; i++)
		bs_cfm_result_free(&results[i]);
	free(results);
}

static void run(struct options *o, struct cli *cli)
{
	struct bs_reference ref = { 0 };

	if (parse_options(o, &ref, cli) == 0 && read_inputs(o, &ref, cli) == 0)
		check(o, &ref, cli);
	bs_dossier_free(&o->dossier);
	bs_reference_free(&ref);
}

int main(int argc, char *argv[])
{
	struct options o = { 0 };
	struct bs_dossier *d = &o.dossier;
	const struct cli_option options[] = {
		CLI_VALUE("component", "NAME", &o.component, "the component's type or ID"),
		CLI_INPUT("component-map|map", "FILE", &o.map, "the JSON file of component IDs"),
		CLI_INPUTS("spdm", "FILE", &d->transcripts,
		           "signed SPDM measurements, or a challenge"),
		CLI_INPUTS("cerberus", "FILE", &d->replies, "a signed Challenge or Get PMR reply"),
		CLI_VALUE("evidence", "DIR", &d->directory, "what mctp-attest has stored"),
		CLI_VALUE("nonce", "HEX", &o.nonce, "the nonce that the device was sent"),
		CLI_INPUT("log", "LOG", &d->log, "an attestation log, TCG log or CEL"),
		CLI_LIST("data", "PMR:ID=FILE", &d->data, NULL),
		CLI_LIST("pmr", "N=HEX", &o.pmrs, NULL),
		CLI_INPUTS("certs", "FILE", &o.certs, "the device's certificate chain"),
		CLI_LIST("skip", "KIND", &o.skip, "do without certs, ids, data, pmrs or nonce"),
		CLI_INPUT("pcd", "PCD", &o.pcd, "each of its components must have a policy"),
		CLI_INPUT("key|public-key", "FILE", &o.key, "check the CFM's signature"),
		CLI_CHECKER_OPTIONS(&o.checker),
		CLI_LIST("pfm-id", "PORT=ID,PLATFORM", &o.pfm_ids, NULL),
		CLI_LIST("cfm-id", "INDEX=ID,PLATFORM", &o.cfm_ids, NULL),
		CLI_VALUE("pcd-id", "ID,PLATFORM", &o.pcd_id, NULL),
		CLI_INPUT("pmrs", "FILE", &d->pmr_file, NULL),
		CLI_INPUT("root-ca|ca", "FILE", &o.root_ca, NULL),
		CLI_VALUE("from", "FORMAT", &o.from, NULL),
		CLI_VALUE("numbering", "HOW", &o.numbering, NULL),
		CLI_INPUT("pcd-key", "FILE", &o.pcd_key, NULL),
		CLI_VALUE("report", "N", &o.report, NULL),
		CLI_TERM("a nonce", "--nonce"),
		CLI_TERM("a component", "--component"),
		CLI_TERM("a component map", "--component-map"),
		CLI_TERM("a device's log", "--log"),
		CLI_TERM("measurement data", "--data"),
		CLI_TERM("a PMR value", "--pmr"),
		CLI_TERM("a file of PMR values", "--pmrs"),
		CLI_TERM("a report's number", "--report"),
		CLI_TERM("a device's chain", "--certs"),
		CLI_TERM("a device's root CA", "--root-ca"),
		CLI_TERM("a PFM ID", "--pfm-id"),
		CLI_TERM("a CFM ID", "--cfm-id"),
		CLI_TERM("a PCD ID", "--pcd-id"),
		CLI_TERM("a waiver", "--skip"),
		CLI_TERM("the log's format", "--from"),
		CLI_END,
	};
	const struct cli_program program = {
		.name = "cfm-check",
		.usage = "CFM --spdm FILE --certs CHAIN --nonce HEX [OPTION]...\n"
			 "CFM --evidence DIR | --log LOG | --pcd PCD [OPTION]...",
		.summary = "Check a device's evidence against its policy in a Cerberus CFM.",
		.example =
			"cfm-check platform.cfm --map components.json --component nic --log nic.log",
		.options = options,
		.min_operands = 1,
		.max_operands = 1,
	};
	struct cli cli;

	if (cli_start(&cli, &program, argc, argv) && cli_checker_start(&o.checker, &cli) == 0)
		run(&o, &cli);
	return cli_checker_finish(&o.checker, &cli);
}
