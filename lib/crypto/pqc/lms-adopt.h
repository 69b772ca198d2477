/* Taking over an LMS key that was made, or has signed, elsewhere. */
#ifndef BS_CRYPTO_PQC_LMS_ADOPT_H
#define BS_CRYPTO_PQC_LMS_ADOPT_H

#include "crypto/pqc/lms-count.h"

/* Starts the state and the cache of a key, changes the state, or makes a copy the one in use. */
int bs_lms_adopt(const char *path, const struct bs_lms_adoption *how, struct bs_error *e);

#endif
