/* Small helpers for borrowed bytes. */
#ifndef BS_CORE_SPAN_H
#define BS_CORE_SPAN_H

#include <string.h>

#include "core/bytes.h"

/* For "%.*s". */
#define BS_SPAN_ARGS(span) (int)(span).len, (const char *)(span).data

static inline bool bs_span_equal(struct bs_span a, struct bs_span b)
{
	return a.len == b.len && (a.len == 0 || memcmp(a.data, b.data, a.len) == 0);
}

/* Without the NUL. */
static inline struct bs_span bs_span_of_text(const char *text)
{
	return (struct bs_span){ (const uint8_t *)text, strlen(text) };
}

/* It holds until the next write to the buffer. */
static inline struct bs_span bs_span_of_buf(const struct bs_buf *buf)
{
	return (struct bs_span){ buf->data, buf->len };
}

#endif
