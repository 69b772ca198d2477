/* Register values that an image must have. */
#ifndef BS_EIF_EXPECT_H
#define BS_EIF_EXPECT_H

#include "eif/measurements.h"

/* A zeroed one expects nothing. PCR8 of an unsigned image counts as zeros, as in an enclave. */
struct bs_eif_expected {
	bool given[BS_EIF_REGISTERS];
	uint8_t values[BS_EIF_REGISTERS][BS_EIF_PCR_SIZE];
};

/* From "0=HEX" or "PCR0=HEX". `what` opens the message. */
int bs_eif_expect_text(struct bs_eif_expected *x, const char *what, const char *text,
                       struct bs_error *e);

/* From what eif_build, nitro-cli or our programs print. It must give at least one register. */
int bs_eif_expect_file(struct bs_eif_expected *x, const char *path, struct bs_error *e);

int bs_eif_expect_check(const struct bs_eif_expected *x, const char *name,
                        const struct bs_eif_measurements *m, struct bs_error *e);

#endif
