#include "ramdisk/write/newc.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/escape.h"
#include "oci/tree-sort.h"

#define MAGIC "070701"
#define TRAILER "TRAILER!!!"
#define FIELD_SIZE 8
#define HEADER_SIZE (sizeof(MAGIC) - 1 + FIELD_COUNT * FIELD_SIZE)
#define ALIGNMENT 4
#define END_ALIGNMENT 512
#define MAX_MAJOR 0xfff
#define MAX_MINOR 0xfffff

#define BUFFER_SIZE ((size_t)256 << 10)
/* A shorter range is cheaper to gather with its neighbours than to copy by itself. */
#define COPY_MIN ((uint64_t)128 << 10)
#define COPY_STEP ((uint64_t)64 << 20)

enum field {
	INODE,
	MODE,
	UID,
	GID,
	LINKS,
	MTIME,
	SIZE,
	DEVICE_MAJOR,
	DEVICE_MINOR,
	NODE_MAJOR,
	NODE_MINOR,
	NAME_SIZE,
	CHECKSUM,
	FIELD_COUNT,
};

struct writer {
	const struct bs_drain *drain;
	uint64_t passed, total;
	size_t used;
	uint8_t buffer[BUFFER_SIZE];
};

static uint64_t aligned(uint64_t size, uint64_t alignment)
{
	return (size + alignment - 1) / alignment * alignment;
}

int64_t bs_newc_mtime(const struct bs_newc *newc, const struct bs_inode *inode)
{
	return newc->keep_mtimes && inode->has_mtime ? inode->mtime : newc->mtime;
}

/* Of the names of one regular file, the last carries the data. Nothing else is ever linked. */
static uint64_t size_at(const struct bs_inode *inode, size_t index)
{
	return S_ISREG(inode->mode) && inode->last != index ? 0 : inode->size;
}

int bs_newc_check_attributes(const struct bs_newc *newc, const struct bs_inode *inode,
                             struct bs_error *e)
{
	const int64_t mtime = bs_newc_mtime(newc, inode);

	if (mtime < 0 || mtime > UINT32_MAX)
		return BS_FAIL(e, "its time, %" PRId64 ", is not between 1970 and 2106", mtime);
	if (inode->major > MAX_MAJOR || inode->minor > MAX_MINOR)
		return BS_FAIL(e, "Linux has no device %" PRIu32 ":%" PRIu32, inode->major,
		               inode->minor);
	return 0;
}

static int check_entry(const struct bs_newc *newc, const struct bs_inode *inode, const char *path,
                       struct bs_error *e)
{
	char size[BS_NUMBER_TEXT];

	if (inode->size > UINT32_MAX)
		return BS_FAIL(e,
		               "%.400s has %s; a ramdisk holds only files below 4 GiB, so split it",
		               path, bs_size_text(size, inode->size));
	if (bs_newc_check_attributes(newc, inode, e) == 0)
		return 0;
	bs_error_prefix(e, "%.400s", path);
	return -1;
}

int bs_newc_plan(struct bs_newc *newc, const struct bs_tree *tree, struct bs_error *e)
{
	char room[BS_TREE_PATH_SIZE];

	newc->nodes = bs_tree_sort_nodes(tree, &newc->count, e);
	if (newc->nodes == NULL)
		return -1;
	newc->size = aligned(HEADER_SIZE + sizeof(TRAILER), ALIGNMENT);
	for (uint32_t i = 0; i < newc->count; i++) {
		const char *path = bs_tree_path(newc->nodes[i], room);
		struct bs_inode *inode = newc->nodes[i]->inode;

		if (check_entry(newc, inode, path, e) < 0)
			return -1;
		if (inode->links++ == 0)
			inode->first = i;
		inode->last = i;
		newc->size += aligned(HEADER_SIZE + strlen(path) + 1, ALIGNMENT);
		if (inode->links == 1 || !S_ISREG(inode->mode))
			newc->size += aligned(inode->size, ALIGNMENT);
	}
	newc->size = aligned(newc->size, END_ALIGNMENT);
	return 0;
}

static void advance(struct writer *w, uint64_t len, const struct bs_error *e)
{
	w->passed += len;
	bs_progress(e, "writing", w->passed, w->total);
}

static int flush(struct writer *w, struct bs_error *e)
{
	if (w->used > 0 && w->drain->write(w->drain->context, w->buffer, w->used, e) < 0)
		return -1;
	advance(w, w->used, e);
	w->used = 0;
	return 0;
}

static int copy_range(struct writer *w, const struct bs_range *range, struct bs_error *e)
{
	if (flush(w, e) < 0)
		return -1;
	for (uint64_t done = 0; done < range->len; done += COPY_STEP) {
		const uint64_t len = range->len - done < COPY_STEP ? range->len - done : COPY_STEP;

		if (w->drain->copy(w->drain->context, range->input, range->offset + done, len, e) <
		    0)
			return -1;
		advance(w, len, e);
	}
	return 0;
}

static int put_piece(void *context, const struct bs_piece *piece, struct bs_error *e)
{
	struct writer *w = context;

	if (w->drain->copy != NULL && piece->range.input != NULL && piece->range.len >= COPY_MIN)
		return copy_range(w, &piece->range, e);
	for (uint64_t done = 0; done < piece->range.len;) {
		const uint64_t left = piece->range.len - done;
		const size_t len =
			left < BUFFER_SIZE - w->used ? (size_t)left : BUFFER_SIZE - w->used;

		if (bs_inode_read_piece(piece, done, w->buffer + w->used, len, e) < 0)
			return -1;
		w->used += len;
		done += len;
		if (w->used == BUFFER_SIZE && flush(w, e) < 0)
			return -1;
	}
	return 0;
}

/* NULL `data` is zeros. */
static int put(struct writer *w, const void *data, uint64_t len, struct bs_error *e)
{
	return put_piece(w, &(struct bs_piece){ data, { .len = len } }, e);
}

static int pad(struct writer *w, uint64_t alignment, struct bs_error *e)
{
	const uint64_t size = w->passed + w->used;

	return put(w, NULL, aligned(size, alignment) - size, e);
}

static int put_header(struct writer *w, uint32_t fields[FIELD_COUNT], const char *name,
                      struct bs_error *e)
{
	char header[HEADER_SIZE] = MAGIC, *digit = header + strlen(MAGIC);

	fields[NAME_SIZE] = (uint32_t)strlen(name) + 1;
	for (size_t i = 0; i < FIELD_COUNT; i++) {
		for (int shift = 28; shift >= 0; shift -= 4)
			*digit++ = "0123456789ABCDEF"[fields[i] >> shift & 15];
	}
	if (put(w, header, sizeof(header), e) < 0 || put(w, name, fields[NAME_SIZE], e) < 0)
		return -1;
	return pad(w, ALIGNMENT, e);
}

static int put_entry(struct writer *w, const struct bs_newc *newc, size_t index, struct bs_error *e)
{
	const struct bs_inode *inode = newc->nodes[index]->inode;
	const bool regular = S_ISREG(inode->mode);
	uint32_t fields[FIELD_COUNT] = {
		[INODE] = (regular ? inode->first : (uint32_t)index) + 1,
		[MODE] = inode->mode,
		[UID] = inode->uid,
		[GID] = inode->gid,
		[LINKS] = S_ISDIR(inode->mode) ? 2 : 1,
		[MTIME] = (uint32_t)bs_newc_mtime(newc, inode),
		[SIZE] = (uint32_t)size_at(inode, index),
		[NODE_MAJOR] = inode->major,
		[NODE_MINOR] = inode->minor,
	};
	char room[BS_TREE_PATH_SIZE];

	if (regular)
		fields[LINKS] = inode->links;
	if (put_header(w, fields, bs_tree_path(newc->nodes[index], room), e) < 0 ||
	    (fields[SIZE] > 0 && bs_inode_read(inode, put_piece, w, e) < 0))
		return -1;
	return pad(w, ALIGNMENT, e);
}

static int put_archive(struct writer *w, const struct bs_newc *newc, struct bs_error *e)
{
	uint32_t trailer[FIELD_COUNT] = { [LINKS] = 1 };

	for (size_t i = 0; i < newc->count; i++) {
		if (put_entry(w, newc, i, e) < 0)
			return -1;
	}
	if (newc->confirm != NULL && newc->confirm(newc->context, e) < 0)
		return -1;
	if (put_header(w, trailer, TRAILER, e) < 0 || pad(w, END_ALIGNMENT, e) < 0 ||
	    flush(w, e) < 0)
		return -1;
	if (w->passed != newc->size)
		return BS_FAIL_TROUBLE(e, "internal error: the ramdisk has not the planned size");
	return 0;
}

int bs_newc_write(const struct bs_newc *newc, const struct bs_drain *drain, struct bs_error *e)
{
	struct writer *w = bs_alloc(1, sizeof(*w), e);
	int result;

	if (w == NULL)
		return -1;
	w->drain = drain;
	w->total = newc->size;
	result = put_archive(w, newc, e);
	free(w);
	return result;
}

void bs_newc_free(struct bs_newc *newc)
{
	free(newc->nodes);
	newc->nodes = NULL;
}
