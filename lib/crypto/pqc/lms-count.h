/* The count of an LMS key's used leaves, from its state and all else that knows of them. */
#ifndef BS_CRYPTO_PQC_LMS_COUNT_H
#define BS_CRYPTO_PQC_LMS_COUNT_H

#include "crypto/pqc/lms-private.h"
#include "crypto/pqc/lms-seen.h"
#include "crypto/pqc/lms-state.h"

/* What a run adds to the state's own count. */
struct bs_lms_rules {
	struct bs_lms_seen *seen;
	const char *reserve_command; /* or NULL; with one, a key needs no state */
	bool reuse_test_leaf;        /* lets a sparse test key sign, which has no state either */
};

/* Finds the lowest leaf that may be next, and whether one could be used now. */
int bs_lms_count_peek(struct bs_lms_private *s, const struct bs_lms_rules *rules, uint32_t *leaf,
                      struct bs_error *e);

/* Uses up a leaf, durably. */
int bs_lms_count_take(struct bs_lms_private *s, const struct bs_lms_rules *rules, uint32_t *leaf,
                      struct bs_error *e);

/* `mark` gets the key's high-water mark, or 0. Nothing is written. */
int bs_lms_status(const char *path, struct bs_lms_state *state, uint32_t *mark, struct bs_error *e);

/*
 * A key that was renamed, linked or copied within its directory must not start a second count.
 * This waits for the locks of other states, so the caller must hold none.
 */
int bs_lms_count_refuse_other(const struct bs_lms_private *s, struct bs_error *e);

/* What is NULL stays as the state has it. */
struct bs_lms_adoption {
	const uint8_t *public_key; /* that the key must match */
	const uint32_t *next_leaf; /* needed unless the state could sign as it is */
	const bool *refuse_copies;
};

/* The first writes a new state, and needs `next_leaf`. The second changes one. */
int bs_lms_count_create(struct bs_lms_private *s, const struct bs_lms_adoption *how,
                        struct bs_error *e);
int bs_lms_count_change(struct bs_lms_private *s, const struct bs_lms_adoption *how,
                        struct bs_error *e);

#endif
