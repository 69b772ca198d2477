/* The options of the programs that turn an image into a ramdisk. */
#ifndef BS_CLI_RAMDISK_OPTIONS_H
#define BS_CLI_RAMDISK_OPTIONS_H

#include "cli.h"
#include "cpio/ramdisk.h"

/* Start with a zeroed one. */
struct cli_ramdisk {
	/* As typed. */
	const char *platform, *tag, *compress, *max_size;
	struct cli_list command, arguments, env, env_files, files;
	/* For the library, after cli_ramdisk_parse. The caller sets image.source and image.deps. */
	struct bs_image_spec image;
	struct bs_ramdisk_options options;
	enum bs_cpio_compression compression;
};

/* clang-format off */
#define CLI_RAMDISK_OPTIONS(r) \
	CLI_VALUE("platform", "OS/ARCH", &(r)->platform, "choose among the platforms in SOURCE"), \
	CLI_VALUE("tag", "NAME", &(r)->tag, "choose among the images in SOURCE"), \
	CLI_LIST("cmd", "WORD", &(r)->command, "run this instead; repeat for each word"), \
	CLI_LIST("arg", "WORD", &(r)->arguments, NULL), \
	CLI_LIST("env", "NAME=VALUE", &(r)->env, "set an environment variable"), \
	CLI_LIST("env-file", "FILE", &(r)->env_files, NULL), \
	CLI_LIST("add", "PATH:/DEST", &(r)->files, "add a file or directory"), \
	CLI_VALUE("workdir", "DIR", &(r)->options.workdir, NULL), \
	CLI_VALUE("user", "USER", &(r)->options.user, NULL), \
	CLI_VALUE("owner", "UID:GID", &(r)->options.owner, NULL), \
	CLI_FLAG("keep-mtimes", &(r)->options.keep_mtimes, NULL), \
	CLI_VALUE("max-size", "SIZE", &(r)->max_size, NULL), \
	CLI_VALUE("compress", "gzip|zstd", &(r)->compress, "compress the ramdisk")
/* clang-format on */

/* Call it after cli_start. A value that makes no sense is a usage error. */
int cli_ramdisk_parse(struct cli_ramdisk *ramdisk, struct cli *cli);

/* The first option given that only applies to an image, such as "--env", or NULL. */
const char *cli_ramdisk_image_option(const struct cli_ramdisk *ramdisk);

#endif
