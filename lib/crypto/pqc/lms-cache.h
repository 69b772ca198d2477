/*
 * The tree of an LMS private key, and the cache that saves computing it for each signature.
 * socman-lms(5) gives the cache's bytes.
 */
#ifndef BS_CRYPTO_PQC_LMS_CACHE_H
#define BS_CRYPTO_PQC_LMS_CACHE_H

#include "crypto/pqc/lms-private.h"

/* Sets `sparse`, and `tree`, if the public key is known and is that of a sparse test key. */
int bs_lms_cache_detect_sparse(struct bs_lms_private *s, struct bs_error *e);

/* Sets `tree`. Its root must be that of the public key, or becomes it if none is known. */
int bs_lms_cache_compute(struct bs_lms_private *s, struct bs_error *e);

/* Overwrites the unused node 0 of the tree. A failure only warns, since signing works without. */
void bs_lms_cache_save(struct bs_lms_private *s, const struct bs_error *e);

/* Reads a leaf's path. The cache is not trusted: true only if the path leads from seed to root. */
bool bs_lms_cache_read_path(struct bs_lms_private *s, uint32_t leaf);

/* Sets `branch` from the tree or the cache. A cache that does not serve is made anew. */
int bs_lms_cache_find_path(struct bs_lms_private *s, uint32_t leaf, struct bs_error *e);

#endif
