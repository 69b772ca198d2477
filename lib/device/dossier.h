/* The stored evidence of one run, and the verdict on each device in it. */
#ifndef BS_DEVICE_DOSSIER_H
#define BS_DEVICE_DOSSIER_H

#include "cel/format.h"
#include "device/reference.h"
#include "spdm/file.h"

/* How the measurement IDs of a log count. */
enum bs_dossier_numbering {
	BS_DOSSIER_BY_PROTOCOL,
	BS_DOSSIER_BY_PMR,
	BS_DOSSIER_BY_POSITION,
};

/* Zero it, and set what there is. Names are borrowed. */
struct bs_dossier {
	/* Only its time, nonce, reported PMRs and active manifests count, for every device. */
	struct bs_cfm_evidence stated;
	const char *log, *pmr_file;
	const char *directory; /* of a bundle */
	enum bs_cel_format format;
	enum bs_dossier_numbering numbering;
	struct bs_strings transcripts, replies;
	struct bs_strings data; /* each "PMR:ID=FILE" */
	const char *data_what;  /* opens a message about one of those */
	const uint64_t *report; /* the one to take from a file of several, or NULL */
	bool one_device;        /* the caller has more evidence, which cannot be shared out */

	/* From bs_dossier_open. Only a file of several reports has more than one device. */
	struct bs_spdm_file *files; /* one for each of `transcripts` */
	size_t devices;
};

/* Reads the transcripts, and counts the devices. */
int bs_dossier_open(struct bs_dossier *d, struct bs_error *e);
void bs_dossier_free(struct bs_dossier *d);

bool bs_dossier_is_signed(const struct bs_dossier *d);

/* What a report calls that device, or NULL if it is the only one. */
const char *bs_dossier_device_name(const struct bs_dossier *d, size_t device);

/*
 * Reads the rest of one device's evidence, and judges it by a policy of `ref`. With device 0 it
 * also warns of rules that the firmware would misread. The verdicts are in the result.
 */
int bs_dossier_check(const struct bs_dossier *d, size_t device, const struct bs_reference *ref,
                     const struct bs_cfm_component *policy, struct bs_cfm_result *result,
                     struct bs_error *e);

#endif
