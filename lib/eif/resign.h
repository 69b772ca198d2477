/* Signing an image that exists. */
#ifndef BS_EIF_RESIGN_H
#define BS_EIF_RESIGN_H

#include "eif/pack.h"

/*
 * Copies the image in `in` to `out` without its signatures, and adds a new one. It refuses every
 * defect that this does not repair. `out` and the result are as for the packer.
 */
int bs_eif_resign(struct bs_input *in, struct bs_output *out, struct bs_eif_signer *signer,
                  struct bs_eif_measurements *m, struct bs_error *e);

#endif
