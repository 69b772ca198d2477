/* Takes the place of the reader and the writer in a build without libsquashfs. */
#include "ramdisk/squashfs/read.h"
#include "ramdisk/squashfs/write.h"

int bs_squashfs_write(const struct bs_squashfs_job *job, struct bs_input *scratch,
                      struct bs_error *e)
{
	(void)job, (void)scratch;
	return bs_squashfs_require(e);
}

int bs_squashfs_read(struct bs_squashfs_walk *walk, struct bs_error *e)
{
	walk->unsupported = true;
	return BS_FAIL(e, "this build has no library to read SquashFS");
}
