/* Making the key files of a role: NAME-ecc-priv.pem, NAME-lms-pub.bin and so on. */
#ifndef BS_CALIPTRA_KEYSET_H
#define BS_CALIPTRA_KEYSET_H

#include "caliptra/keyring.h"

/* Takes "ecc,lms", or "all". Bit i of `types` stands for index i of a keyring's specs. */
int bs_socman_parse_key_types(const char *what, const char *text, unsigned *types,
                              struct bs_error *e);

/* Makes all the sets, in `dir` unless that is NULL, or none. Never replaces a file. */
int bs_socman_make_keysets(const char *dir, const char *const *names, size_t count, unsigned types,
                           bool refuse_copies, struct bs_error *e);

#endif
