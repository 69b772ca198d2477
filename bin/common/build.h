/* From a container image to an enclave image: joins the ramdisk writer to the packer. */
#ifndef BS_CLI_BUILD_H
#define BS_CLI_BUILD_H

#include "boot-parts.h"
#include "eif/metadata.h"
#include "eif/signature.h"
#include "ramdisk-options.h"

struct build_job {
	struct cli_ramdisk ramdisk; /* parsed, and with its source set */
	struct boot_options boot;
	struct bs_eif_metadata metadata; /* NULL fields are taken from the image and the kernel */
	struct bs_eif_signer *signer;    /* or NULL */
	struct bs_deps deps;
};

/*
 * Writes the image to `out`, which was opened with BS_OUTPUT_SEEKABLE, and leaves the commit to
 * the caller. `out` is NULL if the signer only exports. Returns as bs_eif_packer_finish does.
 */
int build_enclave(struct build_job *job, struct bs_output *out, struct bs_eif_measurements *m,
                  struct bs_error *e);

#endif
