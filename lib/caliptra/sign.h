/* Making and checking the signatures of a manifest. */
#ifndef BS_CALIPTRA_SIGN_H
#define BS_CALIPTRA_SIGN_H

#include "caliptra/keyring.h"

/* The public key of a slot: the manifest's own, or else the one in `firmware`, or else NULL. */
const uint8_t *bs_socman_slot_key(const struct bs_socman *m,
                                  const struct bs_socman_key firmware[BS_SOCMAN_ROLES],
                                  unsigned slot);

/* 1 if the signature is right, 0 if it or the key is wrong or malformed, -1 on trouble. */
int bs_socman_verify_slot(const struct bs_socman *m, unsigned slot, const uint8_t *key,
                          struct bs_error *e);

/* Fails, naming what `config_name` lacks, unless the keyring can sign all of `slots`. */
int bs_socman_require_signers(const struct bs_socman *m, const struct bs_socman_keyring *ring,
                              unsigned slots, const char *config_name, struct bs_error *e);

/* Fills `slots` with verified signatures. Every key is checked before an LMS leaf is used. */
int bs_socman_sign(struct bs_socman *m, const struct bs_socman_keyring *ring,
                   const struct bs_socman_key firmware[BS_SOCMAN_ROLES], unsigned slots,
                   struct bs_error *e);

#endif
