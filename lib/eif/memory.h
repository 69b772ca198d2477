/* How much memory an enclave needs. */
#ifndef BS_EIF_MEMORY_H
#define BS_EIF_MEMORY_H

#include "core/bytes.h"

/* What the kernel makes of the ramdisks. */
struct bs_eif_load {
	uint64_t entries;
	uint64_t memory; /* what those take */
};

/* What a tmpfs must be able to hold for it: that takes no more entries than it has pages. */
uint64_t bs_eif_memory_room(struct bs_eif_load load);

/* The least for an image of `size` bytes to start in. What its programs allocate comes on top. */
uint64_t bs_eif_memory_mib(uint64_t size, struct bs_eif_load load, struct bs_span cmdline);

#endif
