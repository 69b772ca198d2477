/* Showing untrusted bytes to people. */
#ifndef BS_CORE_ESCAPE_H
#define BS_CORE_ESCAPE_H

#include <stdio.h>

#include "core/bytes.h"

/*
 * Control characters, direction overrides and invalid UTF-8 become \n, \t, \xNN or \uNNNN;
 * all else stays. The result is one line that cannot steer a terminal.
 */
void bs_put_escaped(struct bs_buf *out, const void *data, size_t len);
void bs_print_escaped(FILE *stream, const void *data, size_t len);
void bs_print_text(FILE *stream, const char *text);

/* Whether a character is one of those. */
bool bs_steers_terminal(uint32_t code);

/* Lower-case hex. `out` holds 2 * len + 1 characters, and is returned. */
char *bs_hex(char *out, const void *data, size_t len);
void bs_put_hex(struct bs_buf *out, const void *data, size_t len);
void bs_print_hex(FILE *stream, const void *data, size_t len);

/* "1,204" and "12.5 MiB". Each returns `out`. */
#define BS_NUMBER_TEXT 32
char *bs_count_text(char out[BS_NUMBER_TEXT], uint64_t count);
char *bs_size_text(char out[BS_NUMBER_TEXT], uint64_t bytes);

#endif
