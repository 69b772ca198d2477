#include "compress/codec.h"

#include <stdlib.h>

#include "core/memory.h"
#include "text/parse.h"

static const struct {
	const char *name;
	const char *magic; /* '?' is any byte */
	size_t signature;  /* its length, if it is proof of the format */
} codecs[BS_CODEC_COUNT] = {
	[BS_CODEC_NONE] = { "none", "", 0 },
	[BS_CODEC_GZIP] = { "gzip", "\x1f\x8b\x08", 3 },
	[BS_CODEC_ZSTD] = { "zstd", "\x28\xb5\x2f\xfd", 4 },
	[BS_CODEC_XZ] = { "xz", "\3757zXZ\0", 6 },
	[BS_CODEC_LZMA] = { "lzma", "\x5d\0", 0 },
	[BS_CODEC_BZIP2] = { "bzip2", "BZh?1AY&SY", 10 },
	[BS_CODEC_LZ4] = { "lz4", "\x02\x21", 0 },
	[BS_CODEC_LZO] = { "lzo", "\x89L", 0 },
};

/* Above 19, zstd needs a larger window than the kernel is asked to hold. */
static const struct {
	int usual, most;
} levels[] = { [BS_CODEC_GZIP] = { 6, 9 }, [BS_CODEC_ZSTD] = { 3, 19 } };

const char *bs_codec_name(enum bs_codec codec)
{
	return codecs[codec].name;
}

enum bs_codec bs_codec_guess(struct bs_span head)
{
	for (enum bs_codec c = BS_CODEC_GZIP; c < BS_CODEC_COUNT; c++) {
		if (head.len >= 2 && memcmp(head.data, codecs[c].magic, 2) == 0)
			return c;
	}
	return BS_CODEC_NONE;
}

enum bs_codec bs_codec_recognise(struct bs_span head)
{
	const enum bs_codec codec = bs_codec_guess(head);
	const char *magic = codecs[codec].magic;

	/* One of zstd's sixteen skippable frames. */
	if (head.len >= 4 && bs_load_le(head.data, 4) >> 4 == 0x184d2a5)
		return BS_CODEC_ZSTD;
	for (size_t i = 0; i < codecs[codec].signature; i++) {
		if (i == head.len || (magic[i] != '?' && head.data[i] != (uint8_t)magic[i]))
			return BS_CODEC_NONE;
	}
	return codecs[codec].signature > 0 ? codec : BS_CODEC_NONE;
}

static int parse_level(const char *what, const char *text, struct bs_compression *out,
                       struct bs_error *e)
{
	const int most = levels[out->codec].most;
	struct bs_error ignored = { 0 };
	uint64_t level = 0;

	if (most == 0)
		return BS_FAIL(e, "%s: none has no levels", what);
	if (bs_parse_uint(what, text, (uint64_t)most, &level, &ignored) < 0 || level == 0)
		return BS_FAIL(e, "%s: \"%s\" is no level of %s, which has 1 (the fastest) to %d",
		               what, text, bs_codec_name(out->codec), most);
	out->level = (int)level;
	return 0;
}

int bs_compression_parse(const char *what, const char *text, struct bs_compression *out,
                         struct bs_error *e)
{
	const char *const names[] = { codecs[BS_CODEC_NONE].name, codecs[BS_CODEC_GZIP].name,
		                      codecs[BS_CODEC_ZSTD].name };
	const size_t len = strcspn(text, ":");
	char *name = bs_format(e, "%.*s", (int)len, text);
	const int codec =
		name == NULL ? -1 : bs_parse_keyword(what, name, names, BS_COUNT(names), e);

	free(name);
	if (codec < 0)
		return -1;
	*out = (struct bs_compression){ (enum bs_codec)codec, 0 };
	return text[len] == '\0' ? 0 : parse_level(what, text + len + 1, out, e);
}

int bs_compression_level(struct bs_compression how)
{
	return how.level != 0 ? how.level : levels[how.codec].usual;
}
