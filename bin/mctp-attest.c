/* Plays the requester of the Cerberus specification against one live device. */
#include <time.h>

#include "cerberus/cfm/check.h"
#include "cerberus/cfm/lookup.h"
#include "cerberus/seal/request.h"
#include "common/cfm-report.h"
#include "core/escape.h"
#include "core/system.h"
#include "device/live/attest.h"
#include "device/live/cerberus.h"
#include "io/output.h"
#include "report/outline.h"
#include "spdm/message.h"
#include "text/parse.h"

#define USUAL_TIMEOUT 5
#define TIMEOUT_MAX 3600

struct options {
	const char *address, *output, *cfm, *component, *map, *key, *root_ca, *pcd, *pcd_key;
	const char *protocol, *version, *slot, *nonce, *timeout, *unseal, *key_output;
	struct bs_strings certs, skip;
	bool discover;
	struct cli_checker checker;
};

static int check_usage(const struct options *o, struct bs_error *e)
{
	if (o->address == NULL)
		return BS_FAIL(e, "name the device with --connect; there is no default");
	if ((o->output != NULL) + o->discover + (o->unseal != NULL) != 1)
		return BS_FAIL(e, "give one of -o, --discover and --unseal");
	if (o->output != NULL && (o->output[0] == '\0' || strcmp(o->output, "-") == 0))
		return BS_FAIL(e, "the evidence is several files; name a directory");
	if (o->output == NULL && (o->cfm != NULL || o->nonce != NULL || o->slot != NULL))
		return BS_FAIL(e, "--cfm, --nonce and --slot need -o");
	if (o->cfm == NULL && (o->component != NULL || o->key != NULL || o->root_ca != NULL ||
	                       o->certs.count > 0 || o->skip.count > 0))
		return BS_FAIL(e, "--component, --key, --root-ca, --certs and --skip need --cfm");
	if (o->cfm != NULL && (o->slot != NULL || o->protocol != NULL))
		return BS_FAIL(e, "with --cfm, the policy gives the slot and the protocol");
	if (o->pcd_key != NULL && o->pcd == NULL)
		return BS_FAIL(e, "--pcd-key needs --pcd");
	if (o->unseal != NULL && (o->pcd != NULL || o->protocol != NULL || o->checker.json))
		return BS_FAIL(e, "--unseal excludes --pcd, --protocol and --json");
	if (o->key_output != NULL && o->unseal == NULL)
		return BS_FAIL(e, "--key-output needs --unseal");
	return 0;
}

static int parse_options(const struct options *o, struct bs_attest *a, struct bs_error *e)
{
	static const char *const versions[] = { "1.0", "1.1", "1.2", "1.3" };
	struct bs_visit *v = &a->visit;
	uint64_t seconds = USUAL_TIMEOUT, slot = 0;
	int found;

	*v = (struct bs_visit){ .channel = &a->link.channel,
		                .err = e,
		                .protocol = BS_CFM_PROTOCOLS };
	if (o->timeout != NULL &&
	    bs_parse_uint("--timeout", o->timeout, TIMEOUT_MAX, &seconds, e) == 0 && seconds == 0)
		BS_FAIL(e, "--timeout is at least 1");
	if (o->slot != NULL)
		bs_parse_uint("--slot", o->slot, BS_SPDM_SLOTS - 1, &slot, e);
	v->slot = (uint8_t)slot;
	if (o->protocol != NULL &&
	    (found = bs_parse_keyword("--protocol", o->protocol, bs_cfm_protocol_names,
	                              BS_CFM_TCG_LOG, e)) >= 0)
		v->protocol = (enum bs_cfm_protocol)found;
	if (o->version != NULL && (found = bs_parse_keyword("--spdm-version", o->version, versions,
	                                                    BS_COUNT(versions), e)) >= 0)
		v->spdm_version = (uint8_t)(BS_SPDM_1_0 + found);
	if (o->nonce != NULL)
		bs_parse_hex_exact("--nonce", o->nonce, v->bundle.nonce, BS_CFM_NONCE, e);
	else if (bs_system_random(v->bundle.nonce, BS_CFM_NONCE) < 0)
		BS_FAIL_ERRNO(e, "cannot make a nonce");
	a->reference.waivers = bs_cfm_parse_waivers("--skip", &o->skip, e);
	return bs_mctp_link_parse(&a->link, "--connect", o->address, seconds * 1000, e);
}

static int read_inputs(const struct options *o, struct bs_attest *a, struct bs_error *e)
{
	struct bs_reference *ref = &a->reference;

	if (bs_reference_load_cfm(ref, o->cfm, o->key, e) < 0)
		return -1;
	if (ref->has_cfm)
		bs_cfm_warn_of_unknown(&ref->manifest, e);
	if (bs_attest_load_pcd(a, o->pcd, o->pcd_key) < 0 ||
	    bs_reference_load_map(ref, o->map, e) < 0)
		return -1;
	return bs_reference_load_certs(ref, o->root_ca, &o->certs, e);
}

static void judge(struct options *o, const struct bs_attest *a, json_t *device, struct cli *cli)
{
	/* A device may make its certificates when it is asked for them. */
	const int64_t when = o->checker.at != NULL ? o->checker.when : time(NULL);
	struct bs_cfm_result result = { 0 };

	if (bs_attest_judge(a, o->output, when, &result) == 0)
		cli_cfm_report(&o->checker, &result, 1, a->reference.map, device, cli);
	bs_cfm_result_free(&result);
}

static void show(struct options *o, json_t *device, struct cli *cli)
{
	static const struct bs_outline_hex hex[] = { { "vendor_id", 4 },
		                                     { "device_id", 4 },
		                                     { "subsystem_vendor_id", 4 },
		                                     { "subsystem_device_id", 4 },
		                                     { NULL, 0 } };

	if (o->checker.json)
		cli_checker_print(&o->checker, cli, json_pack("{sO}", "device", device));
	else if (!o->checker.quiet)
		bs_outline_print(stdout, device, hex);
}

static void attest(struct options *o, struct bs_attest *a, struct cli *cli)
{
	struct bs_error *e = &cli->err;
	json_t *device;

	if (read_inputs(o, a, e) < 0 || bs_attest_discover(a, o->discover) < 0 ||
	    (o->output != NULL && bs_attest_collect(a) < 0))
		return;
	bs_mctp_link_close(&a->link);
	device = bs_attest_describe(a);
	if (o->output != NULL)
		bs_bundle_save(&a->visit.bundle, o->output, device, e);
	if (!bs_failed(e) && o->cfm != NULL)
		judge(o, a, device, cli);
	else if (!bs_failed(e))
		show(o, device, cli);
	json_decref(device);
}

static void unseal(const struct options *o, struct bs_attest *a, struct bs_error *e)
{
	struct bs_buf request = { .err = e }, key = { .secret = true, .err = e }, hex = key;
	struct bs_seal_request fields;

	if (bs_seal_read(o->unseal, &request, e) == 0 &&
	    bs_seal_decode(bs_input_name(o->unseal), bs_span_of_buf(&request), &fields, e) == 0 &&
	    bs_mctp_link_open(&a->link, e) == 0 &&
	    bs_visit_unseal(&a->visit, bs_span_of_buf(&request), &key) == 0) {
		bs_put_hex(&hex, key.data, key.len);
		bs_put_u8(&hex, '\n');
		bs_write_file(o->key_output, BS_OUTPUT_TEXT | BS_OUTPUT_PRIVATE, hex.data, hex.len,
		              e);
	}
	bs_buf_free(&request);
	bs_buf_free(&key);
	bs_buf_free(&hex);
}

static void run(struct options *o, struct cli *cli)
{
	struct bs_attest a = { .component = o->component };

	if (check_usage(o, &cli->err) < 0 || parse_options(o, &a, &cli->err) < 0)
		cli_bad_usage(cli);
	else if (o->unseal != NULL)
		unseal(o, &a, &cli->err);
	else
		attest(o, &a, cli);
	bs_attest_free(&a);
}

int main(int argc, char *argv[])
{
	struct options o = { 0 };
	const struct cli_option options[] = {
		CLI_VALUE("connect", "ADDRESS", &o.address, "mctp:EID, unix:PATH or tcp:IP:PORT"),
		CLI_VALUE("o|output", "DIR", &o.output, "store what the device signs here"),
		CLI_INPUT("cfm", "CFM", &o.cfm, "also judge it against this manifest"),
		CLI_VALUE("component", "NAME", &o.component, "the component's type or ID"),
		CLI_INPUT("pcd", "PCD", &o.pcd, "find the component by the device's IDs"),
		CLI_FLAG("discover", &o.discover, "only tell what the device is"),
		CLI_INPUT("unseal", "FILE", &o.unseal,
		          "send a request of pmr-seal, and print the key"),
		CLI_VALUE("timeout", "SECONDS", &o.timeout, "for each answer (default 5)"),
		CLI_CHECKER_OPTIONS(&o.checker),
		CLI_INPUT("component-map|map", "FILE", &o.map, NULL),
		CLI_INPUT("key|public-key", "FILE", &o.key, NULL),
		CLI_INPUT("pcd-key", "FILE", &o.pcd_key, NULL),
		CLI_INPUT("root-ca|ca", "FILE", &o.root_ca, NULL),
		CLI_INPUTS("certs", "FILE", &o.certs, NULL),
		CLI_LIST("skip", "KIND", &o.skip, NULL),
		CLI_VALUE("protocol", "NAME", &o.protocol, NULL),
		CLI_VALUE("spdm-version", "1.N", &o.version, NULL),
		CLI_VALUE("slot", "N", &o.slot, NULL),
		CLI_VALUE("nonce", "HEX", &o.nonce, NULL),
		CLI_OUTPUT("key-output", "FILE", &o.key_output, NULL),
		CLI_TERM("a time limit", "--timeout"),
		CLI_TERM("a component", "--component"),
		CLI_TERM("a component map", "--component-map"),
		CLI_TERM("a device's chain", "--certs"),
		CLI_TERM("a device's root CA", "--root-ca"),
		CLI_TERM("a waiver", "--skip"),
		CLI_TERM("a device's log", "cfm-check --log"),
		CLI_TERM("measurement data", "cfm-check --data"),
		CLI_TERM("a PMR value", "cfm-check --pmr"),
		CLI_TERM("a PFM ID", "cfm-check --pfm-id"),
		CLI_TERM("a CFM ID", "cfm-check --cfm-id"),
		CLI_TERM("a PCD ID", "cfm-check --pcd-id"),
		CLI_END,
	};
	const struct cli_program program = {
		.name = "mctp-attest",
		.usage = "--connect ADDRESS -o DIR [--cfm CFM] [OPTION]...\n"
			 "--connect ADDRESS --discover | --unseal FILE [OPTION]...",
		.summary =
			"Collect signed evidence from a device, by SPDM or the Cerberus protocol.",
		.example =
			"mctp-attest --connect mctp:29 -o nic --cfm platform.cfm --pcd board.pcd",
		.options = options,
	};
	struct cli cli;

	if (cli_start(&cli, &program, argc, argv) && cli_checker_start(&o.checker, &cli) == 0)
		run(&o, &cli);
	return cli_checker_finish(&o.checker, &cli);
}
