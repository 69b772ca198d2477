/* Writing an image in one pass, measuring it on other threads meanwhile. */
#ifndef BS_EIF_PACK_H
#define BS_EIF_PACK_H

#include "eif/format.h"
#include "eif/signer.h"
#include "io/output.h"

/*
 * The reference's order of sections is kernel, command line, metadata, ramdisks. The packer does
 * not look inside them. One thread may call it at a time.
 */
struct bs_eif_packer;

/*
 * `out` was opened with BS_OUTPUT_SEEKABLE, is empty, and is the packer's until that is finished or
 * freed; the caller then commits it. With NULL the image is only measured. Of `header`, usually
 * from bs_eif_header_for, the table and the CRC are ignored.
 */
struct bs_eif_packer *bs_eif_packer_new(struct bs_output *out, const struct bs_eif_header *header,
                                        struct bs_error *e);

/* Starts a section, which ends where the next starts. Its size need not be known. */
int bs_eif_packer_begin(struct bs_eif_packer *p, enum bs_eif_type type, struct bs_error *e);
/* Sets the flags of the section begun last, which are otherwise 0. */
void bs_eif_packer_flag(struct bs_eif_packer *p, uint16_t flags);

/*
 * Appending without a copy: put 0 to `*room` bytes (at least 1) at the address returned, then say
 * how many. They stay readable there until the next call for space.
 */
uint8_t *bs_eif_packer_space(struct bs_eif_packer *p, size_t *room, struct bs_error *e);
void bs_eif_packer_advance(struct bs_eif_packer *p, size_t len);

int bs_eif_packer_write(struct bs_eif_packer *p, const void *data, size_t len, struct bs_error *e);

/* Appends the next block of `in`, and lends it until the next call. It is empty at the end. */
int bs_eif_packer_read(struct bs_eif_packer *p, struct bs_input *in, struct bs_span *block,
                       struct bs_error *e);

/* The bytes of the image so far. */
uint64_t bs_eif_packer_size(const struct bs_eif_packer *p);

/* A whole section from memory. */
int bs_eif_packer_section(struct bs_eif_packer *p, enum bs_eif_type type, struct bs_span data,
                          struct bs_error *e);

/*
 * Signs, unless `signer` is NULL, and completes the headers. Returns 0, -1, or BS_SIGN_EXPORTED,
 * after which `m` is valid but the output is not to be committed.
 */
int bs_eif_packer_finish(struct bs_eif_packer *p, struct bs_eif_signer *signer,
                         struct bs_eif_measurements *m, struct bs_error *e);

/* Call it before freeing the output. Accepts NULL. */
void bs_eif_packer_free(struct bs_eif_packer *p);

#endif
