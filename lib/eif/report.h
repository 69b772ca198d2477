/* Describing an image, sound or damaged, to people and to programs. */
#ifndef BS_EIF_REPORT_H
#define BS_EIF_REPORT_H

#include "eif/memory.h"
#include "eif/read.h"

/* What the ramdisks hold. */
struct bs_eif_contents {
	bool known; /* they were unpacked to their end */
	struct bs_eif_load load;
	uint64_t unpacked; /* the archives' length without compression */
};

struct bs_eif_report {
	const struct bs_eif *eif;
	struct bs_eif_contents contents;
	int64_t now;
	bool signature_ok;
	json_t *metadata; /* exact, or NULL */
};

/*
 * Checks the signature and the metadata, for which it sets those fields, and flushes an error for
 * each fault of the image. Free the report afterwards.
 */
void bs_eif_report_examine(struct bs_eif_report *report, struct bs_error *e);
void bs_eif_report_free(struct bs_eif_report *report);

/* The least memory for the enclave to start in, in MiB; what its programs allocate comes on top. */
uint64_t bs_eif_report_memory(const struct bs_eif_report *report);

int bs_eif_report_text(FILE *stream, const struct bs_eif_report *report, struct bs_error *e);

/* A line with a label, and untrusted text in the second column. */
void bs_eif_report_field(FILE *stream, const char *label, const void *data, size_t len);
/* A line for each register present. */
void bs_eif_report_pcrs(FILE *stream, const struct bs_eif_measurements *m);
/* The lines that name the signing certificate and give its dates. */
int bs_eif_report_certificate(FILE *stream, const struct bs_eif *eif, int64_t now,
                              struct bs_error *e);
/* The same for any certificate, from the file `name`. */
int bs_eif_report_x509(FILE *stream, const X509 *cert, const char *name, int64_t now,
                       struct bs_error *e);

#endif
