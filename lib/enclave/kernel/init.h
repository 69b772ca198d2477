/* Telling the known inits apart, by the strings in them. */
#ifndef BS_ENCLAVE_KERNEL_INIT_H
#define BS_ENCLAVE_KERNEL_INIT_H

#include "core/bytes.h"

/* Every known init is smaller. */
#define BS_KERNEL_INIT_SIZE_MAX ((size_t)4 << 20)

enum bs_kernel_init {
	BS_INIT_UNKNOWN,
	BS_INIT_OURS,
	BS_INIT_OURS_0_1,   /* that of bootseal 0.1.0 */
	BS_INIT_AWS,        /* loads no module but /nsm.ko */
	BS_INIT_AWS_LISTED, /* loads those that /modules_load_order lists */
};

enum bs_kernel_init bs_kernel_init_of(struct bs_span program);
/* Whether it so much as names the root image. */
bool bs_kernel_init_mounts_image(struct bs_span program);

static inline bool bs_kernel_init_is_aws(enum bs_kernel_init init)
{
	return init == BS_INIT_AWS || init == BS_INIT_AWS_LISTED;
}

/* "AWS's init", for example. */
const char *bs_kernel_init_name(enum bs_kernel_init init);

#endif
