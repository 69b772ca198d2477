/* The pure parts of lib/core: bytes, text, values, escaping and JSON. */
#include "check.h"
#include "core/escape.h"
#include "core/memory.h"
#include "text/json.h"
#include "text/parse.h"
#include "text/text.h"

#define BYTES(literal) (literal), sizeof(literal) - 1

static void test_reader(struct bs_error *e)
{
	struct bs_reader r = bs_reader_on("f", BYTES("\1\2\3\4\5\6\7\10\11"), e), sub;

	CHECK(bs_le16(&r) == 0x0201 && bs_be32(&r) == 0x03040506);
	sub = bs_reader_sub(&r, 2);
	CHECK(bs_u8(&sub) == 7 && bs_left(&r) == 1);
	CHECK(bs_be16(&sub) == 0);
	CHECK(bs_u8(&r) == 0); /* sticky */
	CHECK_REFUSED(e, "f: offset 7: cut short; need 2 bytes, have 1");
	CHECK(bs_take(&r, SIZE_MAX) == NULL);
	CHECK_REFUSED(e, "cut short");
}

static void test_writer(struct bs_error *e)
{
	struct bs_buf b = { .err = e, .secret = true };

	bs_put_le(&b, 0x0102, 2);
	bs_put_be(&b, 0x030405, 3);
	bs_patch_be(&b, 0, 9, 1);
	bs_put_format(&b, "%0100d", 7);
	CHECK(b.len == 105 &&
	      memcmp(b.data,
	             "\11\1\3\4\5"
	             "00",
	             7) == 0 &&
	      b.data[105] == 0);
	bs_put_u8(&b, 256);
	CHECK_REFUSED(e, "256 does not fit in a field of 8 bits");
	bs_patch_le(&b, b.len, 0, 1);
	CHECK_REFUSED(e, "never written");
	CHECK(bs_put_zeros(&b, SIZE_MAX) == NULL);
	CHECK_REFUSED(e, "out of memory");
	bs_buf_free(&b);
}

static void test_arena(struct bs_error *e)
{
	struct bs_arena arena = { 0 };
	size_t *numbers = NULL;
	const struct bs_span text = bs_span_of_text("text"), copy = bs_arena_span(&arena, text, e);

	CHECK(copy.data != text.data && bs_span_equal(copy, text));
	CHECK(bs_arena_span(&arena, (struct bs_span){ 0 }, e).data != NULL);
	CHECK(strcmp(bs_arena_move(&arena, bs_format(e, "%d", 12), e), "12") == 0);
	CHECK(bs_arena_move(&arena, NULL, e) == NULL && !bs_failed(e));
	for (size_t i = 0; i < 50000; i++) {
		numbers = bs_arena_grow(&arena, numbers, i, sizeof(*numbers), e);
		CHECK(numbers != NULL && numbers[i] == 0);
		numbers[i] = i;
	}
	for (size_t i = 0; i < 50000; i++)
		CHECK(numbers[i] == i);
	CHECK(bs_arena_alloc(&arena, SIZE_MAX / 2, 4, e) == NULL);
	CHECK_REFUSED(e, "out of memory");
	bs_arena_free(&arena);
}

static bool decodes(const char *data, size_t len, const char *expected, struct bs_error *e)
{
	struct bs_buf text = { 0 };
	const bool same = bs_text_decode("f", data, len, &text, e) == 0 &&
	                  strcmp((const char *)text.data, expected) == 0;

	bs_buf_free(&text);
	return same;
}

static void test_text(struct bs_error *e)
{
	char padded[] = "\xc2\xa0 a b\t\xe2\x80\x8b";

	CHECK(decodes(BYTES(""), "", e));
	CHECK(decodes(BYTES("\xef\xbb\xbfx\r\ny\rz\r\r\n\xef\xbb\xbfw"), "x\ny\nz\nw", e));
	CHECK(decodes(BYTES("\xff\xfex\0\r\0\n\0\x3d\xd8\x00\xde"), "x\n\xf0\x9f\x98\x80", e));
	CHECK(decodes(BYTES("\xfe\xff\0x\0\xe9"), "x\xc3\xa9", e));
	CHECK(decodes(BYTES("x\0y\0"), "xy", e));
	CHECK(decodes(BYTES("\xff\xfe\0\0x\0\0\0"), "x", e));
	CHECK(decodes(BYTES("\0\0\0x"), "x", e));
	CHECK(decodes(BYTES("<?xml encoding='windows-1252'?>\x80"),
	              "<?xml encoding='windows-1252'?>\xe2\x82\xac", e));
	CHECK(decodes(BYTES("# coding: latin-1\n\xe9"), "# coding: latin-1\n\xc3\xa9", e));
	CHECK(decodes(BYTES("<?xml encoding='UTF-16'?>"), "<?xml encoding='UTF-16'?>", e));
	CHECK(decodes(BYTES("encoding=none"), "encoding=none", e));
	CHECK(decodes(BYTES("# encoding: hex\n"), "# encoding: hex\n", e));
	CHECK(decodes(BYTES("# coding: latin1\n\xc3\xa9"), "# coding: latin1\n\xc3\xa9", e));
	CHECK(decodes(BYTES("# encoding: hex\n\x1b[0m"), "# encoding: hex\n\x1b[0m", e));
	CHECK(decodes(BYTES("<?xml encoding='latin1'?>\xc3\xa9"),
	              "<?xml encoding='latin1'?>\xc3\x83\xc2\xa9", e));
	CHECK(decodes(BYTES("# coding: iso-2022-jp\n\x1b$B$\"\x1b(B"),
	              "# coding: iso-2022-jp\n\xe3\x81\x82", e));
	CHECK(!decodes(BYTES("x\n\xe9"), "", e));
	CHECK_REFUSED(e, "f:2: not valid UTF-8");
	CHECK(!decodes(BYTES("xy\n\xed\xa0\x80"), "", e));
	CHECK_REFUSED(e, "f:2: not valid UTF-8");
	CHECK(!decodes(BYTES("\xff\xfe\n\0\x3d\xd8x\0"), "", e));
	CHECK_REFUSED(e, "f:2: not valid UTF-16");
	CHECK(!decodes(BYTES("xyz\n\0w"), "", e));
	CHECK_REFUSED(e, "f:2: holds a NUL byte");
	CHECK(!decodes(BYTES("<?xml encoding='martian'?>\xe9"), "", e));
	CHECK_REFUSED(e, "unknown encoding 'martian'");
	CHECK(strcmp(bs_trim(padded), "a b") == 0);
}

static void test_numbers(struct bs_error *e)
{
	uint8_t bytes[3];
	uint64_t n = 0;

	CHECK(bs_parse_uint("n", " 010 ", 255, &n, e) == 0 && n == 10);
	CHECK(bs_parse_uint("n", "0XfF", 255, &n, e) == 0 && n == 255);
	CHECK(bs_parse_hex_uint("n", "10", 255, &n, e) == 0 && n == 16);
	CHECK(bs_parse_uint("n", "18446744073709551615", UINT64_MAX, &n, e) == 0 &&
	      n == UINT64_MAX);
	bs_parse_uint("n", "18446744073709551616", UINT64_MAX, &n, e);
	CHECK_REFUSED(e, "does not fit");
	bs_parse_uint("n", "256", 255, &n, e);
	CHECK_REFUSED(e, "n: '256' does not fit; the most is 255");
	bs_parse_uint("n", "-1", 255, &n, e);
	CHECK_REFUSED(e, "is negative");
	bs_parse_uint("n", "1f", 255, &n, e);
	CHECK_REFUSED(e, "write 0x before hex");
	bs_parse_uint("n", " ", 255, &n, e);
	CHECK_REFUSED(e, "n is empty");
	bs_parse_uint("n",
	              "\xe2\x80\x9c"
	              "1",
	              255, &n, e);
	CHECK_REFUSED(e, "curly quote");
	CHECK(bs_parse_hex_exact("h", " 0xAb:cd\n01", bytes, 3, e) == 0);
	CHECK(memcmp(bytes, "\xab\xcd\x01", 3) == 0);
	bs_parse_hex_exact("h", "abcd", bytes, 3, e);
	CHECK_REFUSED(e, "h has 2 bytes; it needs 3");
	bs_parse_hex_exact("h", "abc", bytes, 3, e);
	CHECK_REFUSED(e, "odd number");
	bs_parse_hex_exact("h", "a:bcdef", bytes, 3, e);
	CHECK_REFUSED(e, "is not hexadecimal");
}

static void test_words(struct bs_error *e)
{
	static const char *const names[] = { "Nothing", NULL, "Restore", "Erase" };
	int64_t when = 0;
	bool yes = false;

	CHECK(bs_parse_keyword("k", " RESTORE", names, 4, e) == 2);
	bs_parse_keyword("k", "Earse", names, 4, e);
	CHECK_REFUSED(e, "is not one of Nothing, Restore, Erase; did you mean 'Erase'?");
	CHECK(bs_nearest("Format", names, 4) == NULL);
	CHECK(bs_parse_bool("b", "True ", &yes, e) == 0 && yes);
	bs_parse_bool("b", "2", &yes, e);
	CHECK_REFUSED(e, "neither true nor false");
	CHECK(bs_parse_time("t", "2001-09-09T03:46:40.5+02:00", &when, e) == 0 &&
	      when == 1000000000);
	CHECK(bs_parse_time("t", "1970-01-02", &when, e) == 0 && when == 86400);
	CHECK(bs_parse_time("t", "1970-01-01T00:00:05Z", &when, e) == 0 && when == 5);
	CHECK(bs_parse_time("t", "@12", &when, e) == 0 && when == 12);
	bs_parse_time("t", "2025-02-30", &when, e);
	CHECK_REFUSED(e, "is not a time");
	bs_parse_time("t", "2025-02-01T00:00:00", &when, e);
	CHECK_REFUSED(e, "is not a time");
}

static void test_units(struct bs_error *e)
{
	static const char *const same[] = { "2026-01-31T12:00:00z", "2026-01-31 13:30:00.5 +01:30",
		                            "2026-01-31T10:30:00-0130", "2026-01-31T13:00:00+01" };
	char text[BS_TIME_TEXT];
	uint64_t size;
	int64_t when;

	for (size_t i = 0; i < BS_COUNT(same); i++)
		CHECK(bs_parse_time("t", same[i], &when, e) == 0 && when == 1769860800);
	CHECK(strcmp(bs_time_text(text, when, "Z"), "2026-01-31T12:00:00Z") == 0);
	CHECK(strcmp(bs_time_text(text, INT64_MAX, "Z"), "@9223372036854775807") == 0);
	bs_parse_time("t", "2026-01-31T12:00:00+01:60", &when, e);
	CHECK_REFUSED(e, "is not a time");
	CHECK(bs_parse_size("s", " 4 kib ", 4096, &size, e) == 0 && size == 4096);
	CHECK(bs_parse_size("s", "3T", UINT64_MAX, &size, e) == 0 && size == (uint64_t)3 << 40);
	CHECK(bs_parse_size("s", "0x10", 16, &size, e) == 0 && size == 16);
	bs_parse_size("s", "16777216T", UINT64_MAX, &size, e);
	CHECK_REFUSED(e, "does not fit");
	bs_parse_size("s", "1.5G", UINT64_MAX, &size, e);
	CHECK_REFUSED(e, "s: '1.5G' is not a size");
	bs_parse_size("s", "M", UINT64_MAX, &size, e);
	CHECK_REFUSED(e, "is not a size");
}

static void test_escape(struct bs_error *e)
{
	struct bs_buf b = { .err = e };
	char text[BS_NUMBER_TEXT];
	json_t *string = bs_json_bytes(BYTES("\xff\x1b\xc2\x9b\xc3\xa9"));

	bs_put_escaped(&b, BYTES("\xc3\xa9\x1b[\n\xff\xe2\x80\xae\0"));
	CHECK(strcmp((char *)b.data, "\xc3\xa9\\x1b[\\n\\xff\\u202e\\x00") == 0);
	b.len = 0;
	bs_put_json(&b, string);
	CHECK(strcmp((char *)b.data, "\"\\\\xff\\u001B\\u009b\xc3\xa9\"\n") == 0);
	CHECK(strcmp(bs_count_text(text, 1204000), "1,204,000") == 0);
	CHECK(strcmp(bs_size_text(text, 1536), "1.5 KiB") == 0);
	json_decref(string);
	bs_buf_free(&b);
}

static void json_refused(const char *text, const char *message, struct bs_error *e)
{
	struct bs_json doc;

	bs_json_parse(&doc, "f", text, strlen(text), 0, e);
	CHECK_REFUSED(e, message);
	bs_json_free(&doc);
}

static void test_json(struct bs_error *e)
{
	static const char text[] = "// one\n{ \"a\": [true, \"/* , ]\",],\n/* x\n*/ \"b\": {\n"
				   "\"c\": true, # y\n\"d\": true},\n}";
	struct bs_json doc;
	const json_t *b;

	CHECK(bs_json_parse(&doc, "f", BYTES(text), 0, e) == 0);
	CHECK(json_string_length(json_array_get(json_object_get(doc.root, "a"), 1)) == 6);
	b = json_object_get(doc.root, "b");
	CHECK(bs_json_line(&doc, doc.root, NULL) == 2 && bs_json_line(&doc, b, NULL) == 4);
	CHECK(bs_json_line(&doc, b, "d") == 6 && bs_json_line(&doc, b, "absent") == 4);
	bs_json_free(&doc);
	json_refused("{\"a\": 1,\n\"a\": 2}", "f:2: invalid JSON: duplicate object key", e);
	json_refused("{\n\xe2\x80\x9cx\xe2\x80\x9d: 1}", "curly quote", e);
	json_refused("{\"a\": 0x10}", "put a hex number in quotes", e);
	json_refused("[9223372036854775808]", "too big integer", e);
	json_refused("[1e999]", "real number overflow", e);
	json_refused("[,]", "f:1: invalid JSON", e);
	json_refused(" \n", "is empty", e);
}

int main(void)
{
	struct bs_error e = { 0 };

	test_reader(&e);
	test_writer(&e);
	test_arena(&e);
	test_text(&e);
	test_numbers(&e);
	test_words(&e);
	test_units(&e);
	test_escape(&e);
	test_json(&e);
	CHECK_OK(&e);
	return 0;
}
