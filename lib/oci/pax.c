#include "oci/pax.h"

#include <stdlib.h>

#define BLOCK 512
#define SIZE_OFFSET 124
#define SIZE_DIGITS 12
#define TYPE_OFFSET 156

bool bs_pax_is_suspect(const char *name)
{
	return name != NULL && strchr(name, '*') != NULL;
}

const char *bs_pax_choose(const char *given, const char *stored)
{
	for (const char *c = stored; c != NULL && *c != '\0' && bs_pax_is_suspect(given); c++)
		if ((uint8_t)*c > 0x7f)
			return stored;
	return given;
}

static const char *value_of(const char *record, const char *key)
{
	return strncmp(record, key, strlen(key)) == 0 ? record + strlen(key) : NULL;
}

/* Each record is "LENGTH KEY=VALUE\n". The true name of a sparse file goes before its path. */
static void find_names(struct bs_pax_names *names)
{
	char *at = (char *)names->records.data, *end = at + names->records.len;
	const char *sparse = NULL, *value;

	while (at < end) {
		char *key;
		const unsigned long len = strtoul(at, &key, 10);

		if (len > (size_t)(end - at) || *key != ' ' || key + 1 >= at + len)
			break;
		at += len;
		at[-1] = '\0';
		if ((value = value_of(key, " path=")) != NULL)
			names->path = value;
		else if ((value = value_of(key, " linkpath=")) != NULL)
			names->link = value;
		else if ((value = value_of(key, " GNU.sparse.name=")) != NULL)
			sparse = value;
	}
	if (sparse != NULL)
		names->path = sparse;
}

int bs_pax_read_names(struct bs_range headers, struct bs_pax_names *names, struct bs_error *e)
{
	char block[BLOCK];

	names->records.err = e;
	while (bs_source_read_range(&headers, block, BLOCK, e) == BLOCK) {
		const char type = block[TYPE_OFFSET];
		struct bs_range data = headers;
		uint8_t *room;

		block[SIZE_OFFSET + SIZE_DIGITS] = '\0';
		data.len = strtoull(block + SIZE_OFFSET, NULL, 8);
		if (type == '\0' || strchr("xXgAKLV", type) == NULL || data.len > headers.len)
			break;
		bs_source_skip_range(&headers, (data.len + BLOCK - 1) / BLOCK * BLOCK);
		if ((type == 'x' || type == 'X') &&
		    (room = bs_put_zeros(&names->records, (size_t)data.len)) != NULL)
			bs_source_read_range(&data, room, (size_t)data.len, e);
	}
	if (!bs_failed(e) && names->records.len > 0)
		find_names(names);
	return bs_failed(e) ? -1 : 0;
}
