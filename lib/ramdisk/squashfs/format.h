/* What is known of a SquashFS root without libsquashfs. */
#ifndef BS_RAMDISK_SQUASHFS_FORMAT_H
#define BS_RAMDISK_SQUASHFS_FORMAT_H

#include "compress/codec.h"

/* Its name at the top of the ramdisk, where our init looks for it. */
#define BS_SQUASHFS_NAME "rootfs.squashfs"
/* The bytes that tell an image and its compression. */
#define BS_SQUASHFS_HEAD 22
/* libsquashfs holds the list of a file's blocks on the stack. */
#define BS_SQUASHFS_MAX_FILE ((uint64_t)64 << 30)

/* The compression of the image that begins with `head`, or BS_CODEC_NONE if it is no image. */
enum bs_codec bs_squashfs_codec(struct bs_span head);

/* What the kernel must unpack in an image that is written so: its tables are always packed. */
static inline struct bs_compression bs_squashfs_table_compression(struct bs_compression how)
{
	return how.codec != BS_CODEC_NONE ? how : (struct bs_compression){ BS_CODEC_ZSTD, 0 };
}

/* The kernel's option for it, without "CONFIG_". */
const char *bs_squashfs_kernel_option(enum bs_codec codec);

/* Fails, as trouble, if this build has no libsquashfs. */
int bs_squashfs_require(struct bs_error *e);

#endif
