/* The compression formats, and how each is told from its first bytes. */
#ifndef BS_COMPRESS_CODEC_H
#define BS_COMPRESS_CODEC_H

#include "core/bytes.h"

enum bs_codec {
	BS_CODEC_NONE,
	BS_CODEC_GZIP,
	BS_CODEC_ZSTD,
	BS_CODEC_XZ,
	BS_CODEC_LZMA,
	BS_CODEC_BZIP2,
	BS_CODEC_LZ4, /* the legacy format of lz4 -l */
	BS_CODEC_LZO, /* as lzop writes it */
	BS_CODEC_COUNT,
};

/* How to compress: not at all, with gzip or with zstd. */
struct bs_compression {
	enum bs_codec codec;
	int level; /* 0 for the usual one */
};

/* The flags in the fourth byte of a gzip member. */
enum {
	BS_GZIP_HEADER_CRC = 2,
	BS_GZIP_EXTRA = 4,
	BS_GZIP_NAME = 8,
	BS_GZIP_COMMENT = 16,
};

#define BS_CODEC_HEAD 10 /* enough for either test below */

/* "none", "gzip", "zstd", "xz", "lzma", "bzip2", "lz4" or "lzo". */
const char *bs_codec_name(enum bs_codec codec);

/* Goes by two bytes, as Linux does. For data that is known to be an archive or compressed. */
enum bs_codec bs_codec_guess(struct bs_span head);

/* Goes by the whole signature, for data that may be anything. Knows gzip, zstd, xz and bzip2. */
enum bs_codec bs_codec_recognise(struct bs_span head);

/* "none", "gzip" or "zstd", the last two perhaps with ":LEVEL". `what` opens the message. */
int bs_compression_parse(const char *what, const char *text, struct bs_compression *out,
                         struct bs_error *e);
int bs_compression_level(struct bs_compression how);

#endif
