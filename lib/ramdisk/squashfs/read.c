#include "ramdisk/squashfs/read.h"

#include <search.h>
#include <sqfs/block.h>
#include <sqfs/dir.h>
#include <sqfs/error.h>
#include <stdlib.h>

#include "core/system.h"
#include "oci/bounds.h"
#include "ramdisk/squashfs/volume.h"

/* The size of a directory counts three bytes for "." and "..", which are not stored. */
#define DOTS 3

/* An inode that may come again, or a directory whose contents are still to come. */
struct known {
	uint32_t number; /* first, for the search */
	uint16_t type;   /* as a directory states it: that of the short form */
	uint64_t reference, size;
	void *handle;
};

struct walker {
	struct bs_squashfs_volume volume;
	struct bs_squashfs_walk *walk;
	struct bs_error *err;
	uint8_t *seen; /* a bit for each inode number */
	void *linked;  /* for tsearch */
	struct bs_arena arena;
	struct known *dirs;
	size_t dir_count;
	uint32_t entries;
};

/* A directory while it is read. */
struct listing {
	sqfs_readdir_state_t state;
	uint32_t indexes_left;
	const uint8_t *index; /* the next of those */
	char last[BS_OCI_MAX_NAME + 1];
};

static int by_number(const void *a, const void *b)
{
	const uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;

	return (x > y) - (x < y);
}

/* The count stands first in every form but these. */
static bool has_more_names(const sqfs_inode_generic_t *inode)
{
	if (inode->base.type == SQFS_INODE_EXT_FILE)
		return inode->data.file_ext.nlink > 1;
	return !S_ISREG(inode->base.mode) && !S_ISDIR(inode->base.mode) &&
	       inode->data.ipc.nlink > 1;
}

static int remember(struct walker *w, const sqfs_inode_generic_t *inode, struct known known)
{
	struct known *copy = NULL;

	sqfs_inode_get_file_size(inode, &known.size);
	if (S_ISDIR(inode->base.mode) && known.handle != NULL &&
	    (copy = BS_APPEND(NULL, w->dirs, w->dir_count, w->err)) != NULL)
		*copy = known;
	if (has_more_names(inode) &&
	    (copy = bs_arena_copy(&w->arena, &known, sizeof(known), w->err)) != NULL &&
	    tsearch(copy, &w->linked, by_number) == NULL)
		BS_FAIL_TROUBLE(w->err, "out of memory");
	return bs_failed(w->err) ? -1 : 0;
}

static int visit_new(struct walker *w, struct bs_squashfs_entry *entry, struct known known)
{
	sqfs_inode_generic_t *inode = bs_squashfs_volume_inode(&w->volume, known.reference);
	struct bs_squashfs_walk *walk = w->walk;
	struct bs_arena arena = { 0 };

	if (inode == NULL)
		return -1;
	if (inode->base.inode_number != known.number)
		BS_FAIL(w->err, "its directory and its inode give it different numbers");
	else if ((inode->base.type - 1) % SQFS_INODE_SOCKET + 1 != known.type)
		BS_FAIL(w->err, "its directory and its inode give it different types");
	else if (bs_squashfs_volume_check_export(&w->volume, known.number, known.reference) == 0 &&
	         bs_squashfs_volume_describe(&w->volume, inode, &arena, entry) == 0 &&
	         walk->entry(walk->context, entry, &known.handle, w->err) == 0 &&
	         remember(w, inode, known) == 0 && S_ISREG(entry->mode) && known.handle != NULL)
		bs_squashfs_volume_data(&w->volume, inode, known.handle);
	bs_arena_free(&arena);
	sqfs_free(inode);
	return bs_failed(w->err) ? -1 : 0;
}

/* Linux knows an inode by its number, so of two with one number the first to be used would win. */
static int visit(struct walker *w, struct bs_squashfs_entry entry, struct known known)
{
	const uint8_t bit = (uint8_t)(1U << known.number % 8);
	struct known *const *first;

	if (++w->entries > BS_KERNEL_MAX_ENTRIES)
		return bs_squashfs_volume_exceed(&w->volume, "its files", BS_KERNEL_MAX_ENTRIES);
	if (known.number == 0 || known.number > w->volume.super.inode_count)
		return BS_FAIL(w->err, "its inode number is out of range");
	if ((w->seen[known.number / 8] & bit) == 0) {
		w->seen[known.number / 8] |= bit;
		return visit_new(w, &entry, known);
	}
	first = tfind(&known, &w->linked, by_number);
	if (first == NULL || (*first)->reference != known.reference || (*first)->type != known.type)
		return BS_FAIL(w->err, "it has the inode number of another file");
	entry.linked = true;
	entry.same_as = (*first)->handle;
	entry.size = (*first)->size;
	return w->walk->entry(w->walk->context, &entry, &known.handle, w->err);
}

/* A lookup starts where the index says, so that must be where the name really is. */
static bool follow_index(const struct walker *w, struct listing *l,
                         const sqfs_readdir_state_t *before, const char *name)
{
	const size_t place = before->init.size - before->current.size;
	sqfs_dir_index_t index;
	const uint8_t *indexed;

	if (l->indexes_left == 0 || before->entries != 0)
		return true;
	memcpy(&index, l->index, sizeof(index));
	if (index.index != place)
		return true;
	indexed = l->index + sizeof(index);
	l->index = indexed + index.size + 1;
	l->indexes_left--;
	return w->volume.super.directory_table_start + index.start_block == before->current.block &&
	       (before->init.offset + place) % SQFS_META_BLOCK_SIZE == before->current.offset &&
	       bs_span_equal((struct bs_span){ indexed, index.size + 1 }, bs_span_of_text(name));
}

static int check_name(const struct walker *w, struct listing *l, const sqfs_dir_entry_t *item)
{
	const char *name = (const char *)item->name;
	const size_t len = item->size + (size_t)1;

	if (len >= sizeof(l->last) || strcspn(name, "/") != len || strcmp(name, ".") == 0 ||
	    strcmp(name, "..") == 0)
		return BS_FAIL(w->err, "no file can have that name");
	if (strcmp(l->last, name) >= 0)
		return BS_FAIL(w->err, "it is out of order in its directory, or there twice");
	memcpy(l->last, name, len + 1);
	return 0;
}

/* Returns 1 after an entry, 0 at the end, or -1. */
static int read_item(struct walker *w, struct listing *l, void *dir)
{
	const sqfs_readdir_state_t before = l->state;
	sqfs_dir_entry_t *item = NULL;
	struct known known = { 0 };
	const char *name;
	int result;

	if (before.entries == 0 && before.current.size <= DOTS && l->indexes_left == 0)
		return 0;
	result = sqfs_meta_reader_readdir(w->volume.listings, &l->state, &item, &known.number,
	                                  &known.reference);
	if (bs_squashfs_check(result > 0 ? SQFS_ERROR_CORRUPTED : result, "a directory", w->err) <
	    0)
		return -1;
	name = (const char *)item->name;
	known.type = item->type;
	if (!follow_index(w, l, &before, name))
		BS_FAIL(w->err, "the index of its directory leads elsewhere");
	else if (check_name(w, l, item) == 0)
		visit(w, (struct bs_squashfs_entry){ .dir = dir, .name = name }, known);
	if (w->err->status == BS_INVALID)
		bs_error_prefix(w->err, "at %.255s", name);
	sqfs_free(item);
	return bs_failed(w->err) ? -1 : 1;
}

static int read_directory(struct walker *w, struct known dir)
{
	sqfs_inode_generic_t *inode = bs_squashfs_volume_inode(&w->volume, dir.reference);
	struct listing l = { 0 };

	if (inode == NULL)
		return -1;
	if (inode->base.type == SQFS_INODE_EXT_DIR && inode->payload_bytes_used > 0) {
		l.indexes_left = inode->data.dir_ext.inodex_count;
		l.index = (const uint8_t *)inode->extra;
	}
	if (bs_squashfs_check(sqfs_readdir_state_init(&l.state, &w->volume.super, inode),
	                      "a directory", w->err) == 0)
		while (read_item(w, &l, dir.handle) > 0)
			continue;
	sqfs_free(inode);
	return bs_failed(w->err) ? -1 : 0;
}

static int visit_root(struct walker *w)
{
	struct known root = { .type = SQFS_INODE_DIR, .reference = w->volume.super.root_inode_ref };
	sqfs_inode_generic_t *inode = bs_squashfs_volume_inode(&w->volume, root.reference);

	w->seen = bs_alloc(w->volume.super.inode_count / 8 + 1, 1, w->err);
	if (inode != NULL && !S_ISDIR(inode->base.mode))
		BS_FAIL(w->err, "its root is no directory");
	if (inode != NULL)
		root.number = inode->base.inode_number;
	sqfs_free(inode);
	return bs_failed(w->err) ? -1 : visit(w, (struct bs_squashfs_entry){ .name = "" }, root);
}

int bs_squashfs_read(struct bs_squashfs_walk *walk, struct bs_error *e)
{
	struct walker w = { .walk = walk, .err = e };

	if (bs_squashfs_volume_open(&w.volume, walk, e) == 0 && visit_root(&w) == 0)
		for (size_t i = 0; i < w.dir_count && read_directory(&w, w.dirs[i]) == 0; i++)
			continue;
	bs_system_free_tree(w.linked);
	bs_arena_free(&w.arena);
	free(w.dirs);
	free(w.seen);
	bs_squashfs_volume_close(&w.volume);
	return bs_failed(e) ? -1 : 0;
}
