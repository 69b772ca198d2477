/* Allocation that reports failure, and arenas for models that are freed as a whole. */
#ifndef BS_CORE_MEMORY_H
#define BS_CORE_MEMORY_H

#include <stddef.h>

#include "core/bytes.h"
#include "core/error.h"

/* Results are the caller's to free. bs_alloc zeroes, and gives a pointer even for a count of 0. */
void *bs_alloc(size_t count, size_t size, struct bs_error *e);
char *bs_strdup(const char *text, struct bs_error *e);
char *bs_format(struct bs_error *e, const char *fmt, ...) BS_PRINTF(2, 3);

/*
 * Makes room for element `count` in an array that only ever grows through this function, zeroes
 * it, and returns the array's new address. On NULL the old array is still the caller's.
 */
void *bs_grow(void *array, size_t count, size_t size, struct bs_error *e);

/* Borrowed strings, such as the values of a repeated option. */
struct bs_strings {
	const char **items;
	size_t count;
};

/* A zeroed arena is empty. All that it gives is zeroed, and lives until bs_arena_free. */
struct bs_arena {
	struct bs_arena_block *blocks;
};

void *bs_arena_alloc(struct bs_arena *arena, size_t count, size_t size, struct bs_error *e);
/* The same with no more alignment than `align`, for very many small things. */
void *bs_arena_take(struct bs_arena *arena, size_t len, size_t align, struct bs_error *e);
/* Copies `len` bytes and adds a NUL, so it serves strings too. */
void *bs_arena_copy(struct bs_arena *arena, const void *data, size_t len, struct bs_error *e);
/* The same for a span. The copy's `data` is NULL only on failure, when its length is 0. */
struct bs_span bs_arena_span(struct bs_arena *arena, struct bs_span bytes, struct bs_error *e);
char *bs_arena_strdup(struct bs_arena *arena, const char *text, struct bs_error *e);
/* Copies a string and frees it. NULL gives NULL, so it can take what bs_format returns. */
char *bs_arena_move(struct bs_arena *arena, char *text, struct bs_error *e);
/* As bs_grow. */
void *bs_arena_grow(struct bs_arena *arena, void *array, size_t count, size_t size,
                    struct bs_error *e);

/*
 * Appends a zeroed element to `items`, which has `count` of them (a size_t), and yields its address
 * or NULL. The array lives in `arena`, or on the heap if that is NULL.
 */
#define BS_APPEND(arena, items, count, e)                                                          \
	bs_append((arena), &(items), &(count), sizeof(*(items)), (e))
void *bs_append(struct bs_arena *arena, void *items_address, size_t *count, size_t size,
                struct bs_error *e);
int bs_strings_add(struct bs_strings *list, struct bs_arena *arena, const char *item,
                   struct bs_error *e);

void bs_arena_free(struct bs_arena *arena);

#endif
