#include "image/decoder.h"

#include <archive.h>
#include <stdlib.h>
#include <string.h>
#ifdef HAVE_ISAL
#include <isa-l/igzip_lib.h>
#else
#include <zlib.h>
#endif

#include "core/memory.h"

#define INPUT_SIZE ((size_t)256 << 10)
/* ISA-L needs a gzip header in one piece, and its extra field alone may take 64 KiB. */
#define HEADER_ROOM (INPUT_SIZE / 2)

enum format {
	PLAIN,
	GZIP,
	ZSTD,
	XZ,
	BZIP2,
};

struct bs_decoder {
	enum format format;
	struct bs_range range;
	uint64_t position;
	struct bs_hasher *raw;
	bool in_member, ended;
#ifdef HAVE_ISAL
	struct inflate_state gzip;
#else
	z_stream gzip;
#endif
	struct archive *archive; /* for the other formats */
	struct bs_error *err;    /* of the current call, for libarchive's callback */
	size_t start, end;       /* what is left of the input */
	uint8_t input[INPUT_SIZE];
};

static ssize_t read_raw(struct bs_decoder *d, uint8_t *out, size_t len, struct bs_error *e)
{
	if (len > d->range.len - d->position)
		len = (size_t)(d->range.len - d->position);
	if (bs_input_pread(d->range.input, out, len, d->range.offset + d->position, e) < 0)
		return -1;
	if (d->raw != NULL)
		bs_hasher_update(d->raw, out, len);
	d->position += len;
	return (ssize_t)len;
}

/* Has at least `wanted` bytes of input ready, if the range has that many. */
static int refill(struct bs_decoder *d, size_t wanted, struct bs_error *e)
{
	const size_t left = d->end - d->start;
	ssize_t n;

	if (left >= wanted || d->position == d->range.len)
		return 0;
	memmove(d->input, d->input + d->start, left);
	n = read_raw(d, d->input + left, INPUT_SIZE - left, e);
	d->start = 0;
	d->end = left + (n < 0 ? 0 : (size_t)n);
	return n < 0 ? -1 : 0;
}

#ifdef HAVE_ISAL
static bool begin_member(struct bs_decoder *d)
{
	isal_inflate_init(&d->gzip);
	d->gzip.crc_flag = ISAL_GZIP;
	return true;
}

static bool run_inflate(struct bs_decoder *d)
{
	const int status = isal_inflate(&d->gzip);

	d->in_member = d->gzip.block_state != ISAL_BLOCK_FINISH;
	return status == ISAL_DECOMP_OK;
}

static void end_gzip(const struct bs_decoder *d)
{
	(void)d;
}
#else
static bool begin_member(struct bs_decoder *d)
{
	if (d->gzip.state != NULL)
		return inflateReset(&d->gzip) == Z_OK;
	return inflateInit2(&d->gzip, 16 + MAX_WBITS) == Z_OK;
}

static bool run_inflate(struct bs_decoder *d)
{
	const int status = inflate(&d->gzip, Z_NO_FLUSH);

	d->in_member = status != Z_STREAM_END;
	return status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR;
}

static void end_gzip(struct bs_decoder *d)
{
	inflateEnd(&d->gzip);
}
#endif

/* Zeros may follow a member, as they do on tape. */
static int next_member(struct bs_decoder *d, struct bs_error *e)
{
	do {
		while (d->start < d->end && d->input[d->start] == 0)
			d->start++;
		if (refill(d, HEADER_ROOM, e) < 0)
			return -1;
	} while (d->start < d->end && d->input[d->start] == 0);
	d->ended = d->start == d->end;
	if (d->ended)
		return 0;
	if (d->end - d->start < 2 || memcmp(d->input + d->start, "\x1f\x8b", 2) != 0)
		return BS_FAIL(e, "stray bytes follow the gzip data");
	d->in_member = begin_member(d);
	return d->in_member ? 0 : BS_FAIL_TROUBLE(e, "out of memory");
}

static ssize_t read_gzip(struct bs_decoder *d, uint8_t *out, size_t len, struct bs_error *e)
{
	size_t offered;

	if (!d->in_member)
		return next_member(d, e);
	if (refill(d, 1, e) < 0)
		return -1;
	offered = d->end - d->start;
	d->gzip.next_in = d->input + d->start;
	d->gzip.avail_in = (uint32_t)offered;
	d->gzip.next_out = out;
	d->gzip.avail_out = (uint32_t)len;
	if (!run_inflate(d))
		return BS_FAIL(e, "the gzip data is damaged");
	d->start = d->end - d->gzip.avail_in;
	if (d->in_member && d->gzip.avail_out == len && d->gzip.avail_in == offered)
		return BS_FAIL(e, "the gzip data is cut short");
	return (ssize_t)(len - d->gzip.avail_out);
}

static la_ssize_t supply(struct archive *archive, void *context, const void **block)
{
	struct bs_decoder *d = context;

	(void)archive;
	*block = d->input;
	return read_raw(d, d->input, INPUT_SIZE, d->err);
}

static int fail_archive(const struct bs_decoder *d, struct bs_error *e)
{
	static const char *const names[] = { [ZSTD] = "zstd", [XZ] = "xz", [BZIP2] = "bzip2" };
	const char *why = archive_error_string(d->archive);

	return BS_FAIL(e, "the %s data is damaged or cut short (%s)", names[d->format],
	               why != NULL ? why : "no reason given");
}

static int open_archive(struct bs_decoder *d, struct bs_error *e)
{
	struct archive_entry *entry;
	int status;

	d->archive = archive_read_new();
	if (d->archive == NULL)
		return BS_FAIL_TROUBLE(e, "out of memory");
	status = d->format == ZSTD ? archive_read_support_filter_zstd(d->archive)
	         : d->format == XZ ? archive_read_support_filter_xz(d->archive)
	                           : archive_read_support_filter_bzip2(d->archive);
	/* With a warning, it would run an outside program. */
	if (status != ARCHIVE_OK)
		return BS_FAIL_TROUBLE(e, "libarchive was built without this compression");
	archive_read_support_format_raw(d->archive);
	archive_read_support_format_empty(d->archive);
	if (archive_read_open(d->archive, d, NULL, supply, NULL) != ARCHIVE_OK)
		return fail_archive(d, e);
	status = archive_read_next_header(d->archive, &entry);
	d->ended = status == ARCHIVE_EOF;
	return status == ARCHIVE_OK || d->ended ? 0 : fail_archive(d, e);
}

static ssize_t read_archive(struct bs_decoder *d, uint8_t *out, size_t len, struct bs_error *e)
{
	ssize_t n;

	d->err = e;
	if (d->archive == NULL && open_archive(d, e) < 0)
		return -1;
	n = d->ended ? 0 : archive_read_data(d->archive, out, len);
	if (n != 0)
		return n < 0 ? fail_archive(d, e) : n;
	d->ended = true;
	while ((n = read_raw(d, d->input, INPUT_SIZE, e)) > 0)
		continue;
	return n;
}

static enum format recognise(const uint8_t head[10])
{
	if (memcmp(head, "\x1f\x8b\x08", 3) == 0)
		return GZIP;
	/* A zstd frame, or one of the sixteen skippable frames. */
	if (bs_load_le(head, 4) == 0xfd2fb528 || bs_load_le(head, 4) >> 4 == 0x184d2a5)
		return ZSTD;
	if (memcmp(head, "\3757zXZ\0", 6) == 0)
		return XZ;
	return memcmp(head, "BZh", 3) == 0 && memcmp(head + 4, "1AY&SY", 6) == 0 ? BZIP2 : PLAIN;
}

struct bs_decoder *bs_decoder_open(struct bs_range range, struct bs_hasher *raw, struct bs_error *e)
{
	uint8_t head[10] = { 0 };
	const size_t len = range.len < sizeof(head) ? (size_t)range.len : sizeof(head);
	struct bs_decoder *d;

	if (bs_input_pread(range.input, head, len, range.offset, e) < 0)
		return NULL;
	d = bs_alloc(1, sizeof(*d), e);
	if (d == NULL)
		return NULL;
	d->format = recognise(head);
	d->range = range;
	d->raw = raw;
	return d;
}

bool bs_decoder_compressed(const struct bs_decoder *decoder)
{
	return decoder->format != PLAIN;
}

uint64_t bs_decoder_position(const struct bs_decoder *decoder)
{
	return decoder->position;
}

ssize_t bs_decoder_read(struct bs_decoder *decoder, uint8_t *out, size_t len, struct bs_error *e)
{
	size_t done = 0;

	if (decoder->format == PLAIN)
		return read_raw(decoder, out, len, e);
	while (done < len && !decoder->ended) {
		const ssize_t n = decoder->format == GZIP
		                          ? read_gzip(decoder, out + done, len - done, e)
		                          : read_archive(decoder, out + done, len - done, e);

		if (n < 0)
			return -1;
		done += (size_t)n;
	}
	return (ssize_t)done;
}

void bs_decoder_free(struct bs_decoder *decoder)
{
	if (decoder == NULL)
		return;
	end_gzip(decoder);
	archive_read_free(decoder->archive);
	free(decoder);
}
