/* Looking inside the root image, which our init mounts at /rootfs. */
#ifndef BS_RAMDISK_READ_ROOT_IMAGE_H
#define BS_RAMDISK_READ_ROOT_IMAGE_H

#include "ramdisk/read/files.h"
#include "ramdisk/read/scan.h"
#include "ramdisk/squashfs/format.h"

/*
 * The ramdisks are a stream, and only their end shows which file is the root image. So each that
 * may be is kept in a scratch file. A zeroed one is empty.
 */
struct bs_root_images {
	struct bs_input scratch;
	struct bs_kernel_inode *candidate; /* whose data is being fed, or NULL */
	uint8_t head[BS_SQUASHFS_HEAD];
	size_t head_len;
};

/* What is fed next is the data of `inode`; or with NULL, of a file that is no root image. */
void bs_root_images_begin(struct bs_root_images *images, struct bs_kernel_inode *inode);
int bs_root_images_feed(struct bs_root_images *images, struct bs_kernel_files *tree,
                        struct bs_span block, struct bs_error *e);
void bs_root_images_free(struct bs_root_images *images);

/*
 * Puts the files of `image` into `place`, an empty directory or a name that has no file. A tree
 * without paths gets only the directories and the symbolic links.
 */
int bs_root_image_open(const struct bs_kernel_file *image, struct bs_kernel_files *tree,
                       struct bs_kernel_file *place, struct bs_scan_result *result,
                       struct bs_error *e);

/* The memory that a copy of the contents of these directories of the image takes. */
uint64_t bs_root_image_weigh(const struct bs_kernel_files *tree, const struct bs_kernel_file *one,
                             const struct bs_kernel_file *other);

#endif
