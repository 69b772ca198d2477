#include "crypto/registers.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "core/memory.h"
#include "io/kind.h"
#include "io/paths.h"
#include "text/json.h"
#include "text/parse.h"
#include "text/text.h"

#define SYSFS_PCRS 32 /* a TPM has 24 */
#define NO_BANK BS_HASH_COUNT

struct reader {
	const struct bs_register_sink *sink;
	struct bs_json doc;
	size_t count;
};

int bs_register_extend(struct bs_hasher *hasher, enum bs_hash bank, uint8_t *value,
                       const uint8_t *digest, struct bs_error *e)
{
	const size_t size = bs_hash_size(bank);
	uint8_t joined[2 * BS_DIGEST_MAX];

	memcpy(joined, value, size);
	memcpy(joined + size, digest, size);
	if (hasher == NULL)
		return bs_digest(bank, joined, 2 * size, value, e);
	bs_hasher_update(hasher, joined, 2 * size);
	return bs_hasher_final(hasher, value, e);
}

int bs_register_parse(const char *what, const char *text, struct bs_register *reg,
                      struct bs_error *e)
{
	uint64_t index = 0;

	text = (const char *)bs_trimmed(text).data;
	reg->nv = strncasecmp(text, "nv", 2) == 0;
	reg->rtmr = strncasecmp(text, "rtmr", 4) == 0;
	if (reg->nv)
		text += text[2] == ':' ? 3 : 2;
	else if (reg->rtmr)
		text += 4;
	else if (strncasecmp(text, "pcr", 3) == 0)
		text += 3;
	if (bs_parse_uint(what, text, reg->rtmr ? BS_RTMRS - 1 : UINT32_MAX, &index, e) != 0)
		return -1;
	reg->index = (uint32_t)index + (reg->rtmr ? 1 : 0);
	return 0;
}

/* Completes `v` from the text of its register and its value, and hands it over. */
static int offer(struct reader *r, struct bs_register_value v, const char *name, const char *hex,
                 struct bs_error *e)
{
	const bool nv = v.reg.nv;
	struct bs_buf bytes = { 0 };
	char what[32];

	if (bs_register_parse("the register", name, &v.reg, e) != 0)
		return -1;
	v.reg.nv |= nv;
	if (v.bank != NO_BANK) {
		snprintf(what, sizeof(what), "the %s value", bs_hash_name(v.bank));
	} else {
		snprintf(what, sizeof(what), "%s%" PRIu32, v.reg.nv ? "NV " : r->sink->prefix,
		         v.reg.index);
		bs_parse_hex(what, hex, &bytes, e);
		for (v.bank = BS_SHA512; v.bank > BS_SHA1 && bs_hash_size(v.bank) != bytes.len;)
			v.bank--;
		if (bs_hash_size(v.bank) != bytes.len)
			BS_FAIL(e, "%s has %zu byte%s; a register has 20, 32, 48 or 64", what,
			        bytes.len, bytes.len == 1 ? "" : "s");
		bs_buf_free(&bytes);
	}
	if (bs_failed(e) || bs_parse_hex_exact(what, hex, v.bytes, bs_hash_size(v.bank), e) != 0)
		return -1;
	r->count++;
	return r->sink->take(r->sink->context, &v, e);
}

int bs_registers_parse(const struct bs_register_sink *sink, const char *what, const char *text,
                       struct bs_error *e)
{
	struct bs_register_value v = { .bank = NO_BANK };
	char *copy = bs_failed(e) ? NULL : bs_strdup(text, e), *hex = copy, *name;

	if (copy == NULL)
		return -1;
	name = bs_trim(strsep(&hex, "="));
	if (hex == NULL)
		BS_FAIL(e, "'%s' is not of the form N=HEX or BANK:N=HEX", text);
	else if (strchr(name, ':') != NULL && strncasecmp(name, "nv:", 3) != 0)
		bs_hash_parse("the bank", strsep(&name, ":"), &v.bank, e);
	if (!bs_failed(e))
		offer(&(struct reader){ .sink = sink }, v, name, hex, e);
	bs_error_prefix(e, "%s", what);
	free(copy);
	return bs_failed(e) ? -1 : 0;
}

static int read_value(struct reader *r, struct bs_register_value v, const char *key,
                      const json_t *value, struct bs_error *e)
{
	if (!json_is_string(value))
		return BS_FAIL(e, "the value of '%s' is not hex in quotes", key);
	return offer(r, v, key, json_string_value(value), e);
}

/* A key that is not even like the name of a bank is only a label. */
static int parse_bank_key(const char *key, enum bs_hash *bank, struct bs_error *e)
{
	const char *names[BS_HASH_COUNT];

	for (enum bs_hash hash = 0; hash < BS_HASH_COUNT; hash++)
		names[hash] = bs_hash_name(hash);
	if (bs_hash_parse("the bank", key, bank, e) == 0)
		return 0;
	if (bs_nearest(key, names, BS_HASH_COUNT) != NULL)
		return -1;
	bs_error_clear(e);
	return 0;
}

/* {BANK: {INDEX: HEX}} */
static int read_banks(struct reader *r, json_t *banks, bool nv, struct bs_error *e)
{
	const char *bank, *index;
	json_t *registers, *value;

	json_object_foreach (banks, bank, registers) {
		struct bs_register_value v = { .reg.nv = nv, .bank = NO_BANK };

		if (parse_bank_key(bank, &v.bank, e) == 0 && !json_is_object(registers))
			BS_FAIL(e, "'%s' is not an object", bank);
		if (bs_failed(e))
			return bs_json_blame(&r->doc, banks, bank, e);
		json_object_foreach (registers, index, value)
			if (read_value(r, v, index, value, e) != 0)
				return bs_json_blame(&r->doc, registers, index, e);
	}
	return 0;
}

enum member {
	PCRS,
	NV,
	MEASUREMENTS,
	OTHER
};

static const char *const groups[OTHER] = { "pcrs", "nv", "Measurements" };

static enum member member_of(const char *key)
{
	enum member m = PCRS;

	while (m < OTHER && strcasecmp(key, groups[m]) != 0)
		m++;
	return m;
}

/* As "PRC1", "PCR_1" and "PCRO" are. */
static bool is_like_pcr(const char *key)
{
	char stem[8] = "";
	size_t len = 0;

	for (; len + 1 < sizeof(stem) && isalpha((unsigned char)key[len]); len++)
		stem[len] = key[len];
	return bs_nearest(stem, (const char *const[]){ "PCR" }, 1) != NULL &&
	       (strpbrk(key, "0123456789") != NULL ||
	        (key[len] == '\0' && strncasecmp(key, "PCR", 3) == 0));
}

/*
 * A member that is no group of registers. A report has many, and they are passed over; but one
 * that may be a misspelling would leave a value unchecked.
 */
static int read_other(struct reader *r, const char *key, const json_t *value, bool report,
                      struct bs_error *e)
{
	struct bs_register_value v = { .bank = BS_SHA384 };
	const char *text = json_is_string(value) ? json_string_value(value) : "";
	const char *nearest = bs_nearest(key, groups, OTHER);

	if (strcasecmp(key, "PCR8") == 0 && json_is_null(value)) { /* of an unsigned image */
		v.reg.index = 8;
		v.dumped = true;
		r->count++;
		return r->sink->take(r->sink->context, &v, e);
	}
	if (strncasecmp(key, "PCR", 3) == 0 && isdigit((unsigned char)key[3]))
		return json_is_string(value) ? offer(r, v, key, text, e)
		                             : BS_FAIL(e, "%s is not a string", key);
	if (nearest != NULL && json_is_object(value))
		return BS_FAIL(e, "unknown key '%s'; did you mean '%s'?", key, nearest);
	if (is_like_pcr(key) || (!report && strlen(text) >= 2 * bs_hash_size(BS_SHA384) &&
	                         text[strspn(text, "0123456789abcdefABCDEFxX")] == '\0'))
		return BS_FAIL(e, "unknown key '%s'; a register is written as in 'PCR0'", key);
	if (report)
		return 0;
	if (json_is_object(json_array_get(value, 0)))
		return BS_FAIL(
			e,
			"'%s' lists several sets of values; give one of them, as from jq '.%s[0]'",
			key, key);
	if (strcasecmp(key, "HashAlgorithm") != 0)
		bs_warn(e, "%s: passing over the unknown key '%s'", r->doc.name, key);
	else if (strstr(text, "384") == NULL)
		return BS_FAIL(e, "%s is \"%s\", but enclaves measure with SHA-384", key, text);
	return 0;
}

/* A report of version 0.1.0 has no "passed", only the results of its checks. */
static bool reports_failure(const json_t *report)
{
	const json_t *passed = json_object_get(report, "passed");

	if (passed != NULL)
		return !json_is_true(passed);
	return json_is_false(json_object_get(json_object_get(report, "expected"), "pass")) ||
	       json_is_false(json_object_get(json_object_get(report, "content"), "pass")) ||
	       json_array_size(json_object_get(report, "differences")) > 0;
}

static int read_object(struct reader *r, json_t *object, struct bs_error *e)
{
	bool report = false;
	const char *key;
	json_t *value;

	if (r->sink->needs_pass && reports_failure(object))
		return BS_FAIL(
			e,
			"%s: is the report of a run that failed, so its values cannot be trusted; "
			"give that of one that passed",
			r->doc.name);
	json_object_foreach (object, key, value)
		report = report || member_of(key) != OTHER;
	json_object_foreach (object, key, value) {
		const enum member m = member_of(key);

		if (m == NV && r->sink->skip_nv)
			continue;
		if (m == OTHER)
			read_other(r, (const char *)bs_trimmed(key).data, value, report, e);
		else if (!json_is_object(value))
			BS_FAIL(e, "'%s' is not an object", key);
		if (bs_failed(e))
			return bs_json_blame(&r->doc, object, key, e);
		if (m != OTHER && (m == MEASUREMENTS ? read_object(r, value, e)
		                                     : read_banks(r, value, m == NV, e)) != 0)
			return -1;
	}
	return 0;
}

/* What tpm2_quote, tpm2_checkquote and tpm2_eventlog print around their values. */
static bool is_remark(const char *key)
{
	static const char *const keys[] = { "---", "version", "quoted",    "signature",
		                            "alg", "sig",     "calcDigest" };

	for (size_t i = 0; i < BS_COUNT(keys); i++)
		if (strcasecmp(key, keys[i]) == 0)
			return true;
	return false;
}

/* "sha256:" starts a bank, and "7 : 0xHEX" is a value in it. "HEX PCR7" stands by itself. */
static int read_line(struct reader *r, char *line, enum bs_hash *bank, struct bs_error *e)
{
	const bool dumped = strchr(line, ':') != NULL;
	const char *first = bs_trim(strsep(&line, dumped ? ":" : " \t"));
	const char *second = line == NULL ? "" : bs_trim(line);

	if (is_remark(first))
		return 0;
	if (dumped && strncasecmp(first, "PCR-", 4) == 0) /* a TPM 1.2 in sysfs, and evmctl */
		return offer(r, (struct bs_register_value){ .bank = NO_BANK, .dumped = true },
		             first + (first[4] == '0' && isdigit((unsigned char)first[5]) ? 5 : 4),
		             second, e);
	if (!dumped && strncasecmp(second, "PCR", 3) == 0)
		return offer(r, (struct bs_register_value){ .bank = NO_BANK }, second, first, e);
	if (!dumped)
		return BS_FAIL(e, "expected 'BANK:' or 'N : HEX', as tpm2_pcrread prints them, "
		                  "or 'HEX PCRn', or JSON");
	if (*second == '\0' && !isdigit((unsigned char)*first)) /* tpm2_quote heads them "pcrs:" */
		return member_of(first) == PCRS ? 0 : bs_hash_parse("the bank", first, bank, e);
	if (*bank == NO_BANK)
		return BS_FAIL(e, "expected a bank, such as 'sha256:', before the first value");
	return offer(r, (struct bs_register_value){ .bank = *bank, .dumped = true }, first, second,
	             e);
}

static void read_lines(struct reader *r, const char *name, char *text, struct bs_error *e)
{
	enum bs_hash bank = NO_BANK;
	unsigned number = 0;
	bool in_events = false; /* of tpm2_eventlog */

	for (char *line; !bs_failed(e) && (line = bs_next_line(&text)) != NULL;) {
		number++;
		in_events = in_events ? strcmp(line, "pcrs:") != 0 : strcmp(line, "events:") == 0;
		line = bs_trim(strsep(&line, "#"));
		if (*line != '\0' && !in_events)
			read_line(r, line, &bank, e);
	}
	bs_error_prefix(e, "%s:%u", name, number);
}

/* Whether the text is JSON. Blanks what eif_build and nitro-cli say before theirs. */
static bool uncover_json(char *text)
{
	static const char *const openings[] = { "Output file: ", "Start building the Enclave Image",
		                                "Using the locally available Docker image",
		                                "Enclave Image successfully created" };
	const char *start = (const char *)bs_trimmed(text).data;
	const char *brace = text;

	if (strncmp(start, "---", 3) == 0) /* YAML, whose strings may have braces */
		return false;
	while (*brace != '\0' && *(brace += strspn(brace, " \t\n")) != '{')
		brace += strcspn(brace, "\n");
	for (size_t i = 0; i < BS_COUNT(openings) && *brace == '{'; i++)
		if (strncmp(start, openings[i], strlen(openings[i])) == 0)
			for (char *p = text; p < brace; p++)
				*p = *p == '\n' ? '\n' : ' ';
	return *brace == '{' || *start == '[' || *start == '/';
}

/* Takes over `text`. */
static void read_text(struct reader *r, const char *name, struct bs_buf text, struct bs_error *e)
{
	struct bs_buf lines = { .err = e };

	if (!bs_failed(e)) {
		if (!uncover_json((char *)text.data)) {
			bs_put(&lines, text.data, text.len);
			read_lines(r, name, (char *)lines.data, e);
		} else if (bs_json_parse(&r->doc, name, text.data, text.len, 0, e) == 0) {
			read_object(r, r->doc.root, e);
		}
		if (r->count == 0)
			bs_kind_refuse(name, bs_span_of_buf(&text), BS_KIND_JSON, "register values",
			               e);
	}
	if (r->count == 0)
		BS_FAIL(e, "%s: holds no register values", name);
	bs_buf_free(&lines);
	bs_json_free(&r->doc);
	bs_buf_free(&text);
}

static bool exists(const char *path, mode_t type)
{
	struct stat st;

	return path != NULL && stat(path, &st) == 0 && (st.st_mode & S_IFMT) == type;
}

static void read_sysfs_bank(struct reader *r, const char *dir, enum bs_hash bank,
                            struct bs_error *e)
{
	const struct bs_register_value v = { .bank = bank, .dumped = true };

	for (unsigned index = 0; index < SYSFS_PCRS && !bs_failed(e); index++) {
		char *path = bs_format(e, "%s/%u", dir, index);
		struct bs_buf text = { 0 };

		if (exists(path, S_IFREG) && bs_text_load(path, &text, e) == 0 &&
		    offer(r, v, bs_path_base(path), (const char *)text.data, e) != 0)
			bs_error_prefix(e, "%s", path);
		bs_buf_free(&text);
		free(path);
	}
}

/* Either a TPM's directory, or one of the pcr-BANK directories in it. */
static void read_sysfs(struct reader *r, const char *path, struct bs_error *e)
{
	/* The kernel's names. */
	static const char *const banks[BS_HASH_COUNT] = {
		[BS_SHA1] = "pcr-sha1",         [BS_SHA256] = "pcr-sha256",
		[BS_SHA384] = "pcr-sha384",     [BS_SHA512] = "pcr-sha512",
		[BS_SM3] = "pcr-sm3",           [BS_SHA3_256] = "pcr-sha3-256",
		[BS_SHA3_384] = "pcr-sha3-384", [BS_SHA3_512] = "pcr-sha3-512",
	};
	char *real = realpath(path, NULL);

	if (real == NULL)
		BS_FAIL_ERRNO(e, "%s", path);
	for (enum bs_hash bank = 0; real != NULL && bank < BS_HASH_COUNT && !bs_failed(e); bank++) {
		char *inside = bs_path_join(path, banks[bank], e);

		if (strcmp(bs_path_base(real), banks[bank]) == 0)
			read_sysfs_bank(r, path, bank, e);
		else if (exists(inside, S_IFDIR))
			read_sysfs_bank(r, inside, bank, e);
		free(inside);
	}
	free(real);
}

int bs_registers_decode(const struct bs_register_sink *sink, const char *name, struct bs_span data,
                        struct bs_error *e)
{
	struct reader r = { .sink = sink };
	struct bs_buf text = { .err = e };

	bs_text_decode(name, data.data, data.len, &text, e);
	read_text(&r, name, text, e);
	return bs_failed(e) ? -1 : 0;
}

int bs_registers_load(const struct bs_register_sink *sink, const char *path, struct bs_error *e)
{
	struct reader r = { .sink = sink };
	struct bs_buf text = { .err = e };

	if (strcmp(path, "-") == 0 || !exists(path, S_IFDIR)) {
		bs_text_load(path, &text, e);
		read_text(&r, bs_input_name(path), text, e);
		return bs_failed(e) ? -1 : 0;
	}
	read_sysfs(&r, path, e);
	if (r.count == 0)
		BS_FAIL(e,
		        "%s: holds no register values; expected a directory such as /sys/class/tpm/tpm0",
		        path);
	return bs_failed(e) ? -1 : 0;
}
