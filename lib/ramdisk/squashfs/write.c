/*
 * The bytes are measured, so nothing here may depend on the order of the layers, on the number of
 * threads, or on a default of libsquashfs.
 */
#include "ramdisk/squashfs/write.h"

#include <sqfs/block.h>
#include <sqfs/block_processor.h>
#include <sqfs/block_writer.h>
#include <sqfs/dir_writer.h>
#include <sqfs/error.h>
#include <sqfs/frag_table.h>
#include <sqfs/id_table.h>
#include <sqfs/inode.h>
#include <sqfs/meta_writer.h>
#include <sqfs/xattr_writer.h>
#include <stdlib.h>

#include "core/escape.h"
#include "core/thread.h"
#include "oci/budget.h"
#include "ramdisk/squashfs/file.h"

#define BLOCK_SIZE ((size_t)128 << 10)
/* Blocks in flight. A small file takes one, and many wait while their predecessors are packed. */
#define BACKLOG 192
#define MAX_WORKERS 16U
/* A directory with this many names gets an index, as does one too long for the short form. */
#define INDEXED_NAMES 256
/* A loop device ends at a whole block. */
#define END_ALIGNMENT 4096
#define WHAT "the root image"

/* A name. They stand level by level, with those of one directory together and sorted. */
struct entry {
	const struct bs_node *node;
	sqfs_inode_generic_t *body; /* of a regular file, until it is written */
	uint64_t reference;         /* where its inode lies in the table */
	uint32_t number;            /* of its inode */
	uint32_t parent_number;
	uint32_t first_child, child_count;
};

struct writer {
	const struct bs_squashfs_job *job;
	struct bs_error *err;
	struct entry *entries;
	uint32_t count;
	uint64_t total, done; /* bytes of data */
	struct bs_squashfs_file file;
	sqfs_super_t super;
	sqfs_compressor_t *packer, *unpacker;
	sqfs_block_writer_t *blocks;
	sqfs_frag_table_t *fragments;
	sqfs_block_processor_t *data;
	sqfs_meta_writer_t *inodes, *listings;
	sqfs_dir_writer_t *directory;
	sqfs_id_table_t *ids;
	sqfs_xattr_writer_t *xattrs;
	uint8_t buffer[BLOCK_SIZE];
};

static int check(struct writer *w, int result)
{
	return bs_squashfs_check(result, WHAT, w->err);
}

/* The entry that holds the inode. As in newc, only a regular file has several names. */
static struct entry *owner(struct writer *w, struct entry *entry)
{
	const struct bs_inode *inode = entry->node->inode;

	return S_ISREG(inode->mode) ? &w->entries[inode->first] : entry;
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct entry *)a)->node->name, ((const struct entry *)b)->node->name);
}

static int check_entry(const struct writer *w, const struct bs_node *node)
{
	char room[BS_TREE_PATH_SIZE], limit[BS_NUMBER_TEXT];

	if (node->inode->size > BS_SQUASHFS_MAX_FILE)
		BS_FAIL(w->err, "it is larger than the limit of %s for a file in a root image",
		        bs_size_text(limit, BS_SQUASHFS_MAX_FILE));
	else if (bs_newc_check_attributes(w->job->newc, node->inode, w->err) == 0)
		return 0;
	bs_error_prefix(w->err, "/%.400s", bs_tree_path(node, room));
	return -1;
}

static int plan(struct writer *w)
{
	w->entries = bs_alloc(w->job->tree->made + 1, sizeof(*w->entries), w->err);
	if (w->entries == NULL)
		return -1;
	w->entries[w->count++].node = w->job->tree->root;
	for (uint32_t i = 0; i < w->count; i++) {
		struct entry *entry = &w->entries[i];
		struct bs_inode *inode = entry->node->inode;

		if (check_entry(w, entry->node) < 0)
			return -1;
		if (S_ISREG(inode->mode) && inode->links++ == 0) {
			inode->first = i;
			w->total += inode->size;
		}
		entry->number =
			owner(w, entry) == entry ? ++w->super.inode_count : owner(w, entry)->number;
		entry->first_child = w->count;
		for (const struct bs_node *n = entry->node->children; n != NULL; n = n->sibling)
			if (n->inode != NULL)
				w->entries[w->count++] =
					(struct entry){ .node = n, .parent_number = entry->number };
		entry->child_count = w->count - entry->first_child;
		qsort(w->entries + entry->first_child, entry->child_count, sizeof(*entry), by_name);
	}
	w->entries[0].parent_number = w->super.inode_count + 1;
	return bs_budget_check_size("the root", w->total, w->job->max_size, w->err);
}

/* With `file` and `uncmp`, it compares the bytes of small files that it takes for equal. */
static int start_workers(struct writer *w)
{
	const sqfs_block_processor_desc_t wanted = {
		.size = sizeof(wanted),
		.max_block_size = BLOCK_SIZE,
		.num_workers = bs_thread_count() < MAX_WORKERS ? bs_thread_count() : MAX_WORKERS,
		.max_backlog = BACKLOG,
		.cmp = w->packer,
		.wr = w->blocks,
		.tbl = w->fragments,
		.file = &w->file.calls,
		.uncmp = w->unpacker,
	};

	return check(w, sqfs_block_processor_create_ex(&wanted, &w->data));
}

static int start(struct writer *w)
{
	const struct bs_compression how = bs_squashfs_table_compression(w->job->compression);
	sqfs_file_t *file = &w->file.calls;
	struct bs_error *e = w->err;
	int result = sqfs_super_init(&w->super, BLOCK_SIZE, (sqfs_u32)w->job->newc->mtime,
	                             how.codec == BS_CODEC_GZIP ? SQFS_COMP_GZIP : SQFS_COMP_ZSTD);

	if (result == 0)
		result = bs_squashfs_compressor(&w->super, bs_compression_level(how), &w->packer);
	if (result == SQFS_ERROR_UNSUPPORTED)
		return BS_FAIL_TROUBLE(e, "this libsquashfs was built without %s",
		                       bs_codec_name(how.codec));
	if (check(w, result) < 0 ||
	    check(w, bs_squashfs_compressor(&w->super, 0, &w->unpacker)) < 0)
		return -1;
	w->blocks = bs_squashfs_made(sqfs_block_writer_create(file, END_ALIGNMENT, 0), e);
	w->fragments = bs_squashfs_made(sqfs_frag_table_create(0), e);
	w->ids = bs_squashfs_made(sqfs_id_table_create(0), e);
	w->xattrs = bs_squashfs_made(sqfs_xattr_writer_create(0), e);
	w->inodes = bs_squashfs_made(sqfs_meta_writer_create(file, w->packer, 0), e);
	w->listings = bs_squashfs_made(
		sqfs_meta_writer_create(file, w->packer, SQFS_META_WRITER_KEEP_IN_MEMORY), e);
	/* Only with that table does an overlay keep hard links together across a write. */
	w->directory = bs_squashfs_made(
		sqfs_dir_writer_create(w->listings, SQFS_DIR_WRITER_CREATE_EXPORT_TABLE), e);
	/* The superblock holds its place, and is written again at the end. */
	return bs_failed(e) || check(w, sqfs_super_write(&w->super, file)) < 0 ? -1
	                                                                       : start_workers(w);
}

static int put_piece(void *writer, const struct bs_piece *piece, struct bs_error *e)
{
	struct writer *w = writer;

	for (uint64_t done = 0; done < piece->range.len; done += BLOCK_SIZE) {
		const uint64_t left = piece->range.len - done;
		const size_t len = left < BLOCK_SIZE ? (size_t)left : BLOCK_SIZE;

		if (bs_inode_read_piece(piece, done, w->buffer, len, e) < 0 ||
		    check(w, sqfs_block_processor_append(w->data, w->buffer, len)) < 0)
			return -1;
		w->done += len;
		bs_progress(e, "compressing", w->done, w->total);
	}
	return 0;
}

/* Files smaller than a block share blocks. Equal files are stored once. */
static int put_data(struct writer *w)
{
	const sqfs_u32 common =
		w->job->compression.codec == BS_CODEC_NONE ? SQFS_BLK_DONT_COMPRESS : 0;

	for (struct entry *entry = w->entries; entry < w->entries + w->count; entry++) {
		const struct bs_inode *inode = entry->node->inode;
		const sqfs_u32 flags =
			common | (inode->size > BLOCK_SIZE ? SQFS_BLK_DONT_FRAGMENT : 0U);

		if (!S_ISREG(inode->mode) || owner(w, entry) != entry)
			continue;
		if (check(w, sqfs_block_processor_begin_file(w->data, &entry->body, NULL, flags)) <
		            0 ||
		    bs_inode_read(inode, put_piece, w, w->err) < 0 ||
		    check(w, sqfs_block_processor_end_file(w->data)) < 0)
			return -1;
	}
	return check(w, sqfs_block_processor_finish(w->data));
}

/* Writes the listing. An attribute is claimed so that every version makes the long form. */
static sqfs_inode_generic_t *describe_directory(struct writer *w, const struct entry *dir)
{
	sqfs_inode_generic_t *body;
	uint32_t links = 2;

	check(w, sqfs_dir_writer_begin(w->directory, 0));
	for (uint32_t i = 0; i < dir->child_count && !bs_failed(w->err); i++) {
		struct entry *child = &w->entries[dir->first_child + i];
		const uint32_t mode = child->node->inode->mode;

		links += S_ISDIR(mode) ? 1 : 0;
		check(w, sqfs_dir_writer_add_entry(w->directory, child->node->name, child->number,
		                                   owner(w, child)->reference, (sqfs_u16)mode));
	}
	if (bs_failed(w->err) || check(w, sqfs_dir_writer_end(w->directory)) < 0)
		return NULL;
	body = bs_squashfs_made(
		sqfs_dir_writer_create_inode(w->directory, 0, 0, dir->parent_number), w->err);
	if (body == NULL)
		return NULL;
	body->data.dir_ext.nlink = links;
	body->data.dir_ext.xattr_idx = BS_SQUASHFS_NO_INDEX;
	if (dir->child_count < INDEXED_NAMES)
		check(w, sqfs_inode_make_basic(body));
	return body;
}

static sqfs_inode_generic_t *describe_file(struct writer *w, struct entry *entry)
{
	const struct bs_inode *inode = entry->node->inode;
	const struct bs_span capability = bs_inode_capability(inode);
	sqfs_inode_generic_t *body = entry->body;
	sqfs_u32 index = BS_SQUASHFS_NO_INDEX;

	entry->body = NULL;
	if (capability.len > 0 && check(w, sqfs_xattr_writer_begin(w->xattrs, 0)) == 0 &&
	    check(w, sqfs_xattr_writer_add(w->xattrs, BS_XATTR_CAPABILITY, capability.data,
	                                   capability.len)) == 0)
		check(w, sqfs_xattr_writer_end(w->xattrs, &index));
	if ((capability.len > 0 || inode->links > 1) &&
	    check(w, sqfs_inode_make_extended(body)) == 0) {
		body->data.file_ext.nlink = inode->links;
		body->data.file_ext.xattr_idx = index;
	}
	return body;
}

static sqfs_inode_generic_t *describe_other(struct writer *w, const struct bs_inode *inode)
{
	sqfs_inode_generic_t *body = bs_alloc(1, sizeof(*body) + (size_t)inode->size, w->err);

	if (body == NULL)
		return NULL;
	if (S_ISLNK(inode->mode)) {
		body->base.type = SQFS_INODE_SLINK;
		body->data.slink = (sqfs_inode_slink_t){ 1, (sqfs_u32)inode->size };
		memcpy(body->extra, inode->memory, (size_t)inode->size);
	} else if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode)) {
		body->base.type = S_ISCHR(inode->mode) ? SQFS_INODE_CDEV : SQFS_INODE_BDEV;
		body->data.dev = (sqfs_inode_dev_t){ 1, (inode->minor & 0xff) | inode->major << 8 |
			                                        (inode->minor & ~0xffU) << 12 };
	} else {
		body->base.type = S_ISFIFO(inode->mode) ? SQFS_INODE_FIFO : SQFS_INODE_SOCKET;
		body->data.ipc.nlink = 1;
	}
	return body;
}

static int index_id(struct writer *w, uint32_t id, sqfs_u16 *index)
{
	if (check(w, sqfs_id_table_id_to_index(w->ids, id, index)) == 0 && *index == UINT16_MAX)
		BS_FAIL(w->err, "a root image holds at most 65,535 different owners and groups");
	return bs_failed(w->err) ? -1 : 0;
}

/* Takes over `body`, which may be NULL after an error. */
static int put_inode(struct writer *w, struct entry *entry, sqfs_inode_generic_t *body)
{
	const struct bs_inode *inode = entry->node->inode;
	sqfs_u64 block;
	sqfs_u32 offset;

	if (body != NULL && index_id(w, inode->uid, &body->base.uid_idx) == 0 &&
	    index_id(w, inode->gid, &body->base.gid_idx) == 0) {
		body->base.mode = (sqfs_u16)inode->mode;
		body->base.mod_time = (sqfs_u32)bs_newc_mtime(w->job->newc, inode);
		body->base.inode_number = entry->number;
		sqfs_meta_writer_get_position(w->inodes, &block, &offset);
		entry->reference = block << 16 | offset;
		check(w, sqfs_meta_writer_write_inode(w->inodes, body));
	}
	free(body);
	return bs_failed(w->err) ? -1 : 0;
}

/* Backwards, since a listing needs the places of its inodes. */
static int put_inodes(struct writer *w)
{
	for (uint32_t i = w->count; i-- > 0 && !bs_failed(w->err);) {
		struct entry *entry = &w->entries[i], *holder = owner(w, entry);
		const struct bs_inode *inode = entry->node->inode;

		if (S_ISDIR(inode->mode))
			put_inode(w, entry, describe_directory(w, entry));
		else if (!S_ISREG(inode->mode))
			put_inode(w, entry, describe_other(w, inode));
		else if (holder->body != NULL)
			put_inode(w, holder, describe_file(w, holder));
	}
	return bs_failed(w->err) ? -1 : check(w, sqfs_meta_writer_flush(w->inodes));
}

static int put_tables(struct writer *w)
{
	static const uint8_t zeros[END_ALIGNMENT];
	const uint64_t *end = &w->file.range.len;
	sqfs_file_t *file = &w->file.calls;
	sqfs_super_t *super = &w->super;

	super->inode_table_start = *end;
	if (put_inodes(w) < 0)
		return -1;
	super->root_inode_ref = w->entries[0].reference;
	super->directory_table_start = *end;
	if (check(w, sqfs_meta_writer_flush(w->listings)) < 0 ||
	    check(w, sqfs_meta_write_write_to_file(w->listings)) < 0 ||
	    check(w, sqfs_frag_table_write(w->fragments, file, super, w->packer)) < 0 ||
	    check(w, sqfs_dir_writer_write_export_table(w->directory, file, w->packer,
	                                                w->entries[0].number, super->root_inode_ref,
	                                                super)) < 0 ||
	    check(w, sqfs_id_table_write(w->ids, file, super, w->packer)) < 0 ||
	    check(w, sqfs_xattr_writer_flush(w->xattrs, file, super, w->packer)) < 0)
		return -1;
	super->bytes_used = *end;
	if (check(w, sqfs_super_write(super, file)) < 0)
		return -1;
	return check(w, file->write_at(file, *end, zeros, (size_t)(-*end % END_ALIGNMENT)));
}

static void finish(struct writer *w)
{
	void *const objects[] = { w->data, w->directory, w->listings, w->inodes,   w->xattrs,
		                  w->ids,  w->fragments, w->blocks,   w->unpacker, w->packer };

	for (size_t i = 0; i < BS_COUNT(objects); i++)
		sqfs_destroy(objects[i]);
	for (uint32_t i = 0; i < w->count; i++)
		free(w->entries[i].body);
	free(w->entries);
	free(w);
}

int bs_squashfs_write(const struct bs_squashfs_job *job, struct bs_input *scratch,
                      struct bs_error *e)
{
	struct writer *w = bs_alloc(1, sizeof(*w), e);

	if (w == NULL)
		return -1;
	w->job = job;
	w->err = e;
	w->file = bs_squashfs_file_on((struct bs_range){ .input = scratch }, e);
	if (start(w) == 0 && plan(w) == 0 && put_data(w) == 0 && put_tables(w) == 0)
		scratch->size = w->file.range.len;
	finish(w);
	return bs_failed(e) ? -1 : 0;
}
