/* The options of the programs that turn an image into a ramdisk. */
#ifndef BS_CLI_RAMDISK_OPTIONS_H
#define BS_CLI_RAMDISK_OPTIONS_H

#include "cli.h"
#include "ramdisk/write/ramdisk.h"

/* Start with a zeroed one. */
struct cli_ramdisk {
	const char *compress, *root_format, *max_size; /* as typed */
	struct bs_ramdisk_recipe recipe;
};

/* clang-format off */
#define CLI_RAMDISK_OPTIONS(r) \
	CLI_VALUE("platform", "OS/ARCH", &(r)->recipe.container.platform, "choose among the platforms in SOURCE"), \
	CLI_VALUE("tag", "NAME", &(r)->recipe.container.tag, "choose among the images in SOURCE"), \
	CLI_LIST("cmd", "WORD", &(r)->recipe.options.command, "run this instead; repeat for each word"), \
	CLI_LIST("arg", "WORD", &(r)->recipe.options.arguments, NULL), \
	CLI_LIST("env", "NAME=VALUE", &(r)->recipe.options.env, "set an environment variable"), \
	CLI_INPUTS("env-file", "FILE", &(r)->recipe.options.env_files, NULL), \
	CLI_LIST("add", "PATH:/DEST", &(r)->recipe.options.files, "add a file or directory"), \
	CLI_VALUE("workdir", "DIR", &(r)->recipe.options.workdir, NULL), \
	CLI_VALUE("user", "USER", &(r)->recipe.options.user, NULL), \
	CLI_VALUE("owner", "UID:GID", &(r)->recipe.options.owner, NULL), \
	CLI_FLAG("keep-mtimes", &(r)->recipe.options.keep_mtimes, NULL), \
	CLI_FLAG("fix-pyc", &(r)->recipe.options.fix_pyc, NULL), \
	CLI_FLAG("nitro-cmd", &(r)->recipe.options.nitro_cmd, NULL), \
	CLI_FLAG("exec-tmp", &(r)->recipe.options.exec_tmp, NULL), \
	CLI_FLAG("loopback-down", &(r)->recipe.options.loopback_down, NULL), \
	CLI_VALUE("max-size", "SIZE", &(r)->max_size, NULL), \
	CLI_VALUE("compress", "gzip|zstd", &(r)->compress, "compress it; gzip:1 or zstd:19 sets a level"), \
	CLI_VALUE("root-format", "FORMAT", &(r)->root_format, "cpio, or squashfs, which needs less memory"), \
	CLI_TERM("a SquashFS root", "--root-format squashfs"), \
	CLI_TERM("a platform", "--platform"), CLI_TERM("a tag", "--tag"), \
	CLI_TERM("a command", "--cmd"), CLI_TERM("a variable", "--env"), \
	CLI_TERM("an added file", "--add"), CLI_TERM("an owner", "--owner"), \
	CLI_TERM("a size limit", "--max-size"), CLI_TERM("an engine", "--engine"), \
	CLI_TERM("an executable /tmp", "--exec-tmp"), CLI_TERM("fixing Python's caches", "--fix-pyc"), \
	CLI_TERM("nitro-cli's command rule", "--nitro-cmd"), \
	CLI_TERM("an image name", "--docker-uri"), CLI_TERM("a build context", "--docker-dir")
/* clang-format on */

/* Call it after cli_start. A value that makes no sense is a usage error. */
int cli_ramdisk_parse(struct cli_ramdisk *ramdisk, struct cli *cli);

/* The first option given that only applies to an image, such as "--env", or NULL. */
const char *cli_ramdisk_container_option(const struct cli_ramdisk *ramdisk);

#endif
