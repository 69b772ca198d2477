/* Taking the kernel, its configuration and an enclave's modules out of an RPM or DEB package. */
#ifndef BS_ENCLAVE_KERNEL_PACKAGE_H
#define BS_ENCLAVE_KERNEL_PACKAGE_H

#include "enclave/kernel/module.h"
#include "io/input.h"

/* The most that a package may have, and that its files may have together. */
#define BS_KERNEL_PACKAGE_SIZE_MAX ((uint64_t)8 << 30)
#define BS_KERNEL_PACKAGE_MODULES_MAX 32

struct bs_kernel_package_module {
	char name[BS_KERNEL_MODULE_NAME];
	char file[BS_KERNEL_MODULE_NAME + sizeof(".ko")];
	struct bs_kernel_module info;
	struct bs_buf data;
	bool found, reached;
};

/* A zeroed one is empty. All that it holds is unpacked. */
struct bs_kernel_package {
	bool for_root_image; /* set it to have the modules for that too */

	struct bs_buf kernel;
	struct bs_buf config; /* may be empty */
	/* Those for Nitro's devices and what they depend on, each after what it depends on. */
	const struct bs_kernel_package_module *modules[BS_KERNEL_PACKAGE_MODULES_MAX];
	size_t module_count;

	struct bs_kernel_package_module *sought;
	size_t sought_count;
};

bool bs_kernel_package_recognise(struct bs_span head);

/* `in` is seekable. Free `package` either way. */
int bs_kernel_package_read(struct bs_kernel_package *package, const struct bs_input *in,
                           struct bs_error *e);
void bs_kernel_package_free(struct bs_kernel_package *package);

#endif
