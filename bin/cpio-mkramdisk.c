#include "common/cli.h"
#include "common/ramdisk-options.h"
#include "enclave/blobs.h"
#include "io/output.h"
#include "oci/platform.h"

struct options {
	struct cli_ramdisk ramdisk;
	const char *output, *init;
	struct bs_strings modules;
	bool bootstrap;
};

static int check_usage(const struct options *o, struct cli *cli)
{
	const char *misplaced = cli_ramdisk_container_option(&o->ramdisk);
	struct bs_error *e = &cli->err;

	if (o->bootstrap && cli->operands.count > 0)
		return BS_FAIL_TROUBLE(e,
		                       "--bootstrap takes no SOURCE; make the two ramdisks apart");
	if (o->bootstrap && misplaced != NULL)
		return BS_FAIL_TROUBLE(e, "%s applies to an image, not to --bootstrap", misplaced);
	if (!o->bootstrap && (o->init != NULL || o->modules.count > 0))
		return BS_FAIL_TROUBLE(e, "--init and --module need --bootstrap");
	if (!o->bootstrap && cli->operands.count == 0)
		return BS_FAIL_TROUBLE(e, "name a SOURCE, or - for standard input; try --help");
	return 0;
}

static struct bs_ramdisk *make_bootstrap(const struct options *o, struct bs_error *e)
{
	struct bs_platform platform = { .architecture = "amd64" };
	struct bs_bootstrap_spec spec = {
		.init_path = o->init,
		.modules = { o->modules.items, o->modules.count },
	};

	if (o->ramdisk.recipe.container.platform != NULL &&
	    bs_platform_parse("--platform", o->ramdisk.recipe.container.platform, &platform, e) < 0)
		return NULL;
	if (o->init == NULL && bs_blobs_init(platform.architecture, &spec.init, e) < 0)
		return NULL;
	return bs_ramdisk_bootstrap(&spec, e);
}

static int write_output(void *out, const void *data, size_t len, struct bs_error *e)
{
	return bs_output_write(out, data, len, e);
}

static int copy_output(void *out, const struct bs_input *in, uint64_t offset, uint64_t len,
                       struct bs_error *e)
{
	return bs_output_copy(out, in, offset, len, e);
}

static int write_ramdisk(const struct options *o, struct bs_output *out, struct bs_error *e)
{
	const struct bs_drain drain = { write_output, copy_output, out };
	struct bs_ramdisk *ramdisk = NULL;
	struct bs_container *container = NULL;

	if (o->bootstrap)
		ramdisk = make_bootstrap(o, e);
	else if ((container = bs_container_open(&o->ramdisk.recipe.container, e)) != NULL)
		ramdisk = bs_ramdisk_application(container, &o->ramdisk.recipe.options, e);
	/* What has gone down a pipe cannot be taken back. */
	if (ramdisk != NULL && container != NULL && !bs_output_seekable(out))
		bs_container_confirm(container, e);
	if (!bs_failed(e))
		bs_ramdisk_write(ramdisk, o->ramdisk.recipe.compression, &drain, e);
	/* Dropping the scratch files takes a while, in which the disk catches up for the commit. */
	bs_ramdisk_free(ramdisk);
	bs_container_free(container);
	return bs_failed(e) ? -1 : 0;
}

static void run(struct options *o, struct cli *cli)
{
	struct bs_error *e = &cli->err;
	struct bs_output *out = bs_output_open(o->output, BS_OUTPUT_MAIN, e);
	struct bs_ramdisk_recipe *recipe = &o->ramdisk.recipe;

	recipe->container.source = cli_operand(cli, 0);
	/* Writing a plain ramdisk to a file is mostly waiting for the disk. */
	recipe->container.check_later = out != NULL && bs_output_seekable(out) &&
	                                recipe->compression.codec == BS_CODEC_NONE &&
	                                !recipe->options.squashfs;
	if (out != NULL && write_ramdisk(o, out, e) == 0)
		bs_output_commit(out, e);
	bs_output_free(out);
}

int main(int argc, char *argv[])
{
	struct options o = { 0 };
	const struct cli_option options[] = {
		CLI_OUTPUT("o|output", "FILE", &o.output, "write here instead of standard output"),
		CLI_RAMDISK_OPTIONS(&o.ramdisk),
		CLI_FLAG("bootstrap", &o.bootstrap, "make the first ramdisk, which holds init"),
		CLI_INPUT("init", "FILE", &o.init, NULL),
		CLI_INPUTS("module", "FILE", &o.modules, NULL),
		CLI_DEPFILE,
		CLI_END,
	};
	const struct cli_program program = {
		.name = "cpio-mkramdisk",
		.usage = "[OPTION]... SOURCE\n"
			 "--bootstrap [--init FILE] [--module FILE]... [-o FILE]",
		.summary =
			"Turn a container image or a root file system into an enclave's ramdisk.",
		.example = "docker save app:1.2 | cpio-mkramdisk -o app.cpio -",
		.options = options,
		.max_operands = 1,
		.in_place = true,
	};
	struct cli cli;

	if (cli_start(&cli, &program, argc, argv) && check_usage(&o, &cli) == 0 &&
	    cli_ramdisk_parse(&o.ramdisk, &cli) == 0)
		run(&o, &cli);
	return cli_finish(&cli);
}
