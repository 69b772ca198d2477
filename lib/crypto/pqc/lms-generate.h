/* Making an LMS key. */
#ifndef BS_CRYPTO_PQC_LMS_GENERATE_H
#define BS_CRYPTO_PQC_LMS_GENERATE_H

#include "crypto/pqc/lms-private.h"

/* A new key, as yet only in memory. It is for bs_lms_private_free. */
struct bs_lms_private *bs_lms_generate(const char *path, struct bs_error *e);

/* Writes it with its state and cache, or nothing. Never replaces a key or a state. */
int bs_lms_store(struct bs_lms_private *s, bool refuse_copies, struct bs_error *e);

#endif
