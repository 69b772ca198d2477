/* Digests as images spell them: "sha256:HEX" or "sha512:HEX". */
#ifndef BS_OCI_DIGEST_H
#define BS_OCI_DIGEST_H

#include "crypto/digest.h"
#include "oci/inode.h"

#define BS_OCI_DIGEST_SIZE (sizeof("sha512:") + 2 * BS_DIGEST_MAX)

/* The other functions take only digests that are valid. NULL is not. */
bool bs_oci_digest_valid(const char *digest);

/* A hasher of the kind that `digest` names. */
struct bs_hasher *bs_oci_digest_hasher(const char *digest, struct bs_error *e);

int bs_oci_digest_feed(struct bs_hasher *hasher, struct bs_range range, struct bs_error *e);

/* Finishes the hasher, and compares. `what` is "digest" or "diff_id". */
int bs_oci_digest_expect(struct bs_hasher *hasher, const char *what, const char *digest,
                         struct bs_error *e);

int bs_oci_digest_check(const void *data, size_t len, const char *digest, struct bs_error *e);
/* It gives up when another thread sets `abandoned`, which may be NULL. */
int bs_oci_digest_check_range(struct bs_range range, const char *what, const char *digest,
                              const _Atomic bool *abandoned, struct bs_error *e);

/* Always with SHA-256. */
int bs_oci_digest_make(const void *data, size_t len, char out[BS_OCI_DIGEST_SIZE],
                       struct bs_error *e);

#endif
