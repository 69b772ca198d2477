#include "eif/memory.h"

#define MIB ((uint64_t)1 << 20)
#define PAGE 4096
/* An allowance for the running kernel, and also the least that nitro-cli gives an enclave. */
#define KERNEL_MEMORY (64 * MIB)
/* That includes the kernel's record of each page, 64 bytes, for this much memory. */
#define RECORDED (1024 * MIB)
/* With memory above 4 GiB, which begins about here, it sets buffers aside for devices. */
#define LOW_MEMORY (2816 * MIB)
#define BOUNCE_BUFFERS (64 * MIB)

static uint64_t larger(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

/* Without root=, the kernel unpacks into a tmpfs, which may fill only half of the memory. */
static bool root_is_capped(struct bs_span cmdline)
{
	return cmdline.len < strlen("root=") ||
	       (memcmp(cmdline.data, "root=", 5) != 0 &&
	        memmem(cmdline.data, cmdline.len, " root=", 6) == NULL);
}

uint64_t bs_eif_memory_room(struct bs_eif_load load)
{
	return larger(load.memory, load.entries * PAGE);
}

uint64_t bs_eif_memory_mib(uint64_t size, struct bs_eif_load load, struct bs_span cmdline)
{
	/* The packed ramdisks are freed only after unpacking. */
	uint64_t need = KERNEL_MEMORY + size;

	need += root_is_capped(cmdline) ? 2 * bs_eif_memory_room(load) : load.memory;
	if (need > RECORDED)
		need += (need - RECORDED) / 48;
	if (need > LOW_MEMORY)
		need += BOUNCE_BUFFERS;
	/* nitro-cli has a rule of its own. */
	return (larger(need, 4 * size) + MIB - 1) / MIB;
}
