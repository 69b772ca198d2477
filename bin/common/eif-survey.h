/* Reading an image and, in the same pass, unpacking its ramdisks as the kernel would. */
#ifndef BS_EIF_SURVEY_H
#define BS_EIF_SURVEY_H

#include "cpio/assemble.h"
#include "eif/report.h"

/* Zero it, then set the first group. */
struct eif_survey {
	unsigned flags; /* as for bs_eif_read */
	bool with_files;

	struct bs_eif eif;
	struct bs_eif_contents contents;
	/* If the image is intact but the kernel would lose part of its ramdisks, the reason. */
	struct bs_error fault;
	const struct bs_assembled_tree *files;

	char *name; /* of the ramdisks, in messages */
	struct bs_assembly *assembly;
	struct bs_eif_reader *reader;
	struct bs_error *err;
};

/* Fails as bs_eif_read does. Free the survey either way. */
int eif_survey_run(struct eif_survey *s, struct bs_input *in, struct bs_error *e);
void eif_survey_free(struct eif_survey *s);

#endif
