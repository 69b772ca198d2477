#include "oci/unpacker.h"

#include <archive.h>
#include <stdlib.h>

#include "compress/decoder.h"
#include "core/memory.h"

#define INPUT_SIZE ((size_t)256 << 10)

struct bs_unpacker {
	enum bs_codec codec;
	struct bs_range left;
	uint64_t start;
	bool ended;
	struct bs_window window;
	struct bs_decoder *decoder;
	struct archive *archive; /* instead, in a build without liblzma or libbz2 */
	struct bs_error *err;    /* of the current call, for libarchive's callback */
	uint8_t input[INPUT_SIZE];
};

static int next_input(void *unpacker, struct bs_span *block, struct bs_error *e)
{
	struct bs_unpacker *u = unpacker;
	const ssize_t n = bs_source_read_range(&u->left, u->input, INPUT_SIZE, e);

	*block = (struct bs_span){ u->input, n < 0 ? 0 : (size_t)n };
	return n < 0 ? -1 : 0;
}

static int finish(struct bs_unpacker *u, const struct bs_error *e)
{
	u->ended = true;
	bs_source_skip_range(&u->left, UINT64_MAX);
	return bs_failed(e) ? -1 : 0;
}

/* As with each format's own tool, zeros may follow gzip and xz, and anything may follow bzip2. */
static ssize_t read_members(struct bs_unpacker *u, uint8_t *out, size_t len, struct bs_error *e)
{
	const ssize_t n = bs_decoder_read(u->decoder, out, len, e);
	struct bs_span next;

	if (bs_decoder_findings(u->decoder).bad_checksum)
		return BS_FAIL(e, "the gzip data is damaged");
	if (n != 0)
		return n;
	if (u->codec == BS_CODEC_GZIP || u->codec == BS_CODEC_XZ)
		bs_window_skip_zeros(&u->window, e);
	next = bs_window_peek(&u->window, BS_CODEC_HEAD, e);
	if (bs_codec_guess(next) == u->codec || bs_codec_recognise(next) == u->codec)
		return bs_failed(e) ? -1 : 0;
	if (next.len > 0 && u->codec != BS_CODEC_BZIP2)
		return BS_FAIL(e, "stray bytes follow the %s data", bs_codec_name(u->codec));
	return finish(u, e);
}

static la_ssize_t supply(struct archive *archive, void *context, const void **block)
{
	struct bs_unpacker *u = context;

	(void)archive;
	*block = u->input;
	return bs_source_read_range(&u->left, u->input, INPUT_SIZE, u->err);
}

static int fail_archive(const struct bs_unpacker *u, struct bs_error *e)
{
	const char *why = archive_error_string(u->archive);

	return BS_FAIL(e, "the %s data is damaged or cut short (%s)", bs_codec_name(u->codec),
	               why != NULL ? why : "no reason given");
}

static int open_archive(struct bs_unpacker *u, struct bs_error *e)
{
	struct archive_entry *entry;
	int status;

	u->archive = archive_read_new();
	if (u->archive == NULL)
		return BS_FAIL_TROUBLE(e, "out of memory");
	status = u->codec == BS_CODEC_XZ ? archive_read_support_filter_xz(u->archive)
	                                 : archive_read_support_filter_bzip2(u->archive);
	/* With a warning, it would run an outside program. */
	if (status != ARCHIVE_OK)
		return BS_FAIL_TROUBLE(e, "libarchive was built without this compression");
	archive_read_support_format_raw(u->archive);
	archive_read_support_format_empty(u->archive);
	if (archive_read_open(u->archive, u, NULL, supply, NULL) != ARCHIVE_OK)
		return fail_archive(u, e);
	status = archive_read_next_header(u->archive, &entry);
	u->ended = status == ARCHIVE_EOF;
	return status == ARCHIVE_OK || u->ended ? 0 : fail_archive(u, e);
}

static ssize_t read_archive(struct bs_unpacker *u, uint8_t *out, size_t len, struct bs_error *e)
{
	ssize_t n;

	u->err = e;
	if (u->archive == NULL && open_archive(u, e) < 0)
		return -1;
	n = u->ended ? 0 : archive_read_data(u->archive, out, len);
	return n == 0 ? finish(u, e) : n < 0 ? fail_archive(u, e) : n;
}

struct bs_unpacker *bs_unpacker_open(struct bs_range range, struct bs_error *e)
{
	struct bs_unpacker *u = bs_alloc(1, sizeof(*u), e);
	ssize_t len;

	if (u == NULL)
		return NULL;
	u->left = range;
	u->start = range.offset;
	u->window.source = (struct bs_source){ next_input, u };
	len = bs_source_read_range(&range, u->input, BS_CODEC_HEAD, e);
	u->codec = bs_codec_recognise((struct bs_span){ u->input, len < 0 ? 0 : (size_t)len });
	if (bs_decoder_has(u->codec))
		u->decoder = bs_decoder_new(u->codec, &u->window, true, e);
	if (!bs_failed(e))
		return u;
	bs_unpacker_free(u);
	return NULL;
}

bool bs_unpacker_compressed(const struct bs_unpacker *unpacker)
{
	return unpacker->codec != BS_CODEC_NONE;
}

uint64_t bs_unpacker_position(const struct bs_unpacker *unpacker)
{
	return unpacker->left.offset - unpacker->start;
}

ssize_t bs_unpacker_read(struct bs_unpacker *unpacker, uint8_t *out, size_t len, struct bs_error *e)
{
	size_t done = 0;

	if (unpacker->codec == BS_CODEC_NONE)
		return bs_source_read_range(&unpacker->left, out, len, e);
	while (done < len && !unpacker->ended) {
		const ssize_t n = unpacker->decoder != NULL
		                          ? read_members(unpacker, out + done, len - done, e)
		                          : read_archive(unpacker, out + done, len - done, e);

		if (n < 0)
			return -1;
		done += (size_t)n;
	}
	return (ssize_t)done;
}

void bs_unpacker_free(struct bs_unpacker *unpacker)
{
	if (unpacker == NULL)
		return;
	bs_decoder_free(unpacker->decoder);
	bs_window_free(&unpacker->window);
	archive_read_free(unpacker->archive);
	free(unpacker);
}
