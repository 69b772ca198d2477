#include "cel/values.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "io/kind.h"
#include "text/text.h"

#define BANK_SLOTS 16 /* in a TPML_PCR_SELECTION */
#define LIST_SLOTS 8  /* in a TPML_DIGEST */
#define SELECT_SIZE (BS_CEL_SELECTED_PCRS / 8)

/* A "serialized" file is C structures of a little-endian host, with all their unused room. */
static uint32_t take_number(struct bs_reader *in, size_t width, bool serialized)
{
	const uint8_t *p = bs_take(in, width);

	return p == NULL ? 0 : (uint32_t)(serialized ? bs_load_le : bs_load_be)(p, width);
}

static void read_bank(struct bs_reader *in, bool serialized, struct bs_cel_selection *selection)
{
	const uint16_t algorithm = (uint16_t)take_number(in, 2, serialized);
	const size_t size = bs_u8(in);
	const uint8_t *bits;
	enum bs_hash hash = BS_SHA1;

	if (size > SELECT_SIZE)
		BS_FAIL(in->err, "%s: selects among %zu PCRs; the limit is %d", in->name, 8 * size,
		        BS_CEL_SELECTED_PCRS);
	bits = bs_take(in, serialized ? SELECT_SIZE + 1 : size);
	for (uint32_t index = 0; index < 8 * size && !bs_failed(in->err); index++) {
		if ((bits[index / 8] >> index % 8 & 1) == 0)
			continue;
		if (!bs_cel_hash(algorithm, &hash))
			BS_FAIL(in->err, "%s: selects the unknown bank 0x%04x", in->name,
			        algorithm);
		else if (selection->count == BS_COUNT(selection->of))
			BS_FAIL(in->err, "%s: selects more than the limit of %zu values", in->name,
			        BS_COUNT(selection->of));
		else
			selection->of[selection->count++] = (struct bs_register_value){
				.reg.index = index, .bank = hash, .dumped = true
			};
	}
}

static int read_selection(struct bs_reader *in, bool serialized, struct bs_cel_selection *selection)
{
	const uint32_t banks = take_number(in, 4, serialized);

	selection->count = 0;
	if (banks > BANK_SLOTS)
		return BS_FAIL(in->err, "%s: selects %" PRIu32 " banks; the limit is %d", in->name,
		               banks, BANK_SLOTS);
	for (uint32_t i = 0; i < banks; i++)
		read_bank(in, serialized, selection);
	bs_take(in, serialized ? 8 * (size_t)(BANK_SLOTS - banks) : 0);
	return bs_failed(in->err) ? -1 : 0;
}

int bs_cel_selection_read(struct bs_reader *in, struct bs_cel_selection *selection)
{
	return read_selection(in, false, selection);
}

static int offer(const struct bs_register_sink *sink, struct bs_register_value v,
                 struct bs_reader *in)
{
	bs_take_into(in, v.bytes, bs_hash_size(v.bank));
	if (bs_failed(in->err))
		return -1;
	sink->take(sink->context, &v, in->err);
	bs_error_prefix(in->err, "%s", in->name);
	return bs_failed(in->err) ? -1 : 0;
}

static int read_lists(const struct bs_register_sink *sink, struct bs_reader *in, bool serialized)
{
	struct bs_cel_selection selection;
	size_t done = 0;

	read_selection(in, serialized, &selection);
	for (uint32_t lists = take_number(in, 4, serialized); lists > 0 && !bs_failed(in->err);
	     lists--) {
		const uint32_t count = take_number(in, 4, serialized);

		if (count > LIST_SLOTS || count > selection.count - done)
			return BS_FAIL(in->err, "%s: has more values than it selects PCRs",
			               in->name);
		for (uint32_t i = 0; i < count; i++, done++) {
			const size_t size = take_number(in, 2, serialized);

			if (size != bs_hash_size(selection.of[done].bank))
				return BS_FAIL(in->err, "%s: a %s value has %zu bytes", in->name,
				               bs_hash_name(selection.of[done].bank), size);
			offer(sink, selection.of[done], in);
			bs_take(in, serialized ? BS_DIGEST_MAX - size : 0);
		}
		bs_take(in, serialized ? (LIST_SLOTS - count) * (size_t)(2 + BS_DIGEST_MAX) : 0);
	}
	if (done < selection.count || done == 0)
		return BS_FAIL(in->err, "%s: has %zu values for %zu PCRs", in->name, done,
		               selection.count);
	if (bs_left(in) > 0)
		return BS_FAIL(in->err, "%s: %zu bytes follow the values", in->name, bs_left(in));
	return bs_failed(in->err) ? -1 : 0;
}

/* A few banks, and the first with an algorithm and a bitmap of the usual size. */
static bool starts_with_selection(struct bs_span file, bool serialized)
{
	struct bs_error ignored = { 0 };
	struct bs_reader in = bs_reader_on("", file.data, file.len, &ignored);
	const uint32_t banks = take_number(&in, 4, serialized);
	const uint32_t algorithm = take_number(&in, 2, serialized);
	const uint8_t size = bs_u8(&in);

	return banks >= 1 && banks <= BANK_SLOTS && algorithm >= 4 && algorithm <= UINT8_MAX &&
	       size >= 3 && size <= SELECT_SIZE;
}

static bool is_bare(struct bs_span file, const struct bs_cel_selection *selection)
{
	size_t size = 0;

	for (size_t i = 0; i < selection->count; i++)
		size += bs_hash_size(selection->of[i].bank);
	return size == file.len && size > 0;
}

static int count_value(void *context, const struct bs_register_value *v, struct bs_error *e)
{
	(void)v;
	(void)e;
	++*(size_t *)context;
	return 0;
}

/* A listing may happen to be as long as the bare values would be. */
static bool is_listing(struct bs_span file)
{
	struct bs_error ignored = { 0 };
	size_t count = 0;
	const struct bs_register_sink sink = { .take = count_value,
		                               .context = &count,
		                               .prefix = "" };

	bs_registers_decode(&sink, "", file, &ignored);
	return count > 0;
}

int bs_cel_values_decode(const struct bs_register_sink *sink, const char *name, struct bs_span file,
                         const struct bs_cel_selection *selection, struct bs_error *e)
{
	struct bs_reader in = bs_reader_on(name, file.data, file.len, e);

	if (selection != NULL && is_bare(file, selection) && !is_listing(file)) {
		for (size_t i = 0; i < selection->count; i++)
			offer(sink, selection->of[i], &in);
		return bs_failed(e) ? -1 : 0;
	}
	if (starts_with_selection(file, true) || starts_with_selection(file, false))
		return read_lists(sink, &in, file.data[0] != 0);
	if (bs_kind_of(file) == BS_KIND_BINARY)
		return BS_FAIL(
			e,
			"%s: is a binary file, not register values%s; tpm2-tools' serialized form names its registers",
			name, selection != NULL ? " of the quote's selection" : "");
	return bs_registers_decode(sink, name, file, e);
}

int bs_cel_values_load(const struct bs_register_sink *sink, const char *path,
                       const struct bs_cel_selection *selection, struct bs_error *e)
{
	struct bs_buf file = { 0 };
	struct stat st;

	if (strcmp(path, "-") != 0 && stat(path, &st) == 0 && S_ISDIR(st.st_mode))
		return bs_registers_load(sink, path, e);
	if (bs_kind_read_file(path, BS_TEXT_LIMIT, BS_KIND_JSON, "register values", &file, e) == 0)
		bs_cel_values_decode(sink, bs_input_name(path), bs_span_of_buf(&file), selection,
		                     e);
	bs_buf_free(&file);
	return bs_failed(e) ? -1 : 0;
}
