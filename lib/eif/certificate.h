/* What an image's signing certificate measures to, and when it is valid. */
#ifndef BS_EIF_CERTIFICATE_H
#define BS_EIF_CERTIFICATE_H

#include "crypto/key.h"
#include "eif/measurements.h"

/*
 * Reads plain PEM alone, as AWS's tools do, so that all take the same first certificate. NULL
 * without an error means that there is none. The result is the caller's, for bs_certs_free.
 */
STACK_OF(X509) * bs_eif_certs_from_pem(struct bs_span pem, struct bs_error *e);

int bs_eif_cert_pcr8(const X509 *cert, struct bs_eif_pcr *pcr8, struct bs_error *e);
/* The same for the first certificate in a file. */
int bs_eif_cert_measure(const char *path, struct bs_eif_pcr *pcr8, struct bs_error *e);

/* Fails, giving the date, if it is not valid at `when`. */
int bs_eif_cert_check_dates(const X509 *cert, const char *name, int64_t when, struct bs_error *e);
/* Only warns if it is not valid now, so that no result depends on the clock. */
void bs_eif_cert_warn_dates(const X509 *cert, const char *name, const struct bs_error *e);

#endif
