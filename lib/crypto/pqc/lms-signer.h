/* Signing with an LMS private key file, so that no leaf is used twice. */
#ifndef BS_CRYPTO_PQC_LMS_SIGNER_H
#define BS_CRYPTO_PQC_LMS_SIGNER_H

#include "crypto/pqc/lms-count.h"

struct bs_lms_signer;

/*
 * Checks all that it can without using a leaf. `public_key` is NULL to take it from the state.
 * `rules` must outlive the signer.
 */
struct bs_lms_signer *bs_lms_signer_open(const char *path, const uint8_t *public_key,
                                         const struct bs_lms_rules *rules, struct bs_error *e);
const uint8_t *bs_lms_signer_public(const struct bs_lms_signer *signer);

/* Uses up a leaf, durably, and then signs. `signature` is written only if the result verifies. */
int bs_lms_signer_sign(struct bs_lms_signer *signer, struct bs_span message,
                       uint8_t signature[BS_LMS_H15_W4_SIGNATURE_SIZE], struct bs_error *e);
void bs_lms_signer_free(struct bs_lms_signer *signer);

#endif
