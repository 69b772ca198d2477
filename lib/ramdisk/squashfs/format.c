#include "ramdisk/squashfs/format.h"

#define MAGIC "hsqs"
#define COMPRESSION_OFFSET 20

/* In the order of their numbers, which start at 1. */
static const struct {
	enum bs_codec codec;
	const char *option;
} compressions[] = {
	{ BS_CODEC_GZIP, "SQUASHFS_ZLIB" }, { BS_CODEC_LZMA, "SQUASHFS_LZMA" },
	{ BS_CODEC_LZO, "SQUASHFS_LZO" },   { BS_CODEC_XZ, "SQUASHFS_XZ" },
	{ BS_CODEC_LZ4, "SQUASHFS_LZ4" },   { BS_CODEC_ZSTD, "SQUASHFS_ZSTD" },
};

enum bs_codec bs_squashfs_codec(struct bs_span head)
{
	uint64_t index;

	if (head.len < BS_SQUASHFS_HEAD || memcmp(head.data, MAGIC, strlen(MAGIC)) != 0)
		return BS_CODEC_NONE;
	index = bs_load_le(head.data + COMPRESSION_OFFSET, 2) - 1;
	return index < BS_COUNT(compressions) ? compressions[index].codec : BS_CODEC_NONE;
}

const char *bs_squashfs_kernel_option(enum bs_codec codec)
{
	for (size_t i = 0; i < BS_COUNT(compressions); i++)
		if (compressions[i].codec == codec)
			return compressions[i].option;
	return "SQUASHFS";
}

int bs_squashfs_require(struct bs_error *e)
{
#ifdef HAVE_SQUASHFS
	(void)e;
	return 0;
#else
	return BS_FAIL_TROUBLE(e, "a SquashFS root needs libsquashfs, which this build lacks; "
	                          "install it and build again, or use bootseal's static file");
#endif
}
