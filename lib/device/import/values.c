#include "device/import/values.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "cerberus/manifest.h"
#include "text/parse.h"

#define LAST_PLAIN_INDEX 239
#define MANIFEST_INDEX 253
#define DEVICE_MODE_INDEX 254

int bs_rim_parse_indices(const char *what, const char *text, bool set[BS_CFM_INDICES],
                         struct bs_error *e)
{
	char *copy = bs_strdup(text, e), *rest = copy, *range;

	while (!bs_failed(e) && (range = strsep(&rest, ",")) != NULL) {
		const char *from = strsep(&range, "-");
		uint64_t first, last;

		if (bs_parse_uint(what, from, UINT8_MAX, &first, e) < 0 ||
		    bs_parse_uint(what, range == NULL ? from : range, UINT8_MAX, &last, e) < 0)
			break;
		if (first > last)
			BS_FAIL(e, "%s: the range %s-%s runs backwards", what, from, range);
		for (; first <= last; first++)
			set[first] = true;
	}
	free(copy);
	return bs_failed(e) ? -1 : 0;
}

bool bs_rim_wants(const struct bs_rim_reader *r, uint64_t index)
{
	if (index >= BS_CFM_INDICES)
		return !r->filter->exclusive;
	return !r->filter->excluded[index] && (!r->filter->exclusive || r->filter->included[index]);
}

void bs_rim_unindexed(const struct bs_rim_reader *r, const char *place, const char *what)
{
	if (!r->filter->exclusive)
		BS_FAIL(r->err,
		        "%s: a CFM cannot express %s; to do without, name the blocks to take with %s",
		        place, what, bs_term(r->err, "a list of blocks"));
}

void bs_rim_refuse(const struct bs_rim_reader *r, const char *place, uint64_t index,
                   const char *fmt, ...)
{
	char what[256];
	va_list ap;

	if (!bs_rim_wants(r, index))
		return;
	va_start(ap, fmt);
	vsnprintf(what, sizeof(what), fmt, ap);
	va_end(ap);
	BS_FAIL(r->err,
	        "%s: block %" PRIu64 ": a CFM cannot express %s; leave the block out with %s",
	        place, index, what,
	        index < BS_CFM_INDICES ? bs_term(r->err, "an exclusion")
	                               : bs_term(r->err, "a list of blocks"));
}

struct bs_rim_value *bs_rim_find(const struct bs_rim *rim, const struct bs_rim_value *like)
{
	for (size_t i = 0; i < rim->count; i++) {
		struct bs_rim_value *value = &rim->items[i];

		if (value->index == like->index && value->raw == like->raw &&
		    (value->raw || value->hash == like->hash))
			return value;
	}
	return NULL;
}

static bool allows(const struct bs_rim_value *value, struct bs_span bytes)
{
	for (size_t i = 0; i < value->count; i++)
		if (bs_span_equal(value->alternatives[i], bytes))
			return true;
	return false;
}

static void add_alternative(const struct bs_rim_reader *r, struct bs_rim_value *value,
                            struct bs_span bytes)
{
	if (bs_failed(r->err) || allows(value, bytes))
		return;
	if (value->count == BS_CFM_COUNT_MAX)
		bs_rim_refuse(r, value->source, value->index, "more than %d alternatives",
		              BS_CFM_COUNT_MAX);
	else if (BS_APPEND(r->arena, value->alternatives, value->count, r->err) != NULL)
		value->alternatives[value->count - 1] = bs_arena_span(r->arena, bytes, r->err);
}

static void add(const struct bs_rim_reader *r, struct bs_rim *rim, uint64_t index,
                struct bs_rim_value like, struct bs_span bytes)
{
	struct bs_rim_value *value;

	if (index == 0 ||
	    (index > LAST_PLAIN_INDEX && index != MANIFEST_INDEX && index != DEVICE_MODE_INDEX))
		bs_rim_refuse(r, like.source, index, "an SPDM index outside 1 to 239, 253 and 254");
	if (bs_failed(r->err) || !bs_rim_wants(r, index))
		return;
	like.index = (uint8_t)index;
	value = bs_rim_find(rim, &like);
	if (value == NULL &&
	    (value = BS_APPEND(r->arena, rim->items, rim->count, r->err)) != NULL) {
		*value = like;
		value->mask = bs_arena_span(r->arena, like.mask, r->err);
		value->source = bs_arena_strdup(r->arena, like.source, r->err);
	}
	if (value != NULL && !bs_span_equal(value->mask, like.mask))
		bs_rim_refuse(r, like.source, index, "alternatives under different masks");
	else if (value != NULL)
		add_alternative(r, value, bytes);
}

void bs_rim_add_digest(const struct bs_rim_reader *r, struct bs_rim *rim, const char *place,
                       uint64_t index, enum bs_hash hash, struct bs_span digest)
{
	for (unsigned code = 0; code < BS_MANIFEST_HASHES; code++) {
		const enum bs_hash known = bs_manifest_hash(code);

		if ((hash == BS_HASH_COUNT || hash == known) && digest.len == bs_hash_size(known)) {
			add(r, rim, index, (struct bs_rim_value){ .hash = known, .source = place },
			    digest);
			return;
		}
	}
	bs_rim_refuse(r, place, index, "a %s%sdigest of %zu bytes",
	              hash == BS_HASH_COUNT ? "" : bs_hash_name(hash),
	              hash == BS_HASH_COUNT ? "" : " ", digest.len);
}

void bs_rim_add_raw(const struct bs_rim_reader *r, struct bs_rim *rim, const char *place,
                    uint64_t index, struct bs_span value, struct bs_span mask)
{
	if (value.len == 0 || value.len > BS_CFM_DATA_MAX)
		bs_rim_refuse(r, place, index, "a raw value of %zu bytes, only of 1 to %d",
		              value.len, BS_CFM_DATA_MAX);
	else if (mask.len != 0 && mask.len != value.len)
		bs_rim_refuse(r, place, index, "a mask of %zu bytes over a value of %zu", mask.len,
		              value.len);
	else
		add(r, rim, index,
		    (struct bs_rim_value){ .raw = true, .mask = mask, .source = place }, value);
}

static bool agree(const struct bs_rim_value *a, const struct bs_rim_value *b)
{
	for (size_t i = 0; i < a->count; i++)
		if (!allows(b, a->alternatives[i]))
			return false;
	return a->count == b->count && bs_span_equal(a->mask, b->mask);
}

int bs_rim_join(const struct bs_rim_reader *r, struct bs_rim *rim, const struct bs_rim *part,
                const char *remedy)
{
	for (size_t i = 0; i < part->count && !bs_failed(r->err); i++) {
		const struct bs_rim_value *value = &part->items[i], *twin = bs_rim_find(rim, value);

		if (twin != NULL && !agree(twin, value))
			BS_FAIL(r->err, "%s: block %u has other values than in %s; %s",
			        value->source, value->index, twin->source, remedy);
		else if (twin == NULL &&
		         BS_APPEND(r->arena, rim->items, rim->count, r->err) != NULL)
			rim->items[rim->count - 1] = *value;
	}
	return bs_failed(r->err) ? -1 : 0;
}

bool bs_rim_widen(const struct bs_rim_reader *r, struct bs_rim *rim, const struct bs_rim *other)
{
	const struct bs_rim_value *odd = NULL;

	if (rim->count != other->count)
		return false;
	for (size_t i = 0; i < other->count; i++) {
		const struct bs_rim_value *value = &other->items[i],
					  *twin = bs_rim_find(rim, value);

		if (twin != NULL && agree(twin, value))
			continue;
		if (twin == NULL || odd != NULL || !bs_span_equal(twin->mask, value->mask))
			return false;
		odd = value;
	}
	for (size_t i = 0; odd != NULL && i < odd->count; i++)
		add_alternative(r, bs_rim_find(rim, odd), odd->alternatives[i]);
	return true;
}
