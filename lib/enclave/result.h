/* Where a new image and its measurements go. */
#ifndef BS_ENCLAVE_RESULT_H
#define BS_ENCLAVE_RESULT_H

#include "eif/signer.h"
#include "io/output.h"

/* Set the first group, and leave the rest zero. */
struct bs_enclave_result {
	const char *path;              /* NULL for standard output */
	const char *measurements_path; /* NULL for none */
	const char *lines_path;        /* of PCR0 to PCR2 as "HEX PCRn"; NULL for none */
	bool measure_only;             /* there is to be no image */
	bool wrapped;                  /* print the measurements as nitro-cli does */

	const char *export_to;  /* of the bytes to sign, which take the image's place */
	struct bs_eif_pcr pcr8; /* of a certificate that came without a way to sign */
	struct bs_output *image, *measurements, *lines;
	bool print;
};

/* As bs_eif_signer_open, and before the rest. Without an image, a certificate only gives PCR8. */
int bs_enclave_result_signer(struct bs_enclave_result *r, struct bs_eif_signer **signer,
                             const struct bs_signer_spec *spec, const char *cert_path,
                             struct bs_error *e);
int bs_enclave_result_open(struct bs_enclave_result *r, struct bs_error *e);
/* Also prints the measurements, unless something else has standard output. */
int bs_enclave_result_commit(struct bs_enclave_result *r, struct bs_eif_measurements *m,
                             struct bs_error *e);
void bs_enclave_result_free(struct bs_enclave_result *r);

#endif
