/* What the ramdisks hold for the kernel and the init to start with, noted while they are scanned.
 */
#ifndef BS_ENCLAVE_KERNEL_INVENTORY_H
#define BS_ENCLAVE_KERNEL_INVENTORY_H

#include <limits.h>

#include "enclave/kernel/init.h"
#include "enclave/kernel/module.h"
#include "ramdisk/read/scan.h"

struct bs_inventory_module {
	char *path; /* without a leading slash */
	char name[BS_KERNEL_MODULE_NAME];
	bool examined; /* else it lies where no known init looks, or is too large */
	struct bs_kernel_module info;
};

/* A zeroed one is empty. */
struct bs_inventory {
	bool complete; /* all of the ramdisks could be unpacked */
	uint64_t size; /* of the ramdisks joined; the caller counts it */
	unsigned compressions;

	char init_path[PATH_MAX]; /* without a leading slash */
	uint32_t init_mode;       /* 0 if no entry has that path */
	bool init_empty;
	char init_target[NAME_MAX + 1]; /* of a symbolic link, its last component */
	unsigned init_machine;
	enum bs_kernel_init init;

	struct bs_inventory_module *modules;
	size_t module_count;
	bool more_modules; /* than are listed here, outside the application's files */
	struct bs_buf load_order;
	bool root_image, options; /* the files rootfs.squashfs and options */
	bool root_files;          /* something lies in rootfs/, or has its place */
	bool root_examined;       /* the root image's compression is known: */
	enum bs_codec root_codec; /* none if it is no SquashFS image */
	bool cmd, user;           /* the files of those names */
	unsigned machine;         /* the command's ELF machine, if the caller knows it */

	uint8_t *names; /* a bit for the hash of each entry's last component */
	struct bs_buf file;
	enum {
		BS_INVENTORY_NOTHING,
		BS_INVENTORY_INIT,
		BS_INVENTORY_ORDER,
		BS_INVENTORY_ROOT,
		BS_INVENTORY_MODULE
	} reading;
	size_t module_index;
	bs_scan_lost_fn *lost;
	void *context;
};

/* The program that the kernel starts with this command line, without a leading slash. */
void bs_inventory_init_path(char path[PATH_MAX], struct bs_span cmdline);

/* As bs_kernel_tree_check. */
int bs_inventory_scan(struct bs_inventory *v, struct bs_span cmdline,
                      const struct bs_scan_input *input, bs_scan_lost_fn *lost, void *context,
                      struct bs_scan_result *result, struct bs_error *e);

/* False only if no entry, in whatever directory, has the last component of `path`. */
bool bs_inventory_may_hold(const struct bs_inventory *v, const char *path);

/* Whether the init is known to load the module. */
bool bs_inventory_loads(const struct bs_inventory *v, const struct bs_inventory_module *module);

void bs_inventory_free(struct bs_inventory *v);

#endif
