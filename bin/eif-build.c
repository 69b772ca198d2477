/* eif-build: turns a container image into an enclave image in one step. */
#include <stdlib.h>
#include <unistd.h>

#include "common/ramdisk-options.h"
#include "common/signer-options.h"
#include "enclave/build.h"
#include "enclave/result.h"
#include "io/files.h"
#include "oci/engine.h"

struct options {
	struct bs_enclave_job job;
	struct cli_ramdisk ramdisk;
	struct bs_engine_request docker;
	struct bs_signer_spec signer;
	struct bs_enclave_result result;
	const char *cert;
};

static void check_engine(const struct bs_engine_request *request, struct bs_error *e)
{
	if (request->uri == NULL && (request->dir != NULL || request->engine != NULL))
		BS_FAIL(e, "%s needs --docker-uri, which names the image",
		        request->dir != NULL ? "--docker-dir" : "--engine");
	/* The tools would take these for options. */
	if (request->uri != NULL && (request->uri[0] == '\0' || request->uri[0] == '-'))
		BS_FAIL(e, "--docker-uri: '%s' is no image name", request->uri);
	if (request->dir != NULL && request->dir[0] == '-')
		BS_FAIL(e, "--docker-dir: write ./%s for a directory of that name", request->dir);
	if (request->engine != NULL)
		bs_engine_parse("--engine", request->engine, e);
}

static int check_usage(struct options *o, struct cli *cli)
{
	struct bs_error *e = &cli->err;

	check_engine(&o->docker, e);
	if ((o->docker.uri != NULL) == (cli->operands.count > 0))
		BS_FAIL(e, "give either a SOURCE or --docker-uri");
	if (o->job.boot.init != NULL && o->job.boot.builtin_init)
		BS_FAIL(e, "give either --init or --builtin-init");
	return bs_failed(e) ? cli_bad_usage(cli) : cli_ramdisk_parse(&o->ramdisk, cli);
}

static void build(struct options *o, struct bs_error *e)
{
	struct bs_eif_measurements m;

	o->job.ramdisk = o->ramdisk.recipe;
	if (bs_enclave_build(&o->job, o->result.image, &m, e) >= 0)
		bs_enclave_result_commit(&o->result, &m, e);
}

static void build_from_engine(struct options *o, struct bs_error *e)
{
	char *dockerfile =
		o->docker.dir != NULL ? bs_path_join(o->docker.dir, "Dockerfile", e) : NULL;
	char path[32];
	int archive;

	o->docker.platform = o->ramdisk.recipe.container.platform;
	bs_files_input(dockerfile, "the Dockerfile", BS_FILE_UNLISTED, e);
	free(dockerfile);
	archive = bs_failed(e) ? -1 : bs_engine_export(&o->docker, e);
	if (archive < 0)
		return;
	snprintf(path, sizeof(path), "/dev/fd/%d", archive);
	o->ramdisk.recipe.container.source = path;
	o->ramdisk.recipe.container.name = o->docker.uri;
	build(o, e);
	o->ramdisk.recipe.container.source = NULL;
	close(archive);
}

static void run(struct options *o, struct cli *cli)
{
	struct bs_container_spec *image = &o->ramdisk.recipe.container;
	struct bs_error *e = &cli->err;

	image->source = cli_operand(cli, 0);
	o->result.wrapped = true;
	if (check_usage(o, cli) == 0 &&
	    bs_enclave_result_signer(&o->result, &o->job.signer, &o->signer, o->cert, e) == 0 &&
	    bs_enclave_result_open(&o->result, e) == 0)
		(o->docker.uri != NULL ? build_from_engine : build)(o, e);
	bs_enclave_result_free(&o->result);
	bs_eif_signer_free(o->job.signer);
}

int main(int argc, char *argv[])
{
	struct options o = { 0 };
	struct bs_boot_options *boot = &o.job.boot;
	const struct cli_option options[] = {
		CLI_OUTPUT("o|output|output-file", "FILE", &o.result.path,
		           "write the image there, and print its PCRs"),
		CLI_INPUT("kernel", "FILE", &boot->kernel,
		          "a kernel or its RPM or DEB, if not the default"),
		CLI_INPUT("kernel-config", "FILE", &boot->kernel_config, NULL),
		CLI_VALUE("cmdline", "TEXT", &boot->cmdline, NULL),
		CLI_INPUT("init", "FILE", &boot->init, NULL),
		CLI_FLAG("builtin-init", &boot->builtin_init, NULL),
		CLI_INPUTS("module", "FILE", &boot->modules, NULL),
		CLI_SIGNER_OPTIONS(&o.signer),
		CLI_INPUT("cert|signing-certificate", "FILE", &o.cert, "the key's certificate"),
		CLI_RAMDISK_OPTIONS(&o.ramdisk),
		CLI_VALUE("docker-uri", "NAME", &o.docker.uri, NULL),
		CLI_VALUE("docker-dir", "DIR", &o.docker.dir, NULL),
		CLI_VALUE("engine", "TOOL", &o.docker.engine, NULL),
		CLI_VALUE("name", "TEXT", &o.job.metadata.name, NULL),
		CLI_VALUE("version", "TEXT", &o.job.metadata.version, NULL),
		CLI_INPUT("metadata", "FILE", &o.job.metadata.custom_path, NULL),
		CLI_OUTPUT("measurements", "FILE", &o.result.measurements_path, NULL),
		CLI_FLAG("measure-only", &o.result.measure_only,
		         "only print the PCRs, and write no image"),
		CLI_DEPFILE,
		CLI_FLAG("force", &boot->force, NULL),
		CLI_TERM("a certificate", "--cert"),
		CLI_TERM("only measuring", "--measure-only"),
		CLI_TERM("a file of measurements", "--measurements"),
		CLI_TERM("a way to sign", "--key, --sign-command, --export-tbs or --signature"),
		CLI_TERM("forcing", "--force"),
		CLI_TERM("a kernel", "--kernel FILE"),
		CLI_TERM("a module", "--module"),
		CLI_TERM("another init", "--builtin-init, or --init"),
		CLI_TERM("an init", "--init"),
		CLI_END,
	};
	const struct cli_program program = {
		.name = "eif-build",
		.usage = "[OPTION]... [-o FILE] SOURCE | --docker-uri NAME",
		.summary = "Turns a container image into a Nitro enclave image, signed on request.",
		.example =
			"eif-build --kernel bzImage --key key.pem --cert cert.pem -o app.eif app.tar",
		.options = options,
		.max_operands = 1,
		.in_place = true,
	};
	struct cli cli;

	if (cli_start(&cli, &program, argc, argv))
		run(&o, &cli);
	return cli_finish(&cli);
}
