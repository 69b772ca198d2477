/* What decides the bytes of a ramdisk, and what the result needs in order to run. */
#ifndef BS_RAMDISK_WRITE_RECIPE_H
#define BS_RAMDISK_WRITE_RECIPE_H

#include "compress/codec.h"
#include "oci/container.h"

/* Changes to the image, as the user typed them. A zeroed struct changes nothing. */
struct bs_ramdisk_options {
	struct bs_strings command;   /* replaces ENTRYPOINT and CMD */
	struct bs_strings arguments; /* replaces CMD */
	struct bs_strings env_files; /* paths of NAME=VALUE lines */
	struct bs_strings env;       /* NAME=VALUE */
	struct bs_strings files;     /* PATH:/DEST[:MODE] */
	const char *workdir;
	const char *user;  /* USER[:GROUP] */
	const char *owner; /* UID:GID, for every file of the image */
	bool keep_mtimes;
	bool fix_pyc;                 /* Python's caches are to record the ramdisk's time */
	bool nitro_cmd;               /* ENTRYPOINT counts only if there is no CMD */
	bool exec_tmp, loopback_down; /* options for our init */
	bool absolute_command;        /* name the program by its path if AWS's init would miss it */
	bool squashfs;                /* the files go into a root image, compressed so: */
	struct bs_compression root_compression;
};

/* All that decides an application's ramdisk. */
struct bs_ramdisk_recipe {
	struct bs_container_spec container;
	struct bs_ramdisk_options options;
	struct bs_compression compression;
};

/* A module that is not compressed, and lies in memory. */
struct bs_bootstrap_module {
	const char *name; /* of its file */
	struct bs_span data;
};

struct bs_bootstrap_spec {
	const char *init_path; /* or NULL, to use the bytes of `init` */
	struct bs_span init;
	const struct bs_bootstrap_module *held; /* these are loaded before `modules` */
	size_t held_count;
	struct bs_strings modules;
	bool listed; /* the modules lie at the top, and /modules_load_order names them */
};

/* What an application needs from outside its ramdisk. The strings live as long as the image. */
struct bs_ramdisk_needs {
	const char *command;     /* its first word, as it was written */
	const char *program;     /* the absolute path at which that is found, or NULL */
	unsigned machine;        /* the ELF machine of the command or its interpreter, or 0 */
	const char *interpreter; /* one that the command needs and the tree lacks, or NULL */
	bool entrypoint;         /* it begins with an ENTRYPOINT that nitro-cli would drop */

	/* What not every init does. */
	bool workdir;
	bool user;
	bool path; /* AWS's fixed PATH finds another program than the image's, or none */
	const char *aws_program; /* that other program, or NULL */
	bool bare_script;        /* the command is a script without #! */
	const char *hidden;  /* a file in /tmp or /run, or NULL; the program, if it lies there */
	bool hidden_command; /* a program, an argument or the working directory lies there */
	bool exec_tmp, loopback_down;
	uint64_t copied; /* the memory for the files there, which init copies out of a root image */
};

#endif
