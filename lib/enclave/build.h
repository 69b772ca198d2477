/* From a container image to an enclave image: joins the ramdisk writer to the packer. */
#ifndef BS_ENCLAVE_BUILD_H
#define BS_ENCLAVE_BUILD_H

#include "eif/metadata.h"
#include "eif/signer.h"
#include "enclave/boot-parts.h"
#include "io/output.h"

struct bs_enclave_job {
	struct bs_ramdisk_recipe ramdisk;
	struct bs_boot_options boot;
	struct bs_eif_metadata metadata; /* NULL fields are taken from the image and the kernel */
	struct bs_eif_signer *signer;    /* or NULL */
};

/*
 * Writes the image to `out`, which was opened with BS_OUTPUT_SEEKABLE, and leaves the commit to
 * the caller. `out` is NULL if there is to be no image. Returns as bs_eif_packer_finish does.
 */
int bs_enclave_build(struct bs_enclave_job *job, struct bs_output *out,
                     struct bs_eif_measurements *m, struct bs_error *e);

#endif
