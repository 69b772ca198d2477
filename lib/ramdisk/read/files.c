#include "ramdisk/read/files.h"

#include <stdlib.h>

#include "core/name-hash.h"

#define FIRST_SLOTS 64

uint32_t bs_kernel_files_count(struct bs_kernel_files *tree, struct bs_error *e)
{
	if (tree->entries < BS_KERNEL_MAX_ENTRIES)
		return ++tree->entries;
	BS_FAIL_TROUBLE(e, "%s: the ramdisks have over %d entries", tree->name,
	                BS_KERNEL_MAX_ENTRIES);
	return 0;
}

/* Room for `head` bytes, and after them for a string of `len`. */
static void *take(struct bs_kernel_files *tree, size_t head, size_t len, struct bs_error *e)
{
	tree->name_bytes += len + 1;
	if (tree->name_bytes <= BS_KERNEL_MAX_NAME_BYTES)
		return bs_arena_take(&tree->arena, head + len + 1,
		                     head == 0 ? 1 : _Alignof(struct bs_kernel_file), e);
	BS_FAIL_TROUBLE(e, "%s: the names in the ramdisks take over 1 GiB", tree->name);
	return NULL;
}

char *bs_kernel_files_room(struct bs_kernel_files *tree, size_t len, struct bs_error *e)
{
	return take(tree, 0, len, e);
}

const char *bs_kernel_files_text(struct bs_kernel_files *tree, const char *text, struct bs_error *e)
{
	const size_t len = strlen(text);
	char *copy = bs_kernel_files_room(tree, len, e);

	return copy == NULL ? NULL : memcpy(copy, text, len + 1);
}

/* The slot that has the name, or else the empty one that it would take. */
static uint32_t *slot_of(const struct bs_kernel_files *tree, const struct bs_kernel_file *dir,
                         const char *name, size_t len)
{
	for (uint64_t hash = bs_name_hash(tree->seed, dir, name, len);; hash++) {
		uint32_t *slot = &tree->index[hash & (tree->slots - 1)];
		const struct bs_kernel_file *file = *slot == 0 ? NULL : tree->files[*slot - 1];

		if (file == NULL || (file->parent == dir && strncmp(file->name, name, len) == 0 &&
		                     file->name[len] == '\0'))
			return slot;
	}
}

/* The old index goes first, since `files` is enough to make the new one. */
static int grow_index(struct bs_kernel_files *tree, struct bs_error *e)
{
	free(tree->index);
	tree->slots = tree->slots == 0 ? FIRST_SLOTS : tree->slots * 2;
	tree->index = bs_alloc(tree->slots, sizeof(*tree->index), e);
	if (tree->index == NULL)
		return -1;
	for (uint32_t i = 0; i < tree->count; i++) {
		const struct bs_kernel_file *file = tree->files[i];

		*slot_of(tree, file->parent, file->name, strlen(file->name)) = i + 1;
	}
	return 0;
}

struct bs_kernel_file *bs_kernel_files_find(const struct bs_kernel_files *tree,
                                            const struct bs_kernel_file *dir, const char *name,
                                            size_t len)
{
	const uint32_t slot = tree->index == NULL ? 0 : *slot_of(tree, dir, name, len);

	return slot == 0 ? NULL : tree->files[slot - 1];
}

struct bs_kernel_file *bs_kernel_files_name(struct bs_kernel_files *tree,
                                            struct bs_kernel_file *dir, const char *name,
                                            size_t len, struct bs_error *e)
{
	struct bs_kernel_file *file, **last;
	uint32_t *slot;

	if (bs_failed(e) || (tree->count >= tree->slots / 3 * 2 && grow_index(tree, e) < 0))
		return NULL;
	slot = slot_of(tree, dir, name, len);
	if (*slot != 0)
		return tree->files[*slot - 1];
	file = take(tree, offsetof(struct bs_kernel_file, name), len, e);
	last = file == NULL ? NULL
	                    : bs_append(NULL, &tree->files, &tree->count,
	                                sizeof(struct bs_kernel_file *), e);
	if (last == NULL)
		return NULL;
	file->parent = dir;
	memcpy(file->name, name, len);
	*last = file;
	*slot = (uint32_t)tree->count;
	return file;
}

static const char *own_path(struct bs_kernel_files *tree, const struct bs_kernel_file *dir,
                            struct bs_error *e)
{
	const char *above = bs_kernel_file_dir(dir);
	char *path;

	if (!tree->with_paths || dir->parent == NULL)
		return "";
	path = bs_kernel_files_room(tree, strlen(above) + 1 + strlen(dir->name), e);
	if (path != NULL)
		stpcpy(stpcpy(stpcpy(path, above), "/"), dir->name);
	return path;
}

static struct bs_kernel_inode *attach(struct bs_kernel_file *file, struct bs_kernel_inode *inode)
{
	file->inode = inode;
	if (file->parent != NULL)
		file->parent->inode->dir.children++;
	return inode;
}

struct bs_kernel_inode *bs_kernel_files_create(struct bs_kernel_files *tree,
                                               struct bs_kernel_file *file, uint32_t mode,
                                               struct bs_error *e)
{
	struct bs_kernel_inode *inode =
		file == NULL ? NULL
			     : bs_arena_take(&tree->arena, sizeof(*inode),
	                                     _Alignof(struct bs_kernel_inode), e);

	if (inode == NULL || (S_ISDIR(mode) && (inode->dir.path = own_path(tree, file, e)) == NULL))
		return NULL;
	inode->mode = mode;
	file->position = 0;
	return attach(file, inode);
}

struct bs_kernel_inode *bs_kernel_files_link(struct bs_kernel_files *tree,
                                             struct bs_kernel_file *file,
                                             struct bs_kernel_inode *inode, struct bs_error *e)
{
	return file == NULL || bs_kernel_files_extra(tree, inode, e) == NULL ? NULL
	                                                                     : attach(file, inode);
}

struct bs_kernel_extra *bs_kernel_files_extra(struct bs_kernel_files *tree,
                                              struct bs_kernel_inode *inode, struct bs_error *e)
{
	if (inode->extra == NULL)
		inode->extra = bs_arena_alloc(&tree->arena, 1, sizeof(*inode->extra), e);
	return inode->extra;
}

int bs_kernel_files_start(struct bs_kernel_files *tree, bool with_paths, struct bs_error *e)
{
	tree->with_paths = with_paths;
	tree->seed = bs_name_hash_seed();
	tree->root = bs_kernel_files_name(tree, NULL, "", 0, e);
	return bs_kernel_files_create(tree, tree->root, S_IFDIR, e) == NULL ? -1 : 0;
}

/* A path, read a byte at a time. */
struct reader {
	const char *at, *name; /* `name` is NULL once it is being read */
};

static int next_byte(struct reader *r)
{
	if (*r->at != '\0' || r->name == NULL)
		return (uint8_t)*r->at++;
	*r = (struct reader){ r->name, NULL };
	return '/';
}

int bs_kernel_file_compare(const struct bs_kernel_file *a, const struct bs_kernel_file *b)
{
	struct reader left = { bs_kernel_file_dir(a), a->name };
	struct reader right = { bs_kernel_file_dir(b), b->name };
	int x, y;

	if (left.at == right.at || strcmp(left.at, right.at) == 0)
		return strcmp(a->name, b->name);
	do {
		x = next_byte(&left);
		y = next_byte(&right);
	} while (x == y && x != '\0');
	return x - y;
}

static int by_path(const void *a, const void *b)
{
	return bs_kernel_file_compare(*(struct bs_kernel_file *const *)a,
	                              *(struct bs_kernel_file *const *)b);
}

void bs_kernel_files_sort(struct bs_kernel_files *tree)
{
	struct bs_kernel_file **files = tree->files;
	size_t count = 0;

	free(tree->index);
	tree->index = NULL;
	for (size_t i = 0; i < tree->count; i++)
		if (files[i]->inode != NULL && files[i]->position != 0)
			files[count++] = files[i];
	tree->count = count;
	qsort(files, count, sizeof(struct bs_kernel_file *), by_path);
	for (size_t i = count; i-- > 0;)
		if (files[i]->inode->extra != NULL)
			files[i]->inode->extra->first = files[i];
}

struct bs_kernel_extra bs_kernel_file_extra(const struct bs_kernel_file *file)
{
	return file->inode->extra != NULL ? *file->inode->extra : (struct bs_kernel_extra){ 0 };
}

const struct bs_kernel_file *bs_kernel_file_first(const struct bs_kernel_file *file)
{
	return file->inode->extra != NULL ? file->inode->extra->first : file;
}

void bs_kernel_files_free(struct bs_kernel_files *tree)
{
	free(tree->files);
	free(tree->dropped);
	free(tree->index);
	bs_arena_free(&tree->arena);
}
