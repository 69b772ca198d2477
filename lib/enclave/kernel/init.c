#include "enclave/kernel/init.h"

#include "ramdisk/squashfs/format.h"

static bool holds(struct bs_span program, const char *text)
{
	return memmem(program.data, program.len, text, strlen(text)) != NULL;
}

bool bs_kernel_init_mounts_image(struct bs_span program)
{
	return holds(program, BS_SQUASHFS_NAME);
}

enum bs_kernel_init bs_kernel_init_of(struct bs_span program)
{
	/* A script that only names one of them does something else. */
	if (program.len < 2 || program.len > BS_KERNEL_INIT_SIZE_MAX ||
	    memcmp(program.data, "#!", 2) == 0)
		return BS_INIT_UNKNOWN;
	if (holds(program, "bootseal-init"))
		return bs_kernel_init_mounts_image(program) ? BS_INIT_OURS : BS_INIT_OURS_0_1;
	if (!holds(program, "PATH=/sbin:/usr/sbin:/bin:/usr/bin") || !holds(program, "/rootfs"))
		return BS_INIT_UNKNOWN;
	if (holds(program, "modules_load_order"))
		return BS_INIT_AWS_LISTED;
	return holds(program, "nsm.ko") ? BS_INIT_AWS : BS_INIT_UNKNOWN;
}

const char *bs_kernel_init_name(enum bs_kernel_init init)
{
	if (bs_kernel_init_is_aws(init))
		return "AWS's init";
	return init == BS_INIT_OURS_0_1 ? "the init of bootseal 0.1.0" : "the init";
}
