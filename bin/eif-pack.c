#include <string.h>

#include "common/cli.h"
#include "common/signer-options.h"
#include "eif/metadata.h"
#include "enclave/pack.h"
#include "enclave/result.h"
#include "io/kind.h"
#include "io/paths.h"
#include "text/parse.h"

struct options {
	const char *cmdline, *cmdline_file, *cmdline_bytes, *cmdline_position;
	const char *arch, *algo, *kernel_path, *kernel_config, *cert;
	const char *flags, *default_mem, *default_cpus, *metadata_bytes, *metadata_position;
	struct bs_strings ramdisks;
	struct bs_enclave_parts parts;
	struct bs_kernel_source kernel;
	struct bs_eif_metadata metadata;
	struct bs_signer_spec signer;
	struct bs_enclave_result result;
};

static bool sets_fields(const struct bs_eif_metadata *m)
{
	return m->name != NULL || m->version != NULL || m->build_time != NULL ||
	       m->build_tool != NULL || m->build_tool_version != NULL || m->os != NULL ||
	       m->kernel_version != NULL || m->custom_path != NULL;
}

static int check_inputs(const struct options *o, struct bs_error *e)
{
	int cmdlines =
		(o->cmdline != NULL) + (o->cmdline_file != NULL) + (o->cmdline_bytes != NULL);
	size_t most = BS_EIF_MAX_RAMDISKS - (o->cert != NULL);

	if (o->kernel_path == NULL || cmdlines == 0 || o->ramdisks.count == 0)
		return BS_FAIL_TROUBLE(e, "%s is required; see eif-pack --help",
		                       o->kernel_path == NULL ? "--kernel"
		                       : cmdlines == 0        ? "--cmdline"
		                                              : "--ramdisk");
	if (cmdlines > 1)
		return BS_FAIL_TROUBLE(
			e, "give only one of --cmdline, --cmdline-file and --cmdline-bytes");
	if (o->metadata_bytes != NULL && sets_fields(&o->metadata))
		return BS_FAIL_TROUBLE(
			e,
			"--metadata-bytes gives all of the metadata, so no other option can set a field");
	if (o->ramdisks.count > most)
		return BS_FAIL(
			e,
			"%zu ramdisks are too many: %s image has room for %zu; join some with cat",
			o->ramdisks.count, o->cert != NULL ? "a signed" : "an", most);
	return 0;
}

static int parse_values(struct options *o, struct bs_error *e)
{
	enum bs_hash hash = BS_SHA384;
	uint64_t position = 1;
	int arch = BS_ARCH_X86_64;

	if ((o->arch != NULL && (arch = bs_parse_keyword("--arch", o->arch, bs_arch_names,
	                                                 BS_COUNT(bs_arch_names), e)) < 0) ||
	    (o->algo != NULL && bs_hash_parse("--algo", o->algo, &hash, e) < 0) ||
	    (o->cmdline_position != NULL && bs_parse_uint("--cmdline-position", o->cmdline_position,
	                                                  o->ramdisks.count + 1, &position, e) < 0))
		return -1;
	if (hash != BS_SHA384)
		return BS_FAIL(
			e,
			"--algo %s: Nitro measures with SHA-384 alone, so no enclave would have "
			"these PCRs or accept their signature; use sha384",
			o->algo);
	o->parts.arch = (enum bs_arch)(arch % BS_ARCH_COUNT);
	o->parts.cmdline_position = (size_t)position;
	o->parts.ramdisks = o->ramdisks.items;
	o->parts.ramdisk_count = o->ramdisks.count;
	return 0;
}

static int parse_layout(struct options *o, struct bs_error *e)
{
	struct bs_eif_header *h = &o->parts.header;
	uint64_t position = bs_enclave_metadata_position(o->parts.cmdline_position);

	*h = bs_eif_header_for(o->parts.arch);
	if ((o->flags != NULL && bs_eif_header_set_flags(h, "--header-flags", o->flags, e) < 0) ||
	    (o->default_mem != NULL &&
	     bs_parse_size("--default-mem", o->default_mem, UINT64_MAX, &h->default_mem, e) < 0) ||
	    (o->default_cpus != NULL && bs_parse_uint("--default-cpus", o->default_cpus, UINT64_MAX,
	                                              &h->default_cpus, e) < 0) ||
	    (o->metadata_position != NULL &&
	     bs_parse_uint("--metadata-position", o->metadata_position, o->ramdisks.count + 2,
	                   &position, e) < 0))
		return -1;
	o->parts.metadata_position = (size_t)position;
	return 0;
}

static int load_cmdline(const struct options *o, struct bs_buf *cmdline, struct bs_error *e)
{
	const char *path = o->cmdline_file != NULL ? o->cmdline_file : o->cmdline_bytes;
	struct bs_error fault = bs_error_fork(e);

	if (path == NULL)
		bs_put(cmdline, o->cmdline, strlen(o->cmdline));
	else if ((o->cmdline_file != NULL ? bs_eif_cmdline_load(cmdline, path, e)
	                                  : bs_kind_read_file(path, BS_EIF_CMDLINE_MAX, 0,
	                                                      "a command line", cmdline, e)) == 0)
		bs_kind_refuse(bs_input_name(path), bs_span_of_buf(cmdline), 0, "a command line",
		               &fault);
	if (bs_enclave_refuse_or_warn(&fault, o->parts.force, e) < 0)
		return -1;
	bs_eif_cmdline_check(cmdline->len, e);
	return 0;
}

static int load_metadata(const struct options *o, struct bs_buf *out, struct bs_error *e)
{
	struct bs_error fault = bs_error_fork(e);

	if (bs_kind_read_file(o->metadata_bytes, BS_EIF_METADATA_MAX, BS_KIND_JSON, "metadata", out,
	                      e) < 0)
		return -1;
	json_decref(bs_eif_metadata_decode(bs_input_name(o->metadata_bytes), bs_span_of_buf(out),
	                                   &fault));
	return bs_enclave_refuse_or_warn(&fault, o->parts.force, e);
}

static void default_to(const char **field, const char *value)
{
	if (*field == NULL)
		*field = value;
}

/* The defaults are eif_build's, even its name, so that the same options give the same bytes. */
static int make_metadata(struct options *o, struct bs_buf *out, struct bs_error *e)
{
	struct bs_eif_metadata *m = &o->metadata;
	const struct bs_eif_kconfig *config = &o->kernel.config;

	o->parts.kernel = &o->kernel;
	if (bs_kernel_source_open(&o->kernel, o->kernel_path, o->kernel_config, e) < 0)
		return -1;
	if (config->name != NULL) {
		default_to(&m->os, config->os[0] != '\0' ? config->os : "Unknown");
		default_to(&m->kernel_version, config->os[0] != '\0' ? config->version : "Unknown");
	}
	if (o->metadata_bytes != NULL)
		return load_metadata(o, out, e);
	default_to(&m->name, bs_path_base(o->kernel_path));
	default_to(&m->build_tool, "eif_build");
	default_to(&m->build_tool_version, "0.3.1");
	return bs_eif_metadata_encode(out, m, e);
}

static void pack(struct options *o, struct bs_error *e)
{
	struct bs_eif_measurements m;

	if (bs_enclave_result_open(&o->result, e) == 0 &&
	    bs_enclave_pack(&o->parts, o->result.image, &m, e) >= 0)
		bs_enclave_result_commit(&o->result, &m, e);
	bs_enclave_result_free(&o->result);
}

static void run(struct options *o, struct cli *cli)
{
	struct bs_error *e = &cli->err;
	struct bs_buf cmdline = { .err = e }, metadata = { .err = e };

	if (check_inputs(o, e) < 0)
		return;
	if (parse_values(o, e) < 0 || parse_layout(o, e) < 0) {
		cli_bad_usage(cli);
		return;
	}
	if (load_cmdline(o, &cmdline, e) == 0 && make_metadata(o, &metadata, e) == 0 &&
	    bs_enclave_result_signer(&o->result, &o->parts.signer, &o->signer, o->cert, e) == 0) {
		o->parts.cmdline = bs_span_of_buf(&cmdline);
		o->parts.metadata = bs_span_of_buf(&metadata);
		pack(o, e);
	}
	bs_eif_signer_free(o->parts.signer);
	bs_kernel_source_free(&o->kernel);
	bs_buf_free(&cmdline);
	bs_buf_free(&metadata);
}

int main(int argc, char *argv[])
{
	struct options o = { 0 };
	const struct cli_option options[] = {
		CLI_INPUT("kernel", "FILE", &o.kernel_path,
		          "a bzImage, an arm64 Image, or an RPM or DEB"),
		CLI_VALUE("cmdline", "TEXT", &o.cmdline, "the kernel's command line"),
		CLI_ROW("ramdisk", "FILE", "a cpio archive or -; the first is in PCR1",
		        .list = &o.ramdisks, .use = CLI_USE_MAIN_INPUT),
		CLI_OUTPUT("o|output", "FILE", &o.result.path,
		           "write it there, and print the measurements"),
		CLI_OUTPUT("measurements", "FILE", &o.result.measurements_path,
		           "write the measurements there"),
		CLI_VALUE("arch", "ARCH", &o.arch, "x86_64 (default) or aarch64"),
		CLI_INPUT("kernel-config", "FILE", &o.kernel_config,
		          "warn of options that the kernel lacks"),
		CLI_INPUT("metadata", "FILE", &o.metadata.custom_path, "custom metadata, in JSON"),
		CLI_SIGNER_OPTIONS(&o.signer),
		CLI_INPUT("cert|signing-certificate", "FILE", &o.cert, "the key's certificate"),
		CLI_FLAG("force", &o.parts.force, "pack a kernel or ramdisk that would not boot"),
		CLI_FLAG("measure-only", &o.result.measure_only, NULL),
		CLI_VALUE("name", "TEXT", &o.metadata.name, NULL),
		CLI_VALUE("version", "TEXT", &o.metadata.version, NULL),
		CLI_VALUE("build-time", "TEXT", &o.metadata.build_time, NULL),
		CLI_VALUE("build-tool", "TEXT", &o.metadata.build_tool, NULL),
		CLI_VALUE("build-tool-version", "TEXT", &o.metadata.build_tool_version, NULL),
		CLI_VALUE("img-os", "TEXT", &o.metadata.os, NULL),
		CLI_VALUE("img-kernel", "TEXT", &o.metadata.kernel_version, NULL),
		CLI_VALUE("algo", "HASH", &o.algo, NULL),
		CLI_INPUT("cmdline-file", "FILE", &o.cmdline_file, NULL),
		CLI_INPUT("cmdline-bytes", "FILE", &o.cmdline_bytes, NULL),
		CLI_VALUE("cmdline-position", "N", &o.cmdline_position, NULL),
		CLI_INPUT("metadata-bytes", "FILE", &o.metadata_bytes, NULL),
		CLI_VALUE("metadata-position", "N", &o.metadata_position, NULL),
		CLI_VALUE("header-flags", "N", &o.flags, NULL),
		CLI_VALUE("default-mem", "SIZE", &o.default_mem, NULL),
		CLI_VALUE("default-cpus", "N", &o.default_cpus, NULL),
		CLI_FLAG("allow-empty", &o.parts.allow_empty, NULL),
		CLI_OUTPUT("pcrs-output", "FILE", &o.result.lines_path, NULL),
		CLI_TERM("a certificate", "--cert"),
		CLI_TERM("only measuring", "--measure-only"),
		CLI_TERM("a file of measurements", "--measurements"),
		CLI_TERM("a way to sign", "--key, --sign-command, --export-tbs or --signature"),
		CLI_TERM("a ramdisk writer",
		         "cpio-mkramdisk --bootstrap --module, or use eif-build"),
		CLI_TERM("forcing", "--force"),
		CLI_END,
	};
	const struct cli_program program = {
		.name = "eif-pack",
		.usage = "--kernel FILE --cmdline TEXT (--ramdisk FILE)... [OPTION]...",
		.summary = "Pack a kernel and ramdisks into a Nitro enclave image.",
		.example =
			"eif-pack --kernel bzImage --cmdline console=ttyS0 --ramdisk a.cpio -o a.eif",
		.options = options,
	};
	struct cli cli;

	if (cli_start(&cli, &program, argc, argv))
		run(&o, &cli);
	return cli_finish(&cli);
}
