/* Whether a kernel and its ramdisks would start on Nitro, and reach its devices. */
#ifndef BS_ENCLAVE_KERNEL_START_H
#define BS_ENCLAVE_KERNEL_START_H

#include "enclave/kernel/inventory.h"
#include "enclave/kernel/probe.h"

struct bs_start {
	enum bs_arch arch;
	struct bs_kernel_probe *kernel;      /* after bs_kernel_probe_end */
	const struct bs_eif_kconfig *config; /* NULL or empty, to go by the kernel alone */
	struct bs_span cmdline;
	const struct bs_inventory *ramdisks;
	const char *image; /* its name for messages, or NULL while it is being made */
	bool strict;
};

/*
 * Warns of each finding. With `strict`, the first that keeps the enclave from starting or from
 * attesting is an error instead.
 */
int bs_start_check(const struct bs_start *start, struct bs_error *e);

/* Only the findings about a root image, for which the application need not be in the ramdisks. */
int bs_start_check_root_image(const struct bs_start *start, struct bs_error *e);

#endif
