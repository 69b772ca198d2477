#include "oci/inode.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "core/escape.h"
#include "text/text.h"

static int pass(const struct bs_input *input, uint64_t offset, uint64_t len, bs_piece_fn *take,
                void *context, struct bs_error *e)
{
	const struct bs_piece piece = { .range = { input, offset, len } };

	return len == 0 ? 0 : take(context, &piece, e);
}

static int read_sparse(const struct bs_inode *inode, bs_piece_fn *take, void *context,
                       struct bs_error *e)
{
	uint64_t from = inode->stored.offset, done = 0;

	for (const struct bs_extent *part = inode->stored.extents; part->len != 0; part++) {
		if (pass(NULL, 0, part->offset - done, take, context, e) < 0 ||
		    pass(inode->stored.input, from, part->len, take, context, e) < 0)
			return -1;
		from += part->len;
		done = part->offset + part->len;
	}
	return pass(NULL, 0, inode->size - done, take, context, e);
}

int bs_inode_check_host(const struct bs_host_file *file, const struct stat *st, struct bs_error *e)
{
	if (st->st_dev != file->device || st->st_ino != file->number ||
	    st->st_mtim.tv_sec != file->mtime.tv_sec || st->st_mtim.tv_nsec != file->mtime.tv_nsec)
		return BS_FAIL_TROUBLE(e, "%s: changed while it was read", file->path);
	return 0;
}

static int read_host(const struct bs_inode *inode, bs_piece_fn *take, void *context,
                     struct bs_error *e)
{
	const struct bs_host_file *file = inode->host;
	/* O_NONBLOCK, lest a FIFO have taken the file's place. */
	struct bs_input in = {
		.name = file->path,
		.fd = open(file->path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK),
		.seekable = true,
		.size = inode->size,
		.mtime = file->mtime,
	};
	struct stat st;

	in.open = in.fd >= 0;
	if (!in.open || fstat(in.fd, &st) != 0)
		BS_FAIL_ERRNO(e, "%s: cannot open", file->path);
	else if (bs_inode_check_host(file, &st, e) == 0 &&
	         pass(&in, 0, inode->size, take, context, e) == 0)
		bs_input_unchanged(&in, e);
	bs_input_close(&in);
	return bs_failed(e) ? -1 : 0;
}

struct tail {
	uint64_t skip;
	bs_piece_fn *take;
	void *context;
};

static int pass_tail(void *context, const struct bs_piece *piece, struct bs_error *e)
{
	struct tail *tail = context;
	const uint64_t skip = tail->skip < piece->range.len ? tail->skip : piece->range.len;
	const struct bs_piece rest = {
		piece->memory != NULL ? (const char *)piece->memory + skip : NULL,
		{ piece->range.input, piece->range.offset + skip, piece->range.len - skip },
	};

	tail->skip -= skip;
	return rest.range.len == 0 ? 0 : tail->take(tail->context, &rest, e);
}

static int read_edited(const struct bs_inode *inode, bs_piece_fn *take, void *context,
                       struct bs_error *e)
{
	const struct bs_span head = inode->edited.head;

	if (take(context, &(struct bs_piece){ head.data, { .len = head.len } }, e) < 0)
		return -1;
	return bs_inode_read(inode->edited.rest, pass_tail,
	                     &(struct tail){ head.len, take, context }, e);
}

struct bs_inode *bs_inode_with_head(const struct bs_inode *inode, struct bs_span head,
                                    struct bs_arena *arena, struct bs_error *e)
{
	struct bs_inode *copy = bs_arena_alloc(arena, 1, sizeof(*copy), e);

	head.data = bs_arena_copy(arena, head.data, head.len, e);
	if (copy == NULL || head.data == NULL)
		return NULL;
	*copy = *inode;
	copy->where = BS_DATA_EDITED;
	copy->edited.head = head;
	copy->edited.rest = inode;
	return copy;
}

int bs_inode_read(const struct bs_inode *inode, bs_piece_fn *take, void *context,
                  struct bs_error *e)
{
	if (inode->size == 0)
		return 0;
	switch (inode->where) {
	case BS_DATA_STORED:
		return pass(inode->stored.input, inode->stored.offset, inode->size, take, context,
		            e);
	case BS_DATA_SPARSE:
		return read_sparse(inode, take, context, e);
	case BS_DATA_HOST:
		return read_host(inode, take, context, e);
	case BS_DATA_EDITED:
		return read_edited(inode, take, context, e);
	default:
		return take(context, &(struct bs_piece){ inode->memory, { .len = inode->size } },
		            e);
	}
}

int bs_inode_read_piece(const struct bs_piece *piece, uint64_t offset, void *out, size_t len,
                        struct bs_error *e)
{
	const struct bs_range *range = &piece->range;

	if (range->input != NULL)
		return bs_input_pread(range->input, out, len, range->offset + offset, e);
	if (piece->memory != NULL)
		memcpy(out, (const char *)piece->memory + offset, len);
	else
		memset(out, 0, len);
	return 0;
}

struct window {
	uint64_t skip;
	uint8_t *out;
	size_t left;
};

static int fill_window(void *context, const struct bs_piece *piece, struct bs_error *e)
{
	struct window *w = context;
	const uint64_t from = w->skip < piece->range.len ? w->skip : piece->range.len;
	const size_t len =
		piece->range.len - from < w->left ? (size_t)(piece->range.len - from) : w->left;

	if (len > 0 && bs_inode_read_piece(piece, from, w->out, len, e) < 0)
		return -1;
	*w = (struct window){ w->skip - from, w->out + len, w->left - len };
	return 0;
}

int bs_inode_peek(const struct bs_inode *inode, uint64_t offset, void *out, size_t len,
                  struct bs_error *e)
{
	struct window window = { offset, memset(out, 0, len), len };

	return bs_inode_read(inode, fill_window, &window, e);
}

static int append_piece(void *context, const struct bs_piece *piece, struct bs_error *e)
{
	const size_t len = (size_t)piece->range.len;
	uint8_t *room = bs_put_zeros(context, len);

	return room == NULL ? -1 : bs_inode_read_piece(piece, 0, room, len, e);
}

int bs_inode_load(const struct bs_inode *inode, const char *name, struct bs_buf *out,
                  struct bs_error *e)
{
	char limit[BS_NUMBER_TEXT];

	out->err = e;
	if (inode->size > BS_TEXT_LIMIT)
		return BS_FAIL(e, "%s: larger than the limit of %s", name,
		               bs_size_text(limit, BS_TEXT_LIMIT));
	return bs_inode_read(inode, append_piece, out, e);
}

int bs_inode_note_xattr(struct bs_inode *inode, const char *name, struct bs_span value,
                        struct bs_arena *arena, struct bs_error *e)
{
	struct bs_inode_xattrs *xattrs = inode->xattrs;

	/* Every file of an SELinux machine has a label, which means nothing elsewhere. */
	if (strcmp(name, "security.selinux") == 0)
		return 0;
	if (xattrs == NULL)
		xattrs = inode->xattrs = bs_arena_alloc(arena, 1, sizeof(*xattrs), e);
	if (xattrs != NULL && strcmp(name, BS_XATTR_CAPABILITY) == 0) {
		xattrs->capable = true;
		if (value.len <= BS_XATTR_CAPABILITY_MAX)
			xattrs->capability =
				(struct bs_span){ bs_arena_copy(arena, value.data, value.len, e),
				                  value.len };
	} else if (xattrs != NULL && xattrs->other == NULL) {
		xattrs->other = bs_arena_strdup(arena, name, e);
	}
	return bs_failed(e) ? -1 : 0;
}

/*
 * The first word holds a flag and the revision, of which an overlay takes the second and the third.
 * The third adds the user who must be root for it to count, and an enclave has no user namespace.
 */
struct bs_span bs_inode_capability(const struct bs_inode *inode)
{
	const struct bs_span none = { 0 };
	const struct bs_span value = inode->xattrs != NULL ? inode->xattrs->capability : none;
	const size_t short_len = BS_XATTR_CAPABILITY_MAX - 4;

	if (!S_ISREG(inode->mode) ||
	    (value.len != short_len && value.len != BS_XATTR_CAPABILITY_MAX) ||
	    bs_load_le(value.data, 4) >> 1 != (value.len == short_len ? 2U : 3U) << 23 ||
	    !bs_all_bytes(value.data + short_len, value.len - short_len, 0))
		return none;
	return value;
}
