#include "eif/memory.h"

#define MIB ((uint64_t)1 << 20)
/* An allowance for the running kernel, and also the least that nitro-cli gives an enclave. */
#define KERNEL_MEMORY (64 * MIB)

/* Without root=, the kernel unpacks into a tmpfs, which may fill only half of the memory. */
static bool root_is_capped(struct bs_span cmdline)
{
	return cmdline.len < strlen("root=") ||
	       (memcmp(cmdline.data, "root=", 5) != 0 &&
	        memmem(cmdline.data, cmdline.len, " root=", 6) == NULL);
}

uint64_t bs_eif_memory_mib(uint64_t size, uint64_t files, struct bs_span cmdline)
{
	/* The packed ramdisks are freed only after unpacking, and nitro-cli has its own rule. */
	uint64_t need = KERNEL_MEMORY + size + files, rule = 4 * size;

	if (root_is_capped(cmdline))
		need += files;
	return ((need > rule ? need : rule) + MIB - 1) / MIB;
}
