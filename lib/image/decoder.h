/* Reads a range of a file, be it plain or compressed with gzip, zstd, xz or bzip2. */
#ifndef BS_IMAGE_DECODER_H
#define BS_IMAGE_DECODER_H

#include "crypto/digest.h"
#include "image/inode.h"

struct bs_decoder;

/* The content decides the format. `raw`, unless NULL, is fed the whole range as it is read. */
struct bs_decoder *bs_decoder_open(struct bs_range range, struct bs_hasher *raw,
                                   struct bs_error *e);
bool bs_decoder_compressed(const struct bs_decoder *decoder);

/* How much of the range has been read. */
uint64_t bs_decoder_position(const struct bs_decoder *decoder);

/* Fills `out`, unless the data ends. Returns how much, or -1. A message names no place. */
ssize_t bs_decoder_read(struct bs_decoder *decoder, uint8_t *out, size_t len, struct bs_error *e);

void bs_decoder_free(struct bs_decoder *decoder);

#endif
