/* Writes gzip on all cores. The bytes do not depend on how many there are. */
#ifndef BS_COMPRESS_GZIP_H
#define BS_COMPRESS_GZIP_H

#include "io/source.h"

/* Packs what `produce` writes into one member, which empty blocks bring to a multiple of 4 bytes.
 */
int bs_gzip_encode(bs_producer_fn *produce, const void *context, int level,
                   const struct bs_drain *out, struct bs_error *e);

#endif
