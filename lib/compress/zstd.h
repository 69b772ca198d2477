/* Writes zstd on all cores. The bytes do not depend on how many there are. */
#ifndef BS_COMPRESS_ZSTD_H
#define BS_COMPRESS_ZSTD_H

#include "io/source.h"

/* Packs what `produce` writes into one frame, which empty blocks bring to a multiple of 4 bytes. */
int bs_zstd_encode(bs_producer_fn *produce, const void *context, int level,
                   const struct bs_drain *out, struct bs_error *e);

/* About how many bytes zstd makes of `data`. */
size_t bs_zstd_size(struct bs_span data);

#endif
