/* Looking inside the root image, which our init mounts at /rootfs. */
#ifndef BS_RAMDISK_READ_ROOT_IMAGE_H
#define BS_RAMDISK_READ_ROOT_IMAGE_H

#include "ramdisk/read/files.h"
#include "ramdisk/read/scan.h"
#include "ramdisk/squashfs/format.h"

#define BS_ROOT_IMAGE_PLACE "rootfs"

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

/* The file that our init would open, or NULL. */
const struct bs_kernel_file *bs_root_image_find(const struct bs_kernel_files *tree);

/*
 * Puts its files under /rootfs, and adds to the result's memory what the init copies out of it. A
 * tree without paths gets only the directories and the symbolic links.
 */
int bs_root_image_mount(struct bs_kernel_files *tree, const struct bs_kernel_file *image,
                        struct bs_scan_result *result, struct bs_error *e);

#endif
