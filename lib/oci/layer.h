/* Lists tar archives, several at a time. Compressed ones are unpacked and checked on the way. */
#ifndef BS_OCI_LAYER_H
#define BS_OCI_LAYER_H

#include "oci/tar.h"

/* Zero it, and set the first five members. It must not move, since its inodes point into it. */
struct bs_layer {
	const char *name; /* opens messages */
	struct bs_range blob;
	const char *digest;  /* of the blob, or NULL */
	const char *diff_id; /* of the tar archive in it, or NULL */
	bool unchecked;      /* leaves diff_id to oci/checker.h; a plain layer always leaves both */
	struct bs_tar_list list;
	struct bs_input scratch; /* the tar archive, if the blob is compressed */
};

int bs_layer_read_all(struct bs_layer *layers, size_t count, struct bs_budget *budget,
                      struct bs_error *e);

void bs_layer_close(struct bs_layer *layer);

#endif
