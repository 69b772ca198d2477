/* Following a path through an enclave's files, as Linux does. */
#ifndef BS_RAMDISK_READ_PATH_H
#define BS_RAMDISK_READ_PATH_H

#include "ramdisk/read/files.h"

/*
 * The file that `len` bytes of `path` lead to from `root`, through every link, or NULL. They end
 * with a slash or with the string. Nothing leads above `root`.
 */
struct bs_kernel_file *bs_kernel_path_follow(const struct bs_kernel_files *files,
                                             struct bs_kernel_file *root, const char *path,
                                             size_t len);

/* One step, which follows no link. An empty name and "." are `dir` itself. */
struct bs_kernel_file *bs_kernel_path_step(const struct bs_kernel_files *files,
                                           struct bs_kernel_file *dir, const char *name,
                                           size_t len);

#endif
