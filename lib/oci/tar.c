#include "oci/tar.h"

#include <archive.h>
#include <archive_entry.h>
#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "core/escape.h"
#include "oci/pax.h"
#include "oci/tree.h"

#define BLOCK 512
#define MODE_OFFSET 100
#define MODE_SIZE 8
#define MAGIC_OFFSET 257

struct scan {
	const struct bs_source *source;
	struct bs_range place, left; /* `left` of `place`, without a source */
	struct bs_budget *budget;
	struct bs_tar_list *list;
	struct bs_tar_entry **tail;
	struct archive *archive;
	uint64_t supplied;     /* real bytes that libarchive has had or skipped */
	uint64_t header_limit; /* which `supplied` may not pass */
	bool ended;
	struct bs_pax_names stored; /* of the current entry, where they are needed */
	struct bs_error *err;
	uint8_t block[16 << 10];
};

static uint64_t padded(uint64_t size)
{
	return (size + BLOCK - 1) / BLOCK * BLOCK;
}

static uint64_t position(const struct scan *s)
{
	return (uint64_t)archive_filter_bytes(s->archive, 0);
}

/* Some tools stop after the last file's data, which container runtimes accept: fill the block. */
static la_ssize_t supply(struct archive *archive, void *context, const void **block)
{
	static const uint8_t zeros[BLOCK];
	struct scan *s = context;
	char limit[BS_NUMBER_TEXT];
	struct bs_span next = { s->block, 0 };
	ssize_t n;

	(void)archive;
	if (s->ended)
		return 0;
	if (s->supplied > s->header_limit)
		return BS_FAIL(s->err, "a tar header is larger than the limit of %s",
		               bs_size_text(limit, BS_OCI_MAX_HEADER));
	if (s->source == NULL)
		n = bs_source_read_range(&s->left, s->block, sizeof(s->block), s->err);
	else
		n = s->source->next(s->source->context, &next, s->err) < 0 ? -1 : (ssize_t)next.len;
	*block = next.data;
	if (n > 0)
		s->supplied += (uint64_t)n;
	if (n != 0)
		return n;
	s->ended = true;
	*block = zeros;
	return (la_ssize_t)(padded(s->supplied) - s->supplied);
}

static la_int64_t skip(struct archive *archive, void *context, la_int64_t len)
{
	struct scan *s = context;
	const uint64_t done = bs_source_skip_range(&s->left, (uint64_t)len);

	(void)archive;
	s->supplied += done;
	return (la_int64_t)done;
}

static int fail_cut_short(const struct scan *s)
{
	return BS_FAIL(s->err, "the tar archive is cut short");
}

static int fail_archive(const struct scan *s)
{
	const char *why = archive_error_string(s->archive);

	if (s->ended)
		return fail_cut_short(s);
	return BS_FAIL(s->err, "the tar archive is damaged (%s)",
	               why != NULL ? why : "no reason given");
}

static int collect_extents(struct scan *s, struct bs_inode *inode, struct bs_buf *map)
{
	struct bs_extent part = { 0 };
	uint64_t end = position(s);
	const void *data;
	la_int64_t offset;
	size_t len;
	int status;

	while ((status = archive_read_data_block(s->archive, &data, &len, &offset)) == ARCHIVE_OK) {
		const uint64_t at = (uint64_t)offset;

		if (len == 0)
			continue;
		if (at < part.offset + part.len || at > inode->size || len > inode->size - at)
			return BS_FAIL(s->err, "its sparse map is out of order or out of bounds");
		if (at != part.offset + part.len) {
			bs_put(map, &part, part.len == 0 ? 0 : sizeof(part));
			part = (struct bs_extent){ at, 0 };
		}
		part.len += len;
		end += len;
	}
	if (status != ARCHIVE_EOF)
		return fail_archive(s);
	bs_put(map, &part, part.len == 0 ? 0 : sizeof(part));
	bs_put_zeros(map, sizeof(part));
	return end > s->supplied ? fail_cut_short(s) : 0;
}

static int read_sparse(struct scan *s, struct bs_inode *inode, uint64_t *metadata)
{
	struct bs_buf map = { .err = s->err };

	inode->where = BS_DATA_SPARSE;
	if (collect_extents(s, inode, &map) == 0 && !bs_failed(s->err))
		inode->stored.extents = bs_arena_copy(&s->list->inodes, map.data, map.len, s->err);
	*metadata += map.len;
	bs_buf_free(&map);
	return bs_failed(s->err) ? -1 : 0;
}

static int read_dense(struct scan *s, struct bs_inode *inode)
{
	static const struct bs_extent no_extents[1];
	const uint64_t start = inode->stored.offset - s->place.offset;

	inode->where = BS_DATA_STORED;
	if (archive_read_data_skip(s->archive) != ARCHIVE_OK)
		return fail_archive(s);
	if (position(s) == start) {
		/* Empty, or a sparse file that is all hole. */
		inode->where = BS_DATA_SPARSE;
		inode->stored.extents = no_extents;
		return 0;
	}
	if (position(s) - start != padded(inode->size))
		return BS_FAIL(s->err, "its headers disagree about its size");
	return start + inode->size > s->supplied ? fail_cut_short(s) : 0;
}

static int read_file(struct scan *s, struct archive_entry *header, struct bs_inode *inode,
                     uint64_t *metadata)
{
	inode->size = (uint64_t)archive_entry_size(header);
	inode->stored.input = s->place.input;
	inode->stored.offset = s->place.offset + position(s);
	if (archive_entry_sparse_count(header) > 0)
		return read_sparse(s, inode, metadata);
	if (bs_budget_check_size("it", inode->size, s->budget->max_size, s->err) < 0)
		return -1;
	return read_dense(s, inode);
}

static int read_symlink(struct scan *s, struct archive_entry *header, struct bs_inode *inode,
                        uint64_t *metadata)
{
	const char *target = bs_pax_choose(archive_entry_symlink(header), s->stored.link);

	inode->mode = S_IFLNK | 0777; /* Linux has no other, whatever the archive says */
	inode->size = target == NULL ? 0 : strlen(target);
	if (inode->size == 0 || inode->size > BS_OCI_MAX_TARGET)
		return BS_FAIL(s->err, "the target of a symbolic link must have 1 to %d bytes",
		               BS_OCI_MAX_TARGET);
	*metadata += inode->size;
	inode->memory = bs_arena_strdup(&s->list->inodes, target, s->err);
	return inode->memory == NULL ? -1 : 0;
}

/* libarchive rewrites the mode from an ACL. Runtimes do not, so take it from the header again. */
static int restore_mode(const struct scan *s, struct bs_inode *inode)
{
	char block[BLOCK];

	if (bs_input_pread(s->place.input, block, BLOCK, s->place.offset + position(s) - BLOCK,
	                   s->err) < 0)
		return -1;
	block[MODE_OFFSET + MODE_SIZE] = '\0';
	if (memcmp(block + MAGIC_OFFSET, "ustar", 5) == 0)
		inode->mode = (inode->mode & S_IFMT) |
		              (uint32_t)(strtoul(block + MODE_OFFSET, NULL, 8) & 07777);
	return 0;
}

static int read_xattrs(struct scan *s, struct archive_entry *header, struct bs_inode *inode,
                       uint64_t *metadata)
{
	const char *name;
	const void *value;
	size_t len;

	archive_entry_xattr_reset(header);
	while (archive_entry_xattr_next(header, &name, &value, &len) == ARCHIVE_OK) {
		if (inode->xattrs == NULL || inode->xattrs->other == NULL)
			*metadata += strlen(name);
		if (bs_inode_note_xattr(inode, name, (struct bs_span){ value, len },
		                        &s->list->inodes, s->err) < 0)
			return -1;
	}
	if (archive_entry_acl_types(header) == 0)
		return 0;
	if (bs_inode_note_xattr(inode, "system.posix_acl_access", (struct bs_span){ 0 },
	                        &s->list->inodes, s->err) < 0)
		return -1;
	return restore_mode(s, inode);
}

static int narrow(const struct scan *s, const char *what, int64_t value, uint32_t *out)
{
	if (value < 0 || value >= UINT32_MAX)
		return BS_FAIL(s->err, "its %s, %" PRId64 ", is out of range", what, value);
	*out = (uint32_t)value;
	return 0;
}

static int read_inode(struct scan *s, struct archive_entry *header, struct bs_inode *inode,
                      uint64_t *metadata)
{
	inode->mode = archive_entry_mode(header) & (S_IFMT | 07777);
	inode->has_mtime = true;
	inode->mtime = archive_entry_mtime(header);
	if (narrow(s, "owner", archive_entry_uid(header), &inode->uid) < 0 ||
	    narrow(s, "group", archive_entry_gid(header), &inode->gid) < 0 ||
	    read_xattrs(s, header, inode, metadata) < 0)
		return -1;
	switch (inode->mode & S_IFMT) {
	case S_IFREG:
		return read_file(s, header, inode, metadata);
	case S_IFLNK:
		return read_symlink(s, header, inode, metadata);
	case S_IFCHR:
	case S_IFBLK:
		narrow(s, "major number", (int64_t)archive_entry_rdevmajor(header), &inode->major);
		narrow(s, "minor number", (int64_t)archive_entry_rdevminor(header), &inode->minor);
		return bs_failed(s->err) ? -1 : 0;
	case S_IFDIR:
	case S_IFIFO:
		return 0;
	default:
		return BS_FAIL(s->err, "its type is unknown");
	}
}

static int read_hard_link(struct scan *s, struct archive_entry *header, const char *target,
                          struct bs_tar_entry *entry)
{
	char *link = bs_arena_strdup(&s->list->entries, target, s->err);

	entry->inode = bs_arena_alloc(&s->list->entries, 1, sizeof(*entry->inode), s->err);
	if (link == NULL || entry->inode == NULL)
		return -1;
	entry->inode->mode = archive_entry_mode(header) & 07777;
	entry->inode->uid = (uint32_t)archive_entry_uid(header);
	entry->inode->gid = (uint32_t)archive_entry_gid(header);
	if (!bs_tree_clean_path(link))
		return BS_FAIL(s->err, "the target of this hard link, %.200s, leaves the root",
		               target);
	entry->link = link;
	return 0;
}

static int read_entry(struct scan *s, struct archive_entry *header, const char *name)
{
	const char *link = bs_pax_choose(archive_entry_hardlink(header), s->stored.link);
	const size_t len = strlen(name);
	uint64_t metadata = len + (link == NULL ? 0 : strlen(link));
	struct bs_tar_entry *entry =
		bs_arena_alloc(&s->list->entries, 1, sizeof(*entry) + len + 1, s->err);

	if (entry == NULL)
		return -1;
	if (!bs_tree_clean_path(memcpy(entry->path, name, len + 1)))
		return BS_FAIL(s->err, "the name leaves the root");
	/* Readers disagree on whether such data is there, and so on where the next entry starts. */
	if (archive_entry_size(header) != 0 &&
	    (link != NULL || archive_entry_filetype(header) != AE_IFREG))
		return BS_FAIL(s->err, "it has data, but is no regular file");
	if (link != NULL)
		read_hard_link(s, header, link, entry);
	else if ((entry->inode = bs_arena_alloc(&s->list->inodes, 1, sizeof(*entry->inode),
	                                        s->err)) != NULL)
		read_inode(s, header, entry->inode, &metadata);
	*s->tail = entry;
	s->tail = &entry->next;
	return bs_failed(s->err) ? -1 : bs_budget_spend_entry(s->budget, metadata, s->err);
}

/* In the C locale, libarchive warns of a name that is not ASCII, and passes on its bytes. */
static bool only_unconverted(struct archive *archive)
{
	const char *why = archive_error_string(archive);

	return why != NULL && strstr(why, "converted") != NULL;
}

static void read_stored_names(struct scan *s, struct archive_entry *header, uint64_t start)
{
	const struct bs_range headers = { s->place.input, s->place.offset + start,
		                          position(s) - start };

	s->stored.records.len = 0;
	s->stored.path = s->stored.link = NULL;
	if (bs_pax_is_suspect(archive_entry_pathname(header)) ||
	    bs_pax_is_suspect(archive_entry_symlink(header)) ||
	    bs_pax_is_suspect(archive_entry_hardlink(header)))
		bs_pax_read_names(headers, &s->stored, s->err);
}

/* Returns 1 for an entry, 0 at the end, or -1. */
static int next_header(struct scan *s, struct archive_entry **header)
{
	const uint64_t start = padded(position(s));
	int status;

	s->header_limit = s->supplied + BS_OCI_MAX_HEADER;
	status = archive_read_next_header(s->archive, header);
	s->header_limit = UINT64_MAX;
	if (status == ARCHIVE_EOF) {
		s->list->terminated = position(s) > start;
		return bs_failed(s->err) ? -1 : 0;
	}
	if (status != ARCHIVE_OK && (status != ARCHIVE_WARN || !only_unconverted(s->archive)))
		fail_archive(s);
	else if (position(s) > s->supplied)
		fail_cut_short(s);
	else if (archive_entry_pathname(*header) == NULL)
		BS_FAIL(s->err, "an entry has no name");
	else
		read_stored_names(s, *header, start);
	if (s->err->status == BS_INVALID)
		bs_error_prefix(s->err, "offset %" PRIu64, start);
	return bs_failed(s->err) ? -1 : 1;
}

static int read_entries(struct scan *s)
{
	struct archive_entry *header;
	int more;

	archive_read_support_format_tar(s->archive);
	archive_read_support_format_empty(s->archive);
	if (archive_read_open2(s->archive, s, NULL, supply, s->source == NULL ? skip : NULL,
	                       NULL) != ARCHIVE_OK)
		return BS_FAIL(s->err, "not a tar archive");
	while ((more = next_header(s, &header)) > 0) {
		const char *name = bs_pax_choose(archive_entry_pathname(header), s->stored.path);

		if (read_entry(s, header, name) < 0) {
			bs_error_prefix(s->err, "%.200s", name);
			return -1;
		}
	}
	return more;
}

int bs_tar_scan(const struct bs_source *source, struct bs_range place, struct bs_budget *budget,
                struct bs_tar_list *list, struct bs_error *e)
{
	/* In another locale, libarchive would recode names, or normalise their Unicode. */
	const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
	struct scan s = {
		.source = source,
		.place = place,
		.left = place,
		.budget = budget,
		.list = list,
		.tail = &list->first,
		.archive = archive_read_new(),
		.header_limit = UINT64_MAX,
		.err = e,
	};

	if (s.archive == NULL || plain == (locale_t)0) {
		BS_FAIL_TROUBLE(e, "out of memory");
	} else {
		const locale_t before = uselocale(plain);

		read_entries(&s);
		uselocale(before);
	}
	archive_read_free(s.archive);
	bs_buf_free(&s.stored.records);
	if (plain != (locale_t)0)
		freelocale(plain);
	return bs_failed(e) ? -1 : 0;
}

void bs_tar_list_free(struct bs_tar_list *list)
{
	bs_arena_free(&list->entries);
	bs_arena_free(&list->inodes);
	list->first = NULL;
}
