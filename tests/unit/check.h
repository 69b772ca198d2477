/* Assertions and a seeded generator for unit and property tests. */
#ifndef BS_TESTS_CHECK_H
#define BS_TESTS_CHECK_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/error.h"

_Noreturn static inline void check_failed(const char *file, int line, const char *what,
                                          const char *detail)
{
	fprintf(stderr, "%s:%d: failed: %s %s\n", file, line, what, detail);
	exit(1);
}

#define CHECK(condition) ((condition) ? (void)0 : check_failed(__FILE__, __LINE__, #condition, ""))

/* No error is pending. */
#define CHECK_OK(e) (!bs_failed(e) ? (void)0 : check_failed(__FILE__, __LINE__, "error:", (e)->msg))

/* An error that mentions `text` is pending; it is then cleared. */
#define CHECK_REFUSED(e, text)                                                                     \
	(bs_failed(e) && strstr((e)->msg, (text)) != NULL                                          \
	         ? bs_error_clear(e)                                                               \
	         : check_failed(__FILE__, __LINE__, "expected " #text ", got:", (e)->msg))

/* SplitMix64: the same numbers on every machine. */
static inline uint64_t check_random(uint64_t *state)
{
	uint64_t z = *state += 0x9e3779b97f4a7c15;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
	z = (z ^ z >> 27) * 0x94d049bb133111eb;
	return z ^ z >> 31;
}

#endif
