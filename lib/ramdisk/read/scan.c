/* The rules are those of the kernel's init/initramfs.c. */
#include "ramdisk/read/scan.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "compress/decoder.h"
#include "core/memory.h"
#include "text/parse.h"

enum {
	HEADER_SIZE = 110,
	MAGIC_SIZE = 6,
	FIELD_SIZE = 8,
	KERNEL_PATH_MAX = 4096,
	XZ_CHECK_OFFSET = 7,
	XZ_CRC32 = 1,
	PAGE = 4096,
	INODE_COST = 1024, /* an inode and its directory entry, rounded up */
};

struct scanner {
	const struct bs_scan_input *input;
	const struct bs_scan_visitor *visitor;
	struct bs_scan_result *result;
	struct bs_error *err;
	struct bs_window source;
	struct bs_decoder *member; /* while a compressed one is read */
	uint8_t *block;            /* for what that unpacks */
	bool started;              /* an archive has begun */
	bool not_ours;             /* the error is a callback's, and has its place */
	uint64_t expanded;
	const char *place; /* the ramdisk in which the current entry or member began, and where */
	uint64_t place_offset;
	struct bs_scan_entry entry;
	uint32_t name_size, checksum;
	bool has_checksum;
	char name[KERNEL_PATH_MAX + 1], target[KERNEL_PATH_MAX + 1];
};

uint64_t bs_scan_memory_of(uint64_t size)
{
	return INODE_COST + (size + PAGE - 1) / PAGE * PAGE;
}

/* Passes on what a callback returned. */
static int theirs(struct scanner *s, int result)
{
	s->not_ours |= result < 0;
	return result;
}

static int next_from_source(void *scanner, struct bs_span *block, struct bs_error *e)
{
	struct scanner *s = scanner;

	return theirs(s, s->input->source.next(s->input->source.context, block, e));
}

static int next_from_member(void *scanner, struct bs_span *block, struct bs_error *e)
{
	struct scanner *s = scanner;
	const ssize_t len = bs_decoder_read(s->member, s->block,
	                                    bs_decoder_block_size(s->entry.compression), e);

	s->result->unsupported = bs_decoder_findings(s->member).over_limit;
	if (len < 0)
		return -1;
	*block = (struct bs_span){ s->block, (size_t)len };
	s->expanded += block->len;
	if (s->expanded <= BS_SCAN_EXPANSION_MAX)
		return 0;
	s->result->unsupported = true;
	return BS_FAIL(e, "the ramdisks expand to over our limit of %" PRIu64 " GiB",
	               BS_SCAN_EXPANSION_MAX >> 30);
}

static int cut_short(struct scanner *s)
{
	const char *what = s->name[0] != '\0' ? s->name : "an entry";

	if (s->member == NULL)
		return BS_FAIL(s->err, "the archive is cut short inside %s", what);
	return BS_FAIL(s->err,
	               "the %s member ends inside %s; the kernel needs whole entries in each",
	               bs_codec_name(s->entry.compression), what);
}

static int refuse_junk(struct scanner *s, struct bs_span start)
{
	static const struct {
		const char *magic, *cause;
	} known[] = {
		{ "070707", "the old cpio format, which the kernel cannot read; use cpio -H newc" },
		{ "\xc7\x71", "binary cpio, which the kernel cannot read; use cpio -H newc" },
		{ "\x04\x22\x4d\x18",
		  "the lz4 frame format, which the kernel cannot read; use lz4 -l" },
		{ "\x50\x2a\x4d\x18",
		  "a skippable zstd frame, which the kernel cannot read; use zstd" },
	};

	for (size_t i = 0; i < BS_COUNT(known); i++) {
		size_t len = strlen(known[i].magic);

		if (start.len >= len && memcmp(start.data, known[i].magic, len) == 0)
			return BS_FAIL(s->err, "%s", known[i].cause);
	}
	if (s->member != NULL)
		return BS_FAIL(
			s->err,
			"the %s member holds what is no newc cpio archive, so the kernel stops here",
			bs_codec_name(s->entry.compression));
	return BS_FAIL(
		s->err,
		"neither a newc cpio archive nor a compressed one, so the kernel stops here");
}

/* Most digits are zeros, and with many small files this is the scanner's main cost. */
static bool parse_field(const char *text, uint32_t *out)
{
	uint32_t value = 0;

	for (size_t i = 0; i < FIELD_SIZE; i++) {
		const int digit = text[i] == '0' ? 0 : bs_hex_digit(text[i]);

		if (digit < 0)
			return false;
		value = value << 4 | (uint32_t)digit;
	}
	*out = value;
	return true;
}

static int read_header(struct scanner *s, struct bs_window *in)
{
	struct bs_scan_entry *entry = &s->entry;
	uint32_t *const fields[] = {
		&entry->inode,     &entry->mode,       &entry->uid,        &entry->gid,
		&entry->nlink,     &entry->mtime,      &entry->size,       &entry->dev_major,
		&entry->dev_minor, &entry->rdev_major, &entry->rdev_minor, &s->name_size,
		&s->checksum,
	};
	struct bs_span magic = bs_window_peek(in, MAGIC_SIZE, s->err);
	char header[HEADER_SIZE];

	s->name[0] = '\0';
	if (magic.len < MAGIC_SIZE)
		return magic.len == 0 || magic.data[0] == '0' ? cut_short(s)
		                                              : refuse_junk(s, magic);
	s->has_checksum = memcmp(magic.data, "070702", MAGIC_SIZE) == 0;
	if (!s->has_checksum && memcmp(magic.data, "070701", MAGIC_SIZE) != 0)
		return refuse_junk(s, magic);
	if (!bs_window_read(in, header, sizeof(header), s->err))
		return cut_short(s);
	for (size_t i = 0; i < BS_COUNT(fields); i++) {
		if (!parse_field(header + MAGIC_SIZE + i * FIELD_SIZE, fields[i]))
			return BS_FAIL(s->err, "a cpio header has a field that is not hexadecimal");
	}
	s->result->checksums |= s->has_checksum;
	return 0;
}

/* Reads what fits of a name or link target, and the padding after it. */
static int read_text(struct scanner *s, struct bs_window *in, char *text, uint32_t size)
{
	uint32_t kept = size < KERNEL_PATH_MAX ? size : KERNEL_PATH_MAX;
	bool whole = bs_window_read(in, text, kept, s->err);

	text[whole ? kept : 0] = '\0';
	if (!whole || !bs_window_read(in, NULL, size - kept, s->err) ||
	    !bs_window_read(in, NULL, -in->offset & 3, s->err))
		return cut_short(s);
	return 0;
}

static int read_data(struct scanner *s, struct bs_window *in, bool wanted)
{
	const struct bs_scan_visitor *visitor = s->visitor;
	bool summed = s->has_checksum && S_ISREG(s->entry.mode);
	uint32_t sum = 0;

	for (uint32_t left = s->entry.size; left > 0;) {
		struct bs_span block = bs_window_peek(in, 1, s->err);

		if (block.len == 0)
			return cut_short(s);
		if (block.len > left)
			block.len = left;
		for (size_t i = 0; summed && i < block.len; i++)
			sum += block.data[i];
		if (wanted && visitor->data != NULL &&
		    theirs(s, visitor->data(visitor->context, block, s->err)) < 0)
			return -1;
		bs_window_skip(in, block.len);
		left -= (uint32_t)block.len;
	}
	if (summed && sum != s->checksum)
		return BS_FAIL(s->err, "the checksum of %s is wrong, so the kernel stops here",
		               s->name);
	return bs_window_read(in, NULL, -in->offset & 3, s->err) ? 0 : cut_short(s);
}

static const char *why_ignored(const struct scanner *s)
{
	uint32_t mode = s->entry.mode;

	if (s->name_size > KERNEL_PATH_MAX)
		return "its name is over 4095 bytes long";
	if (s->name[0] == '\0')
		return "it has no name";
	if (S_ISLNK(mode))
		return s->entry.size >= KERNEL_PATH_MAX ? "its target is over 4095 bytes long"
		                                        : NULL;
	if (!S_ISREG(mode) && s->entry.size > 0)
		return "it has data, but is no regular file";
	if (!S_ISREG(mode) && !S_ISDIR(mode) && !S_ISCHR(mode) && !S_ISBLK(mode) &&
	    !S_ISFIFO(mode) && !S_ISSOCK(mode))
		return "its mode gives no file type";
	return NULL;
}

static int lose(struct scanner *s, struct bs_window *in, const char *why)
{
	const struct bs_scan_visitor *visitor = s->visitor;

	if (visitor->lost != NULL &&
	    theirs(s, visitor->lost(visitor->context, s->name, why, s->err)) < 0)
		return -1;
	return read_data(s, in, false);
}

static int deliver(struct scanner *s, struct bs_window *in)
{
	const struct bs_scan_visitor *visitor = s->visitor;
	struct bs_scan_entry *entry = &s->entry;
	int verdict = 0;

	entry->name = s->name;
	entry->target = S_ISLNK(entry->mode) ? s->target : NULL;
	if (s->member == NULL)
		entry->offset = in->offset;
	if (entry->target != NULL && read_text(s, in, s->target, entry->size) < 0)
		return -1;
	if (visitor->entry != NULL &&
	    (verdict = theirs(s, visitor->entry(visitor->context, entry, s->err))) < 0)
		return -1;
	if (verdict != BS_SCAN_DISCOUNT) {
		s->result->entries++;
		s->result->memory += bs_scan_memory_of(S_ISREG(entry->mode) ? entry->size : 0);
	}
	if (entry->target == NULL && read_data(s, in, verdict == 0) < 0)
		return -1;
	return visitor->end != NULL ? theirs(s, visitor->end(visitor->context, s->err)) : 0;
}

static int read_entry(struct scanner *s, struct bs_window *in)
{
	struct bs_scan_entry *entry = &s->entry;
	const char *why;

	s->started = true;
	if (read_header(s, in) < 0 || read_text(s, in, s->name, s->name_size) < 0)
		return -1;
	if (s->name_size > 0 && s->name_size <= KERNEL_PATH_MAX &&
	    s->name[s->name_size - 1] != '\0')
		return BS_FAIL(s->err, "the name %s lacks its final NUL, so the kernel stops here",
		               s->name);
	s->result->unterminated = strcmp(s->name, "TRAILER!!!") != 0 ||
	                          s->name_size > KERNEL_PATH_MAX || S_ISLNK(entry->mode) ||
	                          (!S_ISREG(entry->mode) && entry->size > 0);
	if (!s->result->unterminated) {
		entry->archive++;
		return read_data(s, in, false);
	}
	why = why_ignored(s);
	return why != NULL ? lose(s, in, why) : deliver(s, in);
}

/* Refuses what other unpackers read, but the kernel's do not. */
static int check_member(struct scanner *s, enum bs_codec codec)
{
	const struct bs_span head = bs_window_peek(&s->source, BS_CODEC_HEAD, s->err);
	const bool gzip = head.len >= BS_CODEC_HEAD && bs_codec_recognise(head) == BS_CODEC_GZIP;
	const unsigned flags = gzip ? head.data[3] : 0;

	s->result->unsupported = !bs_decoder_has(codec);
	if (s->result->unsupported)
		return BS_FAIL(s->err, "this build has no library to unpack %s",
		               bs_codec_name(codec));
	/* It skips ten bytes and a name, and takes whatever follows for deflate data. */
	if ((flags & (BS_GZIP_HEADER_CRC | BS_GZIP_EXTRA | BS_GZIP_COMMENT)) != 0)
		return BS_FAIL(s->err,
		               "the gzip header has %s, which the kernel cannot skip; "
		               "compress with plain gzip",
		               (flags & BS_GZIP_EXTRA) != 0     ? "an extra field"
		               : (flags & BS_GZIP_COMMENT) != 0 ? "a comment"
		                                                : "a checksum");
	if (codec == BS_CODEC_LZ4 &&
	    (head.len < 4 || memcmp(head.data, "\x02\x21\x4c\x18", 4) != 0))
		return BS_FAIL(s->err, "the lz4 header is damaged, so the kernel stops here");
	if (codec == BS_CODEC_XZ && head.len > XZ_CHECK_OFFSET &&
	    head.data[XZ_CHECK_OFFSET] > XZ_CRC32)
		return BS_FAIL(
			s->err,
			"the kernel knows no xz check but CRC32; compress with xz --check=crc32");
	return bs_failed(s->err) ? -1 : 0;
}

static int read_member(struct scanner *s, enum bs_codec compression)
{
	struct bs_window in = { .source = { next_from_member, s } };

	s->result->compressions |= 1U << compression;
	s->entry.compression = compression;
	s->entry.offset = s->source.offset;
	if (check_member(s, compression) < 0 ||
	    (s->member = bs_decoder_new(compression, &s->source, false, s->err)) == NULL)
		return -1;
	s->block = malloc(bs_decoder_block_size(compression));
	if (s->block == NULL)
		BS_FAIL_TROUBLE(s->err, "no memory to unpack %s", bs_codec_name(compression));
	/* Until its first entry, the kernel allows no padding here. */
	if (!s->started)
		read_entry(s, &in);
	while (bs_window_skip_zeros(&in, s->err)) {
		if (in.offset % 4 != 0)
			BS_FAIL(s->err,
			        "broken padding: an entry does not start at a multiple of 4 bytes");
		else
			read_entry(s, &in);
	}
	if (!bs_failed(s->err) && bs_decoder_findings(s->member).bad_checksum)
		bs_warn(s->err, "%s: the gzip checksum is wrong, which the kernel will not notice",
		        s->place);
	s->result->unpacked += in.offset;
	bs_window_free(&in);
	free(s->block);
	bs_decoder_free(s->member);
	s->member = NULL;
	return bs_failed(s->err) ? -1 : 0;
}

static int read_plain(struct scanner *s)
{
	uint64_t start = s->source.offset;
	int result;

	s->result->compressions |= 1U << BS_CODEC_NONE;
	s->entry.compression = BS_CODEC_NONE;
	result = read_entry(s, &s->source);
	s->result->unpacked += s->source.offset - start;
	return result;
}

/* One plain entry, or one compressed member. */
static int read_piece(struct scanner *s)
{
	bool after_plain = s->started && s->entry.compression == BS_CODEC_NONE;
	struct bs_span start;
	enum bs_codec compression;

	s->place = s->input->name;
	s->place_offset = s->source.offset - s->input->base;
	start = bs_window_peek(&s->source, MAGIC_SIZE, s->err);
	compression = bs_codec_guess(start);
	if (bs_failed(s->err))
		return -1;
	if (compression == BS_CODEC_NONE && start.data[0] != '0')
		return refuse_junk(s, start);
	if (s->source.offset % 4 != 0 && (compression == BS_CODEC_NONE || after_plain))
		return BS_FAIL(
			s->err,
			"the kernel would lose this archive, since it starts at byte %" PRIu64
			" of the joined ramdisks, not at a multiple of 4; "
			"pad the ramdisk before it with zeros (truncate -s %%4)",
			s->source.offset);
	/* lz4 marks no end, so it reads on into the next ramdisk. */
	s->result->partway = compression != BS_CODEC_LZ4;
	if ((compression == BS_CODEC_NONE ? read_plain(s) : read_member(s, compression)) < 0)
		return -1;
	s->result->partway = false;
	return 0;
}

int bs_scan_read(const struct bs_scan_input *input, const struct bs_scan_visitor *visitor,
                 struct bs_scan_result *result, struct bs_error *e)
{
	struct scanner *s = bs_alloc(1, sizeof(*s), e);

	*result = (struct bs_scan_result){ 0 };
	if (s == NULL)
		return -1;
	s->input = input;
	s->visitor = visitor;
	s->result = result;
	s->err = e;
	s->source.source = (struct bs_source){ next_from_source, s };
	while (bs_window_skip_zeros(&s->source, e))
		read_piece(s);
	if (!s->not_ours && s->place != NULL)
		bs_error_prefix(e, "%s: offset %" PRIu64, s->place, s->place_offset);
	bs_window_free(&s->source);
	free(s);
	return bs_failed(e) ? -1 : 0;
}
