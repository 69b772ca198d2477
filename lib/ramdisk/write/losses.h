/* Warning of what the files of an image lose on their way into an enclave. */
#ifndef BS_RAMDISK_WRITE_LOSSES_H
#define BS_RAMDISK_WRITE_LOSSES_H

#include "oci/tree.h"

/* `squashfs` says that they go into a root image. `source` opens the messages. */
int bs_losses_warn(const struct bs_tree *tree, bool squashfs, const char *source,
                   struct bs_error *e);

#endif
