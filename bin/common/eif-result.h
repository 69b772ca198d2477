/* Where a new image and its measurements go. */
#ifndef BS_EIF_RESULT_H
#define BS_EIF_RESULT_H

#include "core/output.h"
#include "eif/measurements.h"

/* Set the first group, and leave the rest zero. */
struct eif_result {
	const char *path;              /* NULL for standard output */
	const char *measurements_path; /* NULL for none */
	const char *export_to;         /* of the bytes to sign, which take the image's place */
	bool wrapped;                  /* print the measurements as nitro-cli does */

	struct bs_output *image, *measurements;
	bool print;
};

int eif_result_open(struct eif_result *r, struct bs_error *e);
/* Also prints the measurements, unless something else has standard output. */
int eif_result_commit(struct eif_result *r, const struct bs_eif_measurements *m,
                      struct bs_error *e);
void eif_result_free(struct eif_result *r);

#endif
