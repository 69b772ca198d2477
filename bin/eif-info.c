#include <time.h>

#include "common/cli.h"
#include "eif/attestation-report.h"
#include "eif/certificate.h"
#include "eif/report-json.h"
#include "enclave/survey.h"
#include "ramdisk/read/listing.h"

struct options {
	const char *eif_path, *input, *cert;
	bool json, all, files;
};

static void print_pcr(const char *key, const struct bs_eif_pcr *pcr, struct bs_error *e)
{
	json_t *object = json_object();

	bs_json_set(object, key, bs_json_hex(pcr->value, sizeof(pcr->value)), e);
	if (!bs_failed(e))
		bs_json_print(stdout, object, e);
	json_decref(object);
}

static void measure_file(const char *path, struct bs_error *e)
{
	struct bs_eif_pcr pcr;

	if (bs_digest_file(BS_SHA384, path, pcr.content, NULL, e) == 0 &&
	    bs_eif_pcr_extend(&pcr, e) == 0)
		print_pcr("PCR", &pcr, e);
}

static void measure_cert(const char *path, struct bs_error *e)
{
	struct bs_eif_pcr pcr;

	if (bs_eif_cert_measure(path, &pcr, e) == 0)
		print_pcr("PCR8", &pcr, e);
}

/* Takes over `report`. `tree` may be NULL. */
static void print_json(json_t *report, const struct bs_kernel_files *tree, struct bs_error *e)
{
	struct bs_json_writer w = bs_json_writer_on(stdout, e);

	bs_json_begin(&w, '{');
	bs_json_members(&w, report);
	if (tree != NULL) {
		bs_json_key(&w, "Files");
		bs_json_begin(&w, '[');
		for (size_t i = 0; i < tree->count; i++)
			bs_json_value(&w, bs_listing_file_json(tree->files[i], e));
		bs_json_end(&w, ']');
	}
	bs_json_end(&w, '}');
	bs_json_finish(&w);
	json_decref(report);
}

static void print_report(const struct options *o, const struct bs_enclave_survey *s,
                         struct bs_error *e)
{
	struct bs_eif_report report = { .eif = &s->eif,
		                        .contents = s->contents,
		                        .now = time(NULL) };
	STACK_OF(X509) *certs = s->eif.signature.certs;

	bs_eif_report_examine(&report, e);
	if (o->json)
		print_json(bs_eif_report_json(&report, o->all, e), s->files, e);
	else
		bs_eif_report_text(stdout, &report, e);
	if (certs != NULL)
		bs_eif_cert_warn_dates(sk_X509_value(certs, 0), s->eif.name, e);
	bs_eif_report_free(&report);
}

static void print_document(const struct options *o, const struct bs_nitro_attestation *doc,
                           struct bs_error *e)
{
	if (o->files) {
		BS_FAIL(e, "%s: is an attestation document, which has no files to list", doc->name);
	} else if (!o->json) {
		bs_eif_attestation_report_text(stdout, doc, time(NULL), e);
	} else {
		if (doc->is_unsigned)
			bs_warn(e, "%s: is unsigned, so anyone could have written it", doc->name);
		print_json(bs_eif_attestation_report_json(doc, e), NULL, e);
	}
}

/* `e` says that the input is no image. That stands, unless it is an attestation document. */
static void describe_other(const struct options *o, const struct bs_eif *eif, struct bs_error *e)
{
	struct bs_error fault = bs_error_fork(e);
	struct bs_nitro_attestation doc;

	if (bs_nitro_attestation_parse(&doc, eif->name, eif->other.data, eif->other.len, &fault) ==
	            0 ||
	    bs_nitro_attestation_is_meant(&doc)) {
		bs_error_clear(e);
		if (bs_error_merge(e, &fault) == 0)
			print_document(o, &doc, e);
	}
	bs_nitro_attestation_free(&doc);
}

static void describe(const struct options *o, const char *path, struct bs_error *e)
{
	bool listing = o->files && !o->json;
	struct bs_enclave_survey s = { .flags = BS_EIF_KEEP_OTHER |
		                                (listing ? BS_EIF_UNMEASURED : 0U),
		                       .with_ramdisks = !o->json || o->all || o->files,
		                       .with_files = o->files };

	if (bs_enclave_survey_run(&s, path, e) == 0) {
		/* Another kernel may read on, so a list that ends early must not pass for whole. */
		const bool partial = o->files && !s.contents.known && bs_failed(&s.fault);

		if (bs_failed(&s.fault) && !partial)
			bs_warn(e, "%s", s.fault.msg);
		if (o->files)
			bs_listing_warn_dropped(s.eif.name, s.files, e);
		if (listing) {
			bs_listing_print(stdout, s.files);
			bs_eif_intact(&s.eif, e);
		} else {
			print_report(o, &s, e);
		}
		if (partial)
			BS_FAIL(e, "%s; the list ends there", s.fault.msg);
	} else if (e->status == BS_INVALID && s.eif.other.len > 0) {
		describe_other(o, &s.eif, e);
	}
	bs_enclave_survey_free(&s);
}

static void run(const struct options *o, struct cli *cli)
{
	struct bs_error *e = &cli->err;

	if (cli->operands.count + (o->eif_path != NULL) + (o->input != NULL) + (o->cert != NULL) >
	    1)
		BS_FAIL_TROUBLE(e, "give only one of an image, --eif-path, --input and --cert");
	else if ((o->files || o->all) && (o->input != NULL || o->cert != NULL))
		BS_FAIL_TROUBLE(e, "--files and --all need an image, not --input or --cert");
	else if (o->input != NULL)
		measure_file(o->input, e);
	else if (o->cert != NULL)
		measure_cert(o->cert, e);
	else
		describe(o, o->eif_path != NULL ? o->eif_path : cli_operand(cli, 0), e);
}

int main(int argc, char *argv[])
{
	struct options o = { 0 };
	const struct cli_option options[] = {
		CLI_FLAG("json", &o.json, "print the JSON of nitro-cli describe-eif"),
		CLI_FLAG("all", &o.all, "add the sections and the memory needed to the JSON"),
		CLI_FLAG("files", &o.files, "list the files that the kernel unpacks, with hashes"),
		CLI_INPUT("input", "FILE", &o.input, "print the PCR that measuring any file gives"),
		CLI_INPUT("cert|signing-certificate", "FILE", &o.cert,
		          "print a certificate's PCR8"),
		CLI_INPUT("eif-path", "EIF", &o.eif_path, NULL),
		CLI_END,
	};
	const struct cli_program program = {
		.name = "eif-info",
		.usage =
			"[--json [--all]] [--files] [EIF]\n[--json] DOCUMENT\n--input FILE | --cert FILE",
		.summary =
			"Show a Nitro enclave image's sections, PCRs, certificate, metadata and the memory that it needs. "
			"Or show what an attestation document says, without checking its signature.",
		.example = "eif-info --json app.eif | jq -r .Measurements.PCR0",
		.options = options,
		.max_operands = 1,
	};
	struct cli cli;

	if (cli_start(&cli, &program, argc, argv))
		run(&o, &cli);
	return cli_finish(&cli);
}
