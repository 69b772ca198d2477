/* Pass phrases and PINs. */
#ifndef BS_CRYPTO_PASSIN_H
#define BS_CRYPTO_PASSIN_H

#include "core/bytes.h"

/*
 * Puts the secret that `passin` names into the empty buffer `out`, and makes that a secret buffer
 * that holds a string. With a NULL `passin` it asks on the terminal, and fails at once without one.
 * `name` and `noun` ("PIN") word the prompt and the messages.
 */
int bs_passin_read(const char *passin, const char *name, const char *noun, struct bs_buf *out,
                   struct bs_error *e);

#endif
