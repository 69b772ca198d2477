#include "core/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ARENA_BLOCK ((size_t)64 << 10)

/* Under AddressSanitizer each allocation gets a block of its own, so that overruns show. */
#if defined(__SANITIZE_ADDRESS__) || defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
#define ARENA_SHARED_MAX ((size_t)0)
#else
#define ARENA_SHARED_MAX (ARENA_BLOCK / 4)
#endif

struct bs_arena_block {
	struct bs_arena_block *next;
	size_t used, size;
	_Alignas(max_align_t) unsigned char data[];
};

static void *checked(void *memory, struct bs_error *e)
{
	if (memory == NULL)
		BS_FAIL_TROUBLE(e, "out of memory");
	return memory;
}

static bool too_large(size_t count, size_t size)
{
	return size != 0 && count > SIZE_MAX / 4 / size;
}

void *bs_alloc(size_t count, size_t size, struct bs_error *e)
{
	if (too_large(count, size))
		return checked(NULL, e);
	return checked(calloc(count == 0 ? 1 : count, size == 0 ? 1 : size), e);
}

char *bs_strdup(const char *text, struct bs_error *e)
{
	return checked(strdup(text), e);
}

char *bs_format(struct bs_error *e, const char *fmt, ...)
{
	char *text = NULL;
	va_list ap;
	int len;

	va_start(ap, fmt);
	len = vasprintf(&text, fmt, ap);
	va_end(ap);
	return checked(len < 0 ? NULL : text, e);
}

/* Capacities are powers of two, so they follow from the count. 0: there is still room. */
static size_t next_capacity(size_t count)
{
	if (count == 0)
		return 1;
	return (count & (count - 1)) == 0 ? count * 2 : 0;
}

void *bs_grow(void *array, size_t count, size_t size, struct bs_error *e)
{
	const size_t capacity = next_capacity(count);

	if (too_large(count, size))
		return checked(NULL, e);
	if (capacity != 0)
		array = checked(realloc(array, capacity * size), e);
	if (array != NULL)
		memset((char *)array + count * size, 0, size);
	return array;
}

void *bs_arena_take(struct bs_arena *arena, size_t len, size_t align, struct bs_error *e)
{
	struct bs_arena_block *head = arena->blocks, *block;
	const size_t start = head == NULL ? 0 : (head->used + align - 1) / align * align;
	const bool alone = len > ARENA_SHARED_MAX;

	if (head != NULL && start <= head->size && len <= head->size - start) {
		head->used = start + len;
		return head->data + start;
	}
	block = bs_alloc(1, sizeof(*block) + (alone ? len : ARENA_BLOCK), e);
	if (block == NULL)
		return NULL;
	block->size = alone ? len : ARENA_BLOCK;
	block->used = len;
	if (alone && head != NULL) {
		block->next = head->next;
		head->next = block;
	} else {
		block->next = head;
		arena->blocks = block;
	}
	return block->data;
}

void *bs_arena_alloc(struct bs_arena *arena, size_t count, size_t size, struct bs_error *e)
{
	if (too_large(count, size))
		return checked(NULL, e);
	return bs_arena_take(arena, count * size == 0 ? 1 : count * size, _Alignof(max_align_t), e);
}

void *bs_arena_copy(struct bs_arena *arena, const void *data, size_t len, struct bs_error *e)
{
	void *copy = bs_arena_alloc(arena, len + 1, 1, e);

	if (copy != NULL && len > 0)
		memcpy(copy, data, len);
	return copy;
}

struct bs_span bs_arena_span(struct bs_arena *arena, struct bs_span bytes, struct bs_error *e)
{
	const uint8_t *copy = bs_arena_copy(arena, bytes.data, bytes.len, e);

	return (struct bs_span){ copy, copy == NULL ? 0 : bytes.len };
}

char *bs_arena_strdup(struct bs_arena *arena, const char *text, struct bs_error *e)
{
	const size_t size = strlen(text) + 1;
	char *copy = bs_arena_take(arena, size, 1, e);

	return copy == NULL ? NULL : memcpy(copy, text, size);
}

char *bs_arena_move(struct bs_arena *arena, char *text, struct bs_error *e)
{
	char *copy = text == NULL ? NULL : bs_arena_strdup(arena, text, e);

	free(text);
	return copy;
}

void *bs_arena_grow(struct bs_arena *arena, void *array, size_t count, size_t size,
                    struct bs_error *e)
{
	const size_t capacity = next_capacity(count);
	void *grown;

	if (capacity == 0) {
		memset((char *)array + count * size, 0, size);
		return array;
	}
	grown = bs_arena_alloc(arena, capacity, size, e);
	if (grown != NULL && count > 0)
		memcpy(grown, array, count * size);
	return grown;
}

void *bs_append(struct bs_arena *arena, void *items_address, size_t *count, size_t size,
                struct bs_error *e)
{
	char *items;

	memcpy(&items, items_address, sizeof(items));
	items = arena != NULL ? bs_arena_grow(arena, items, *count, size, e)
	                      : bs_grow(items, *count, size, e);
	if (items == NULL)
		return NULL;
	memcpy(items_address, &items, sizeof(items));
	return items + size * (*count)++;
}

int bs_strings_add(struct bs_strings *list, struct bs_arena *arena, const char *item,
                   struct bs_error *e)
{
	const char **slot = BS_APPEND(arena, list->items, list->count, e);

	if (slot != NULL)
		*slot = item;
	return slot == NULL ? -1 : 0;
}

void bs_arena_free(struct bs_arena *arena)
{
	while (arena->blocks != NULL) {
		struct bs_arena_block *block = arena->blocks;

		arena->blocks = block->next;
		free(block);
	}
}
