/* Checks the digests that reading the layers has left for later, while other work goes on. */
#ifndef BS_OCI_CHECKER_H
#define BS_OCI_CHECKER_H

#include "oci/layer.h"

struct bs_checker;

/* The layers have been read, and must outlive it. */
struct bs_checker *bs_checker_start(const struct bs_layer *layers, size_t count,
                                    struct bs_error *e);

/* Waits, and fails for the first layer that is damaged. May be called again. */
int bs_checker_wait(struct bs_checker *checker, struct bs_error *e);

/* Abandons what is not done. Accepts NULL. */
void bs_checker_free(struct bs_checker *checker);

#endif
