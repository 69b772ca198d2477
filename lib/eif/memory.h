/* How much memory an enclave needs. */
#ifndef BS_EIF_MEMORY_H
#define BS_EIF_MEMORY_H

#include "core/bytes.h"

/*
 * The least to start in, for an image of `size` bytes whose files take `files` in the enclave.
 * What its programs allocate comes on top.
 */
uint64_t bs_eif_memory_mib(uint64_t size, uint64_t files, struct bs_span cmdline);

#endif
