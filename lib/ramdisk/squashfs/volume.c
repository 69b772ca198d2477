/* The rules are those of the kernel's fs/squashfs, where libsquashfs would be more lenient. */
#include "ramdisk/squashfs/volume.h"

#include <sqfs/block.h>
#include <sqfs/dir.h>
#include <sqfs/error.h>
#include <sqfs/frag_table.h>
#include <sqfs/id_table.h>
#include <sqfs/xattr.h>
#include <sqfs/xattr_reader.h>
#include <stdlib.h>
#include <zstd.h>

#include "core/escape.h"
#include "oci/bounds.h"

#define NO_TABLE UINT64_MAX
/* Linux's limits on the value of an attribute, and so on the list of their names. */
#define MAX_XATTR 65536
/* Ours, on all that one file has. */
#define MAX_XATTR_BYTES (1 << 20)
#define MAX_XATTRS (MAX_XATTR / sizeof("user.x"))

int bs_squashfs_volume_exceed(struct bs_squashfs_volume *v, const char *what, uint64_t limit)
{
	char text[BS_NUMBER_TEXT];

	v->walk->unsupported = true;
	return BS_FAIL(v->err, "%s exceed our limit of %s", what,
	               limit >> 30 != 0 ? bs_size_text(text, limit) : bs_count_text(text, limit));
}

/* libsquashfs would unpack every zstd frame of a block, where Linux stops after the first. */
static sqfs_s32 unpack(sqfs_compressor_t *calls, const sqfs_u8 *in, sqfs_u32 len, sqfs_u8 *out,
                       sqfs_u32 room)
{
	const struct bs_squashfs_volume *v = ((struct bs_squashfs_unpacker *)calls)->volume;

	if (v->super.compression_id == SQFS_COMP_ZSTD &&
	    (len < 4 || bs_load_le(in, 4) != ZSTD_MAGICNUMBER ||
	     ZSTD_findFrameCompressedSize(in, len) != len))
		return SQFS_ERROR_COMPRESSOR;
	return v->lenient->do_block(v->lenient, in, len, out, room);
}

static int read_super(struct bs_squashfs_volume *v)
{
	sqfs_super_t *super = &v->super;
	int result = sqfs_super_read(super, &v->file.calls);

	if (result == SFQS_ERROR_SUPER_MAGIC || result == SFQS_ERROR_SUPER_VERSION)
		return BS_FAIL(v->err, "it is no SquashFS image of version 4.0");
	if (bs_squashfs_check(result, "its superblock", v->err) < 0)
		return -1;
	if (super->bytes_used > v->file.range.len)
		return BS_FAIL(v->err, "it is cut short");
	v->file.range.len = super->bytes_used;
	/* Linux goes by the tables, whatever the flags say. */
	super->flags &= (sqfs_u16) ~(SQFS_FLAG_NO_XATTRS | SQFS_FLAG_NO_FRAGMENTS);
	if (super->inode_count > BS_KERNEL_MAX_ENTRIES ||
	    super->fragment_entry_count > BS_KERNEL_MAX_ENTRIES)
		return bs_squashfs_volume_exceed(v, "its files", BS_KERNEL_MAX_ENTRIES);
	v->strict = (struct bs_squashfs_unpacker){ .calls.do_block = unpack, .volume = v };
	result = bs_squashfs_compressor(super, 0, &v->lenient);
	v->walk->unsupported = result == SQFS_ERROR_UNSUPPORTED;
	if (v->walk->unsupported)
		return BS_FAIL(
			v->err, "this build has no library to unpack its %s",
			sqfs_compressor_name_from_id((SQFS_COMPRESSOR)super->compression_id));
	return bs_squashfs_check(result, "its superblock", v->err);
}

static sqfs_meta_reader_t *open_table(struct bs_squashfs_volume *v, uint64_t start)
{
	return bs_squashfs_made(sqfs_meta_reader_create(&v->file.calls, &v->strict.calls, start,
	                                                v->super.bytes_used),
	                        v->err);
}

static int open_xattrs(struct bs_squashfs_volume *v)
{
	static const char what[] = "its table of extended attributes";
	sqfs_file_t *file = &v->file.calls;
	uint8_t head[8];

	if (v->super.xattr_id_table_start == NO_TABLE)
		return 0;
	if (bs_squashfs_check(
		    file->read_at(file, v->super.xattr_id_table_start, head, sizeof(head)), what,
		    v->err) < 0)
		return -1;
	v->xattr_start = bs_load_le(head, sizeof(head));
	v->xattrs = open_table(v, v->xattr_start);
	v->xattr_ids = bs_squashfs_made(sqfs_xattr_reader_create(0), v->err);
	if (bs_failed(v->err))
		return -1;
	return bs_squashfs_check(
		sqfs_xattr_reader_load(v->xattr_ids, &v->super, file, &v->strict.calls), what,
		v->err);
}

int bs_squashfs_volume_open(struct bs_squashfs_volume *v, struct bs_squashfs_walk *walk,
                            struct bs_error *e)
{
	sqfs_file_t *file = &v->file.calls;

	v->walk = walk;
	v->err = e;
	v->file = bs_squashfs_file_on(walk->image, e);
	if (read_super(v) < 0)
		return -1;
	v->ids = bs_squashfs_made(sqfs_id_table_create(0), e);
	v->fragments = bs_squashfs_made(sqfs_frag_table_create(0), e);
	v->inodes = open_table(v, v->super.inode_table_start);
	v->listings = open_table(v, v->super.directory_table_start);
	v->exports = open_table(v, v->super.directory_table_start);
	v->packed = bs_alloc(1, v->super.block_size, e);
	v->block = bs_alloc(1, v->super.block_size, e);
	if (bs_failed(e) ||
	    bs_squashfs_check(sqfs_id_table_read(v->ids, file, &v->super, &v->strict.calls),
	                      "its table of owners", e) < 0 ||
	    bs_squashfs_check(sqfs_frag_table_read(v->fragments, file, &v->super, &v->strict.calls),
	                      "its table of fragments", e) < 0)
		return -1;
	return open_xattrs(v);
}

/* These three are sticky, as struct bs_reader is. */
static void seek(struct bs_squashfs_volume *v, sqfs_meta_reader_t *table, uint64_t start,
                 uint64_t reference)
{
	if (!bs_failed(v->err))
		bs_squashfs_check(
			sqfs_meta_reader_seek(table, start + (reference >> 16), reference & 0xffff),
			table == v->inodes ? "an inode" : "an attribute", v->err);
}

static void take(struct bs_squashfs_volume *v, sqfs_meta_reader_t *table, void *out, size_t len)
{
	if (!bs_failed(v->err))
		bs_squashfs_check(sqfs_meta_reader_read(table, out, len),
		                  table == v->inodes ? "an inode" : "an attribute", v->err);
}

/* The last `width` of the next `len` bytes, which are at most 32. */
static uint64_t take_number(struct bs_squashfs_volume *v, sqfs_meta_reader_t *table, size_t len,
                            size_t width)
{
	uint8_t bytes[32];

	take(v, table, bytes, len);
	return bs_failed(v->err) ? 0 : bs_load_le(bytes + len - width, width);
}

static void vet_index(struct bs_squashfs_volume *v)
{
	uint64_t count = take_number(v, v->inodes, offsetof(sqfs_inode_dir_ext_t, offset), 2);
	char name[BS_OCI_MAX_NAME];

	take_number(v, v->inodes,
	            sizeof(sqfs_inode_dir_ext_t) - offsetof(sqfs_inode_dir_ext_t, offset), 0);
	for (; count > 0 && !bs_failed(v->err); count--) {
		const uint64_t len = take_number(v, v->inodes, sizeof(sqfs_dir_index_t), 4) + 1;

		if (len > sizeof(name))
			BS_FAIL(v->err, "the index of a directory is damaged");
		take(v, v->inodes, name, (size_t)len);
	}
}

/* libsquashfs allocates whatever an inode asks for, and drops mode bits that Linux keeps. */
static int vet_inode(struct bs_squashfs_volume *v, uint64_t reference)
{
	uint64_t type, mode;

	seek(v, v->inodes, v->super.inode_table_start, reference);
	type = take_number(v, v->inodes, 2, 2);
	mode = take_number(v, v->inodes, 2, 2);
	take_number(v, v->inodes, sizeof(sqfs_inode_t) - 4, 0);
	if (mode > 07777)
		return BS_FAIL(v->err, "the mode of an inode is damaged");
	if ((type == SQFS_INODE_SLINK || type == SQFS_INODE_EXT_SLINK) &&
	    take_number(v, v->inodes, sizeof(sqfs_inode_slink_t), 4) > BS_OCI_MAX_TARGET)
		return BS_FAIL(v->err, "a symbolic link is too long");
	if (type == SQFS_INODE_EXT_FILE &&
	    take_number(v, v->inodes, offsetof(sqfs_inode_file_ext_t, sparse), 8) >
	            BS_SQUASHFS_MAX_FILE)
		return bs_squashfs_volume_exceed(v, "its files", BS_SQUASHFS_MAX_FILE);
	if (type == SQFS_INODE_EXT_DIR)
		vet_index(v);
	return bs_failed(v->err) ? -1 : 0;
}

sqfs_inode_generic_t *bs_squashfs_volume_inode(struct bs_squashfs_volume *v, uint64_t reference)
{
	sqfs_inode_generic_t *inode = NULL;

	if (vet_inode(v, reference) < 0 ||
	    bs_squashfs_check(sqfs_meta_reader_read_inode(v->inodes, &v->super, reference >> 16,
	                                                  reference & 0xffff, &inode),
	                      "an inode", v->err) < 0)
		return NULL;
	return inode;
}

int bs_squashfs_volume_check_export(struct bs_squashfs_volume *v, uint32_t number,
                                    uint64_t reference)
{
	const uint64_t at = (number - UINT64_C(1)) * sizeof(reference);
	const uint64_t pointer =
		v->super.export_table_start + at / SQFS_META_BLOCK_SIZE * sizeof(at);
	uint8_t bytes[sizeof(reference)];
	int result = 0;

	if (v->super.export_table_start == NO_TABLE)
		return 0;
	if (v->export_pointer != pointer) {
		result = v->file.calls.read_at(&v->file.calls, pointer, bytes, sizeof(bytes));
		v->export_pointer = pointer;
		v->export_block = result < 0 ? 0 : bs_load_le(bytes, sizeof(bytes));
	}
	if (result == 0)
		result = sqfs_meta_reader_seek(v->exports, v->export_block,
		                               at % SQFS_META_BLOCK_SIZE);
	if (result == 0)
		result = sqfs_meta_reader_read(v->exports, bytes, sizeof(bytes));
	if (result == 0 && bs_load_le(bytes, sizeof(bytes)) != reference)
		return BS_FAIL(v->err, "the export table has another inode under its number");
	return bs_squashfs_check(result, "its export table", v->err);
}

static struct bs_span read_value(struct bs_squashfs_volume *v, struct bs_arena *arena)
{
	const size_t len = (size_t)take_number(v, v->xattrs, 4, 4);
	uint8_t *value = NULL;

	if (len > MAX_XATTR)
		BS_FAIL(v->err, "an attribute is too long");
	else if ((value = bs_arena_alloc(arena, len, 1, v->err)) != NULL)
		take(v, v->xattrs, value, len);
	return (struct bs_span){ value, len };
}

/* A value that several files have may lie elsewhere. */
static struct bs_span read_shared_value(struct bs_squashfs_volume *v, struct bs_arena *arena)
{
	const uint64_t size = take_number(v, v->xattrs, 4, 4),
		       reference = take_number(v, v->xattrs, 8, 8);
	struct bs_span value;
	sqfs_u64 block;
	size_t offset;

	if (size != sizeof(reference))
		BS_FAIL(v->err, "an attribute is damaged");
	sqfs_meta_reader_get_position(v->xattrs, &block, &offset);
	seek(v, v->xattrs, v->xattr_start, reference);
	value = read_value(v, arena);
	/* After the table's last attribute this fails, and so would any further read. */
	if (sqfs_meta_reader_seek(v->xattrs, block, offset) < 0)
		v->xattrs_lost = true;
	return value;
}

static void read_xattr(struct bs_squashfs_volume *v, struct bs_arena *arena,
                       struct bs_kernel_xattr *out)
{
	const uint64_t type = take_number(v, v->xattrs, 2, 2);
	const size_t len = (size_t)take_number(v, v->xattrs, 2, 2);
	const char *prefix =
		sqfs_get_xattr_prefix((SQFS_XATTR_TYPE)(type & SQFS_XATTR_PREFIX_MASK));
	char *name = NULL;

	if (prefix == NULL || len > BS_OCI_MAX_NAME || v->xattrs_lost)
		BS_FAIL(v->err, "an attribute is damaged");
	else
		name = bs_arena_alloc(arena, strlen(prefix) + len + 1, 1, v->err);
	if (name == NULL)
		return;
	take(v, v->xattrs, stpcpy(name, prefix), len);
	if (strlen(name) != strlen(prefix) + len)
		BS_FAIL(v->err, "an attribute is damaged");
	out->name = name;
	out->value = ((type & SQFS_XATTR_FLAG_OOL) != 0 ? read_shared_value : read_value)(v, arena);
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct bs_kernel_xattr *)a)->name,
	              ((const struct bs_kernel_xattr *)b)->name);
}

static int read_xattrs(struct bs_squashfs_volume *v, uint32_t index, struct bs_arena *arena,
                       struct bs_squashfs_entry *entry)
{
	struct bs_kernel_xattr *xattrs;
	sqfs_xattr_id_t id;
	size_t total = 0;

	if (bs_squashfs_check(sqfs_xattr_reader_get_desc(v->xattr_ids, index, &id), "an attribute",
	                      v->err) < 0)
		return -1;
	if (id.count > MAX_XATTRS)
		return BS_FAIL(v->err, "a file has more attributes than Linux can list");
	xattrs = bs_arena_alloc(arena, id.count, sizeof(*xattrs), v->err);
	v->xattrs_lost = false;
	if (id.count > 0)
		seek(v, v->xattrs, v->xattr_start, id.xattr);
	for (uint32_t i = 0; i < id.count && !bs_failed(v->err); i++) {
		read_xattr(v, arena, &xattrs[i]);
		total += xattrs[i].value.len;
		if (total > MAX_XATTR_BYTES)
			bs_squashfs_volume_exceed(v, "the bytes of a file's attributes",
			                          MAX_XATTR_BYTES);
	}
	if (bs_failed(v->err))
		return -1;
	qsort(xattrs, id.count, sizeof(*xattrs), by_name);
	for (uint32_t i = 1; i < id.count; i++)
		if (by_name(&xattrs[i - 1], &xattrs[i]) == 0)
			return BS_FAIL(v->err, "a file has %.200s twice", xattrs[i].name);
	entry->xattrs = xattrs;
	entry->xattr_count = id.count;
	return 0;
}

int bs_squashfs_volume_describe(struct bs_squashfs_volume *v, const sqfs_inode_generic_t *inode,
                                struct bs_arena *arena, struct bs_squashfs_entry *entry)
{
	sqfs_u32 xattrs = BS_SQUASHFS_NO_INDEX;

	entry->mode = inode->base.mode;
	entry->mtime = inode->base.mod_time;
	if (sqfs_id_table_index_to_id(v->ids, inode->base.uid_idx, &entry->uid) < 0 ||
	    sqfs_id_table_index_to_id(v->ids, inode->base.gid_idx, &entry->gid) < 0)
		return BS_FAIL(v->err, "an inode's owner is not in the table");
	if (S_ISREG(entry->mode))
		sqfs_inode_get_file_size(inode, &entry->size);
	if (S_ISCHR(entry->mode) || S_ISBLK(entry->mode)) {
		const uint32_t device = inode->data.dev.devno;

		entry->major = device >> 8 & 0xfff;
		entry->minor = (device & 0xff) | (device >> 12 & 0xfff00);
	}
	if (S_ISLNK(entry->mode))
		entry->target =
			bs_arena_copy(arena, inode->extra, inode->data.slink.target_size, v->err);
	sqfs_inode_get_xattr_index(inode, &xattrs);
	if (bs_failed(v->err) || xattrs == BS_SQUASHFS_NO_INDEX || v->xattrs == NULL)
		return bs_failed(v->err) ? -1 : 0;
	return read_xattrs(v, xattrs, arena, entry);
}

/* Returns how many bytes the block gives, or -1. `word` holds its size and its form. */
static ssize_t read_block(struct bs_squashfs_volume *v, uint64_t offset, uint32_t word,
                          uint8_t *out)
{
	const uint32_t len = SQFS_ON_DISK_BLOCK_SIZE(word);
	const bool packed = SQFS_IS_BLOCK_COMPRESSED(word);
	int result = SQFS_ERROR_CORRUPTED;

	if (word >> 25 == 0 && len > 0 && len <= v->super.block_size)
		result = v->file.calls.read_at(&v->file.calls, offset, packed ? v->packed : out,
		                               len);
	if (result == 0)
		result = packed ? unpack(&v->strict.calls, v->packed, len, out, v->super.block_size)
		                : (int)len;
	return bs_squashfs_check(result, "a block of data", v->err) < 0 ? -1 : result;
}

static const struct bs_squashfs_fragment *read_fragment(struct bs_squashfs_volume *v,
                                                        uint32_t index)
{
	struct bs_squashfs_fragment *slot = &v->cache[index % BS_SQUASHFS_CACHED];
	sqfs_fragment_t place;
	ssize_t len;

	if (slot->len > 0 && slot->index == index)
		return slot;
	if (slot->data == NULL)
		slot->data = bs_alloc(1, v->super.block_size, v->err);
	if (slot->data == NULL ||
	    bs_squashfs_check(sqfs_frag_table_lookup(v->fragments, index, &place), "a fragment",
	                      v->err) < 0 ||
	    (len = read_block(v, place.start_offset, place.size, slot->data)) < 0)
		return NULL;
	slot->len = (size_t)len;
	slot->index = index;
	return slot;
}

static int deliver(struct bs_squashfs_volume *v, void *handle, const uint8_t *data, size_t len)
{
	return v->walk->data(v->walk->context, handle, (struct bs_span){ data, len }, v->err);
}

/* Returns how much of the file is left for a fragment. */
static uint64_t pass_blocks(struct bs_squashfs_volume *v, const sqfs_inode_generic_t *inode,
                            uint64_t left, void *handle)
{
	sqfs_u64 offset = 0;

	sqfs_inode_get_file_block_start(inode, &offset);
	for (size_t i = 0; i < sqfs_inode_get_file_block_count(inode) && !bs_failed(v->err); i++) {
		const size_t len = left < v->super.block_size ? (size_t)left : v->super.block_size;
		const uint32_t word = inode->extra[i];

		if (word == 0)
			memset(v->block, 0, len);
		if (word != 0 && read_block(v, offset, word, v->block) != (ssize_t)len)
			BS_FAIL(v->err, "a block of data has the wrong length");
		else
			deliver(v, handle, v->block, len);
		offset += SQFS_ON_DISK_BLOCK_SIZE(word);
		left -= len;
	}
	return left;
}

int bs_squashfs_volume_data(struct bs_squashfs_volume *v, const sqfs_inode_generic_t *inode,
                            void *handle)
{
	const struct bs_squashfs_fragment *fragment;
	sqfs_u32 index = BS_SQUASHFS_NO_INDEX, offset = 0;
	sqfs_u64 left = 0;

	sqfs_inode_get_file_size(inode, &left);
	sqfs_inode_get_frag_location(inode, &index, &offset);
	v->expanded += left;
	if (v->expanded > v->walk->max_size)
		return bs_squashfs_volume_exceed(v, "its files", v->walk->max_size);
	left = pass_blocks(v, inode, left, handle);
	if (index != BS_SQUASHFS_NO_INDEX && !bs_failed(v->err) &&
	    (fragment = read_fragment(v, index)) != NULL) {
		if (left == 0 || offset > fragment->len || left > fragment->len - offset)
			return BS_FAIL(v->err, "the end of a file lies outside its fragment");
		deliver(v, handle, fragment->data + offset, (size_t)left);
	}
	return bs_failed(v->err) ? -1 : deliver(v, handle, NULL, 0);
}

void bs_squashfs_volume_close(struct bs_squashfs_volume *v)
{
	void *const objects[] = { v->xattr_ids, v->xattrs,    v->exports, v->listings,
		                  v->inodes,    v->fragments, v->ids,     v->lenient };

	for (size_t i = 0; i < BS_COUNT(objects); i++)
		sqfs_destroy(objects[i]);
	for (size_t i = 0; i < BS_SQUASHFS_CACHED; i++)
		free(v->cache[i].data);
	free(v->packed);
	free(v->block);
}
