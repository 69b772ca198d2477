/* JSON numbers as the reference's library, serde_json, reads and writes them. */
#ifndef BS_EIF_NUMBER_H
#define BS_EIF_NUMBER_H

#include <stdbool.h>
#include <stddef.h>

#define BS_EIF_NUMBER_TEXT 40

/*
 * Rewrites the number that starts the string `text`, and returns its length there, or 0 if there
 * is none. Integers from -2^63 to 2^64-1 stay, and all else becomes a double. `out` is empty for
 * a number beyond the doubles.
 */
size_t bs_eif_number_rewrite(const char *text, char out[BS_EIF_NUMBER_TEXT]);

#endif
