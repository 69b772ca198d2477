/* What a record is about, in words. */
#ifndef BS_CEL_DESCRIBE_H
#define BS_CEL_DESCRIBE_H

#include <jansson.h>

#include "cel/record.h"

/*
 * Appends a summary, which may hold any bytes of the input, and sets members of `details` unless
 * that is NULL. Content that does not parse is shown as text or bytes; only memory can fail.
 */
void bs_cel_describe(const struct bs_cel_record *rec, struct bs_buf *summary, json_t *details);

#endif
