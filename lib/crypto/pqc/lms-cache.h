/* The file that saves computing an LMS tree for each signature; socman-lms(5) gives its bytes. */
#ifndef BS_CRYPTO_PQC_LMS_CACHE_H
#define BS_CRYPTO_PQC_LMS_CACHE_H

#include "crypto/pqc/lms.h"

/* Overwrites the unused node 0 of `tree`. A failure only warns, since signing works without. */
void bs_lms_cache_save(const char *file, const struct bs_lms_key *key, uint8_t *tree,
                       const struct bs_error *e);

/* Reads a leaf's path. The file is not trusted: true only if the path leads from seed to root. */
bool bs_lms_cache_path(const char *file, const struct bs_lms_key *private_key,
                       const struct bs_lms_key *public_key, uint32_t leaf, uint8_t *path);

#endif
