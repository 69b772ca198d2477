/*
 * The names in a tar entry's pax header, as they are stored. libarchive recodes them for the
 * locale, and in the C locale musl's iconv then puts '*' for each character beyond ASCII.
 */
#ifndef BS_OCI_PAX_H
#define BS_OCI_PAX_H

#include "io/source.h"

/* A zeroed one is empty. The names lie in `records`, and are NULL if the header has none. */
struct bs_pax_names {
	struct bs_buf records;
	const char *path, *link;
};

/* Whether libarchive may have changed this name, which may be NULL. */
bool bs_pax_is_suspect(const char *name);

/* `headers` are those of one entry, which libarchive has taken. Free `records` either way. */
int bs_pax_read_names(struct bs_range headers, struct bs_pax_names *names, struct bs_error *e);

/* The name to use: `stored` if that was open to recoding, or else the one that libarchive gave. */
const char *bs_pax_choose(const char *given, const char *stored);

#endif
