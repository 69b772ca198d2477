#include "ramdisk-options.h"

#include "ramdisk/squashfs/format.h"
#include "text/parse.h"

static int parse_size(const char *text, uint64_t *out, struct bs_error *e)
{
	if (bs_parse_size("--max-size", text, INT64_MAX, out, e) == 0 && *out == 0)
		BS_FAIL(e, "--max-size: \"%s\" is not a size, such as 500M or 128G", text);
	return bs_failed(e) ? -1 : 0;
}

/* A root image is compressed inside, and the ramdisk around it then is not. */
static int parse_root_format(const struct cli_ramdisk *r, struct bs_ramdisk_recipe *recipe,
                             struct bs_error *e)
{
	static const char *const names[] = { "cpio", "squashfs" };
	const int format =
		bs_parse_keyword("--root-format", r->root_format, names, BS_COUNT(names), e);

	if (format <= 0)
		return format;
	recipe->options.squashfs = true;
	recipe->options.root_compression = r->compress != NULL
	                                           ? recipe->compression
	                                           : (struct bs_compression){ BS_CODEC_ZSTD, 0 };
	recipe->compression = (struct bs_compression){ 0 };
	return bs_squashfs_require(e);
}

int cli_ramdisk_parse(struct cli_ramdisk *ramdisk, struct cli *cli)
{
	struct cli_ramdisk *r = ramdisk;
	struct bs_error *e = &cli->err;

	if ((r->max_size != NULL &&
	     parse_size(r->max_size, &r->recipe.container.max_size, e) < 0) ||
	    (r->compress != NULL &&
	     bs_compression_parse("--compress", r->compress, &r->recipe.compression, e) < 0) ||
	    (r->root_format != NULL && parse_root_format(r, &r->recipe, e) < 0))
		return cli_bad_usage(cli);
	return 0;
}

const char *cli_ramdisk_container_option(const struct cli_ramdisk *ramdisk)
{
	const struct {
		const char *name;
		bool given;
	} options[] = {
		{ "--tag", ramdisk->recipe.container.tag != NULL },
		{ "--cmd", ramdisk->recipe.options.command.count > 0 },
		{ "--arg", ramdisk->recipe.options.arguments.count > 0 },
		{ "--env", ramdisk->recipe.options.env.count > 0 },
		{ "--env-file", ramdisk->recipe.options.env_files.count > 0 },
		{ "--add", ramdisk->recipe.options.files.count > 0 },
		{ "--workdir", ramdisk->recipe.options.workdir != NULL },
		{ "--user", ramdisk->recipe.options.user != NULL },
		{ "--owner", ramdisk->recipe.options.owner != NULL },
		{ "--keep-mtimes", ramdisk->recipe.options.keep_mtimes },
		{ "--fix-pyc", ramdisk->recipe.options.fix_pyc },
		{ "--nitro-cmd", ramdisk->recipe.options.nitro_cmd },
		{ "--exec-tmp", ramdisk->recipe.options.exec_tmp },
		{ "--loopback-down", ramdisk->recipe.options.loopback_down },
		{ "--root-format", ramdisk->root_format != NULL },
		{ "--max-size", ramdisk->max_size != NULL },
	};

	for (size_t i = 0; i < BS_COUNT(options); i++) {
		if (options[i].given)
			return options[i].name;
	}
	return NULL;
}
