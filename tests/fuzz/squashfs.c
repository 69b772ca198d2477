/* A SquashFS image is walked: each directory must come first, and each file give its whole size. */
#include "harness.h"
#include "ramdisk/squashfs/read.h"

#define MAX_SIZE ((uint64_t)16 << 20)

struct state {
	char directory, other; /* their addresses are the handles */
	uint64_t left;
};

static int on_entry(void *state, const struct bs_squashfs_entry *entry, void **handle,
                    struct bs_error *e)
{
	struct state *s = state;

	(void)e;
	if (s->left != 0 || (entry->dir != NULL && entry->dir != &s->directory) ||
	    entry->same_as == &s->directory || strchr(entry->name, '/') != NULL ||
	    (entry->target != NULL) != S_ISLNK(entry->mode))
		abort();
	for (size_t i = 0; i < entry->xattr_count; i++)
		fprintf(fuzz_sink(), "%s%.*s", entry->xattrs[i].name,
		        BS_SPAN_ARGS(entry->xattrs[i].value));
	s->left = entry->linked ? 0 : entry->size;
	*handle = S_ISDIR(entry->mode) ? &s->directory : &s->other;
	return 0;
}

static int on_data(void *state, void *handle, struct bs_span block, struct bs_error *e)
{
	struct state *s = state;

	(void)e;
	if (handle != &s->other || block.len > s->left || (block.len == 0 && s->left != 0))
		abort();
	if (block.len > 0)
		fputc(block.data[0] ^ block.data[block.len - 1], fuzz_sink());
	s->left -= block.len;
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bs_error e = { 0 };
	struct state state = { 0 };
	struct bs_input in;
	struct bs_squashfs_walk walk = { { &in, 0, size }, MAX_SIZE, on_entry,
		                         on_data,          &state,   false };

	if (bs_input_open(&in, fuzz_path(data, size), &e) < 0)
		abort();
	bs_squashfs_read(&walk, &e);
	bs_input_close(&in);
	return 0;
}
