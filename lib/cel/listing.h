/* The records of a log as a table for people, or as JSON. */
#ifndef BS_CEL_LISTING_H
#define BS_CEL_LISTING_H

#include "cel/filter.h"
#include "cel/hashers.h"

/* Zeroed to start; then set the first four members. */
struct bs_cel_listing {
	const struct bs_cel_filter *filter;
	const char *format; /* of the log */
	bool json;
	bool brief; /* cut digests and summaries short, for a terminal */

	uint64_t rows;
	struct bs_cel_hashers hashers;
	struct bs_buf summary;
};

/* Appends the record, if the filter wants it, and before the first one the heading. */
void bs_cel_list(struct bs_cel_listing *listing, const struct bs_cel_record *rec,
                 struct bs_buf *out);

/* Appends what follows the last record, and frees what the listing holds. */
void bs_cel_list_end(struct bs_cel_listing *listing, struct bs_buf *out);

#endif
