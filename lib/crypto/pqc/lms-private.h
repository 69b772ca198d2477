/*
 * An LMS private key file. KEY.state and the cache KEY.tree lie beside the file that KEY really is,
 * after symbolic links.
 */
#ifndef BS_CRYPTO_PQC_LMS_PRIVATE_H
#define BS_CRYPTO_PQC_LMS_PRIVATE_H

#include "crypto/pqc/lms.h"

#define BS_LMS_STATE_SUFFIX ".state"
#define BS_LMS_CACHE_SUFFIX ".tree"
#define BS_LMS_MISMATCH "%s: this LMS private key does not match its public key"

struct bs_lms_private {
	char *path, *state_path, *cache_path;
	char *mark_path; /* or NULL */
	struct bs_lms_key private_key;
	struct bs_lms_key public_key; /* of height 0 while it is not known */
	/* The rest is kept by lms-cache.h. */
	uint8_t *tree; /* NULL as long as the cache serves */
	bool sparse, has_branch;
	uint32_t branch_leaf;
	uint8_t branch[BS_LMS_MAX_HEIGHT * BS_LMS_N]; /* the authentication path of that leaf */
};

/* The first only works out the names. The second also reads the key. */
struct bs_lms_private *bs_lms_private_locate(const char *path, struct bs_error *e);
struct bs_lms_private *bs_lms_private_load(const char *path, struct bs_error *e);
/* Wipes the key. Accepts NULL. */
void bs_lms_private_free(struct bs_lms_private *s);

/* Sets the public key that the private key must match, or checks it against the one set before. */
int bs_lms_private_expect(struct bs_lms_private *s, const uint8_t *public_key, struct bs_error *e);

/* Whether two keys, public or private, have the same types and identifier. */
bool bs_lms_same_identifier(const struct bs_lms_key *a, const struct bs_lms_key *b);

/* False for a file that is only out of reach. */
bool bs_lms_file_is_missing(const char *path);

/* Whether a state lies beside the file, which is all that marks an LMS key as private. */
bool bs_lms_has_state(const char *path);

/* Keeps the outputs of this run off the state and the cache of that key. */
int bs_lms_protect(const char *path, struct bs_error *e);

#endif
