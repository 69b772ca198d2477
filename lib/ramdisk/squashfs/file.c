#include "ramdisk/squashfs/file.h"

#include <sqfs/error.h>
#include <unistd.h>

#include "io/fd.h"

static struct bs_squashfs_file *own(sqfs_file_t *calls)
{
	return (struct bs_squashfs_file *)calls;
}

static int read_at(sqfs_file_t *calls, sqfs_u64 offset, void *out, size_t len)
{
	const struct bs_squashfs_file *file = own(calls);
	const struct bs_range *range = &file->range;

	if (offset > range->len || len > range->len - offset)
		return SQFS_ERROR_OUT_OF_BOUNDS;
	if (bs_input_pread(range->input, out, len, range->offset + offset, file->err) < 0)
		return SQFS_ERROR_IO;
	return 0;
}

static int fail_write(const struct bs_squashfs_file *file)
{
	BS_FAIL_ERRNO(file->err, "cannot write the root image to %s (TMPDIR)", bs_scratch_dir());
	return SQFS_ERROR_IO;
}

static int write_at(sqfs_file_t *calls, sqfs_u64 offset, const void *data, size_t len)
{
	struct bs_squashfs_file *file = own(calls);
	const int fd = file->range.input->fd;

	if (offset + len > UINT32_MAX) {
		BS_FAIL(file->err, "the root image would have 4 GiB or more, which a ramdisk "
		                   "cannot hold in one file; leave files out");
		return SQFS_ERROR_OVERFLOW;
	}
	if (lseek(fd, (off_t)offset, SEEK_SET) < 0 || bs_write_all(fd, data, len) < 0)
		return fail_write(file);
	if (offset + len > file->range.len)
		file->range.len = offset + len;
	return 0;
}

static sqfs_u64 get_size(const sqfs_file_t *calls)
{
	return ((const struct bs_squashfs_file *)calls)->range.len;
}

static int set_size(sqfs_file_t *calls, sqfs_u64 size)
{
	struct bs_squashfs_file *file = own(calls);

	file->range.len = size;
	return ftruncate(file->range.input->fd, (off_t)size) == 0 ? 0 : fail_write(file);
}

struct bs_squashfs_file bs_squashfs_file_on(struct bs_range range, struct bs_error *e)
{
	return (struct bs_squashfs_file){
		.calls = { .read_at = read_at,
		           .write_at = write_at,
		           .get_size = get_size,
		           .truncate = set_size },
		.range = range,
		.err = e,
	};
}

int bs_squashfs_check(int result, const char *what, struct bs_error *e)
{
	switch (result) {
	case SQFS_ERROR_ALLOC:
		return BS_FAIL_TROUBLE(e, "out of memory");
	case SQFS_ERROR_INTERNAL:
		return BS_FAIL_TROUBLE(e, "libsquashfs failed at %s, perhaps for want of a thread",
		                       what);
	case SQFS_ERROR_OUT_OF_BOUNDS:
		return BS_FAIL(e, "%s is cut short, or points out of bounds", what);
	case SQFS_ERROR_COMPRESSOR:
		return BS_FAIL(e, "the compression of %s is damaged", what);
	default:
		return result < 0 || bs_failed(e) ? BS_FAIL(e, "%s is damaged", what) : 0;
	}
}

void *bs_squashfs_made(void *object, struct bs_error *e)
{
	if (object == NULL)
		BS_FAIL_TROUBLE(e, "out of memory");
	return object;
}

int bs_squashfs_compressor(const sqfs_super_t *super, int level, sqfs_compressor_t **out)
{
	sqfs_compressor_config_t config;
	const int result = sqfs_compressor_config_init(
		&config, (SQFS_COMPRESSOR)super->compression_id, super->block_size,
		level == 0 ? SQFS_COMP_FLAG_UNCOMPRESS : 0);

	if (level != 0)
		config.level = (sqfs_u32)level;
	return result < 0 ? result : sqfs_compressor_create(&config, out);
}
