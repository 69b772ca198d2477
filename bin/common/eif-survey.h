/* Reading an image and, in the same pass, unpacking its ramdisks as the kernel would. */
#ifndef BS_EIF_SURVEY_H
#define BS_EIF_SURVEY_H

#include "eif/report.h"

/*
 * As bs_eif_read. If the image is intact but the kernel would lose part of its ramdisks, `fault`
 * gets the reason, which the caller may treat as an error or as a warning.
 */
int eif_survey(struct bs_eif *eif, struct bs_input *in, struct bs_eif_contents *contents,
               struct bs_error *fault, struct bs_error *e);

#endif
