/* Reads a range of a file, be it plain or compressed with gzip, zstd, xz or bzip2. */
#ifndef BS_OCI_UNPACKER_H
#define BS_OCI_UNPACKER_H

#include "io/source.h"

struct bs_unpacker;

/* The content decides the format. */
struct bs_unpacker *bs_unpacker_open(struct bs_range range, struct bs_error *e);
bool bs_unpacker_compressed(const struct bs_unpacker *unpacker);

/* How much of the range has been read; at the end, all of it. */
uint64_t bs_unpacker_position(const struct bs_unpacker *unpacker);

/* Fills `out`, unless the data ends. Returns how much, or -1. A message names no place. */
ssize_t bs_unpacker_read(struct bs_unpacker *unpacker, uint8_t *out, size_t len,
                         struct bs_error *e);

void bs_unpacker_free(struct bs_unpacker *unpacker);

#endif
