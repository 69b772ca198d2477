#include "ramdisk/read/kernel-tree.h"

#include <limits.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "core/memory.h"
#include "core/system.h"
#include "crypto/digest.h"
#include "ramdisk/read/path.h"
#include "ramdisk/read/root-image.h"

#define TEXT_LIMIT 16384

/* The first name of a set of hard links. */
struct link {
	struct link_key {
		uint64_t archive;
		uint32_t major, minor, inode, type;
	} key;
	const char *name;
};

/* Where a path leads: to a name in `dir`, which `file` has if it was ever used. */
struct place {
	struct bs_kernel_file *dir, *file;
	const char *name;
	size_t name_len;
};

struct bs_kernel_tree {
	bool whole;    /* else it keeps only what decides whether an entry is dropped */
	bool weighing; /* and the root image, for the memory that it needs */
	bs_scan_lost_fn *lost;
	void *context;
	const struct bs_scan_visitor *watcher;
	const struct bs_scan_input *input;
	struct bs_kernel_files files;
	struct bs_root_images images;
	void *links; /* for tsearch */
	struct bs_hasher *hasher;
	struct bs_kernel_inode *writing;
	char *text;
	size_t text_len;
};

static int compare_links(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct link_key));
}

/* Follows symbolic links in all but the last component. Returns NULL, or why there is no place. */
static const char *locate(struct bs_kernel_tree *tree, const char *path, struct place *place)
{
	size_t end = strlen(path), start;

	*place = (struct place){ 0 };
	while (end > 0 && path[end - 1] == '/')
		end--;
	for (start = end; start > 0 && path[start - 1] != '/';)
		start--;
	place->dir = bs_kernel_path_follow(&tree->files, tree->files.root, path, start);
	if (bs_kernel_file_type(place->dir) != S_IFDIR)
		return tree->whole ? "its directory does not exist"
		                   : "no entry for its directory comes before it";
	place->name = path + start;
	place->name_len = end - start;
	place->file = bs_kernel_path_step(&tree->files, place->dir, place->name, place->name_len);
	return place->name_len > NAME_MAX ? "its name is longer than 255 bytes" : NULL;
}

/* A directory goes only if it is empty, and was not reached as "." or "..". */
static void remove_file(const struct place *place)
{
	struct bs_kernel_file *file = place->file;
	const uint32_t type = bs_kernel_file_type(file);

	if (type == 0 || (type == S_IFDIR && file->inode->dir.children > 0) ||
	    file->parent != place->dir)
		return;
	place->dir->inode->dir.children--;
	file->inode = NULL;
}

static int note_dropped(void *context, const char *name, const char *why, struct bs_error *e)
{
	struct bs_kernel_tree *tree = context;
	const struct bs_dropped_entry entry = { bs_kernel_files_text(&tree->files, name, e),
		                                bs_kernel_files_text(&tree->files, why, e) };
	struct bs_dropped_entry *slot =
		bs_failed(e) ? NULL
			     : BS_APPEND(NULL, tree->files.dropped, tree->files.dropped_count, e);

	if (slot == NULL)
		return -1;
	*slot = entry;
	return 0;
}

/* The name under which this entry's file came before, or else NULL, and this one is recorded. */
static const char *earlier_name(struct bs_kernel_tree *tree, const struct bs_scan_entry *entry,
                                struct bs_error *e)
{
	const struct link_key key = { entry->archive, entry->dev_major, entry->dev_minor,
		                      entry->inode, entry->mode & S_IFMT };
	struct link *const *found, *link;

	if (entry->nlink < 2 || S_ISDIR(entry->mode) || S_ISLNK(entry->mode))
		return NULL;
	found = tfind(&key, &tree->links, compare_links);
	if (found != NULL)
		return (*found)->name;
	link = bs_arena_alloc(&tree->files.arena, 1, sizeof(*link), e);
	if (link == NULL)
		return NULL;
	*link = (struct link){ key, bs_kernel_files_text(&tree->files, entry->name, e) };
	if (tsearch(link, &tree->links, compare_links) == NULL)
		BS_FAIL_TROUBLE(e, "out of memory");
	return NULL;
}

/*
 * Clears the way for an entry, and finds the file that it is a hard link to, if any.
 * Returns NULL, or why the entry cannot be made.
 */
static const char *prepare(struct bs_kernel_tree *tree, const struct bs_scan_entry *entry,
                           struct place *place, struct bs_kernel_inode **original,
                           struct bs_error *e)
{
	const uint32_t type = entry->mode & S_IFMT;
	const char *earlier = earlier_name(tree, entry, e), *why = locate(tree, entry->name, place);
	struct place first;

	if (why != NULL)
		return why;
	if (type != S_IFDIR && place->name[place->name_len] == '/')
		return "its name ends in a slash";
	if (bs_kernel_file_type(place->file) != type || type == S_IFLNK || earlier != NULL)
		remove_file(place);
	if (type != S_IFDIR && bs_kernel_file_type(place->file) == S_IFDIR)
		return "a directory that is not empty has its name";
	if (earlier == NULL)
		return NULL;
	if (locate(tree, earlier, &first) != NULL || bs_kernel_file_type(first.file) != type)
		return "the file that it is a hard link to is gone";
	*original = first.file->inode;
	return NULL;
}

/* The kernel sets the times of directories at the end, in reverse, so there the first counts. */
static void set_attributes(struct bs_kernel_inode *inode, const struct bs_scan_entry *entry,
                           bool named_before)
{
	inode->mode = S_ISLNK(entry->mode) ? S_IFLNK | 0777 : entry->mode & (S_IFMT | 07777);
	inode->uid = entry->uid;
	inode->gid = entry->gid;
	if (!S_ISDIR(entry->mode) || !named_before)
		inode->mtime = entry->mtime;
}

static bool is_at_top(const struct bs_kernel_file *file, const char *name)
{
	return file->parent != NULL && file->parent->parent == NULL &&
	       strcmp(file->name, name) == 0;
}

static bool describes_command(const struct bs_kernel_file *file)
{
	return is_at_top(file, "cmd") || is_at_top(file, "env") || is_at_top(file, "user") ||
	       is_at_top(file, "workdir");
}

/* Any file can get that name through a link, but the init takes none from inside /rootfs. */
static bool may_be_root_image(const struct bs_kernel_file *file, uint32_t names)
{
	while (file->parent->parent != NULL)
		file = file->parent;
	return names > 1 || !is_at_top(file, BS_ROOT_IMAGE_PLACE);
}

static int start_writing(struct bs_kernel_tree *tree, const struct bs_kernel_file *file,
                         const struct bs_scan_entry *entry, struct bs_error *e)
{
	struct bs_kernel_inode *inode = file->inode;
	const uint32_t size = entry->size;

	tree->writing = tree->whole ? inode : NULL;
	inode->size = size;
	tree->text = NULL;
	tree->text_len = 0;
	if (size <= TEXT_LIMIT && describes_command(file) &&
	    bs_kernel_files_extra(&tree->files, inode, e) != NULL)
		tree->text = bs_kernel_files_room(&tree->files, size, e);
	if (inode->extra != NULL)
		*inode->extra = (struct bs_kernel_extra){ .text = tree->text };
	bs_root_images_begin(&tree->images, may_be_root_image(file, entry->nlink) ? inode : NULL);
	return bs_failed(e) ? -1 : 0;
}

/* Gives a vacant place to `original`, or to a new file if that is NULL. */
static struct bs_kernel_inode *create(struct bs_kernel_tree *tree, struct place *place,
                                      const struct bs_scan_entry *entry,
                                      struct bs_kernel_inode *original, struct bs_error *e)
{
	struct bs_kernel_files *files = &tree->files;
	struct bs_kernel_inode *inode;

	if (place->file == NULL)
		place->file =
			bs_kernel_files_name(files, place->dir, place->name, place->name_len, e);
	if (original != NULL)
		return bs_kernel_files_link(files, place->file, original, e);
	inode = bs_kernel_files_create(files, place->file, entry->mode & S_IFMT, e);
	if (inode == NULL)
		return NULL;
	if (S_ISCHR(entry->mode) || S_ISBLK(entry->mode)) {
		inode->device.major = entry->rdev_major;
		inode->device.minor = entry->rdev_minor;
	}
	if (!S_ISLNK(entry->mode))
		return inode;
	inode->target = bs_kernel_files_text(files, entry->target, e);
	if (inode->target == NULL)
		remove_file(place);
	return place->file->inode;
}

static bool names_root_image(const struct place *place)
{
	return place->dir->parent == NULL && place->name_len == strlen(BS_SQUASHFS_NAME) &&
	       memcmp(place->name, BS_SQUASHFS_NAME, place->name_len) == 0;
}

/* Most entries are files with one name, and matter only in that their directory is not empty. */
static bool matters(const struct bs_scan_entry *entry, const struct place *place)
{
	return S_ISDIR(entry->mode) || S_ISLNK(entry->mode) || entry->nlink > 1 ||
	       place->file != NULL || names_root_image(place);
}

static int on_entry(void *context, const struct bs_scan_entry *entry, struct bs_error *e)
{
	struct bs_kernel_tree *tree = context;
	struct bs_kernel_inode *original = NULL, *inode;
	struct place place;
	const char *why = prepare(tree, entry, &place, &original, e);
	uint32_t position;

	if (bs_failed(e))
		return -1;
	if (why == NULL && !tree->whole && !matters(entry, &place)) {
		place.dir->inode->dir.children++;
		return BS_SCAN_SKIP;
	}
	tree->files.name = tree->input->name;
	position = bs_kernel_files_count(&tree->files, e);
	if (position == 0 || (why != NULL && tree->lost(tree->context, entry->name, why, e) < 0))
		return -1;
	if (why != NULL)
		return tree->whole ? BS_SCAN_SKIP : BS_SCAN_DISCOUNT;

	if (original == NULL && bs_kernel_file_type(place.file) != 0)
		inode = place.file->inode; /* changed in place, under all its names */
	else
		inode = create(tree, &place, entry, original, e);
	if (inode == NULL)
		return -1;
	if (original == NULL || S_ISREG(entry->mode))
		set_attributes(inode, entry, place.file->position != 0);
	place.file->position = position;
	/* A further hard link without data leaves the contents as they are. */
	if (!S_ISREG(entry->mode) || (original != NULL && entry->size == 0) ||
	    !(tree->whole || (tree->weighing && names_root_image(&place))))
		return BS_SCAN_SKIP;
	return start_writing(tree, place.file, entry, e);
}

/* Turns the pending error into a warning, since only a figure depends on it. */
static void give_up_weighing(struct bs_kernel_tree *tree, struct bs_error *e)
{
	bs_warn(e, "%s, so the root image's files in /tmp and /run are not counted", e->msg);
	bs_error_clear(e);
	bs_root_images_begin(&tree->images, NULL);
	tree->weighing = false;
}

static int on_data(void *context, struct bs_span block, struct bs_error *e)
{
	struct bs_kernel_tree *tree = context;

	if (tree->writing != NULL) {
		bs_hasher_update(tree->hasher, block.data, block.len);
		if (tree->text != NULL && block.len <= tree->writing->size - tree->text_len) {
			memcpy(tree->text + tree->text_len, block.data, block.len);
			tree->text_len += block.len;
		}
	}
	if (bs_root_images_feed(&tree->images, &tree->files, block, e) < 0 && !tree->whole)
		give_up_weighing(tree, e);
	return bs_failed(e) ? -1 : 0;
}

static int on_end(void *context, struct bs_error *e)
{
	struct bs_kernel_tree *tree = context;
	struct bs_kernel_inode *inode = tree->writing;

	tree->writing = NULL;
	return inode == NULL ? 0 : bs_hasher_final(tree->hasher, inode->sha256, e);
}

static int on_lost(void *context, const char *name, const char *why, struct bs_error *e)
{
	const struct bs_kernel_tree *tree = context;

	return tree->lost(tree->context, name, why, e);
}

/* With what the kernel has before any ramdisk. These are listed only if an entry names them too. */
static struct bs_kernel_tree *new_tree(bool whole, struct bs_error *e)
{
	static const char *const names[] = { "dev", "root" };
	struct bs_kernel_tree *tree = bs_alloc(1, sizeof(*tree), e);

	if (tree == NULL)
		return NULL;
	tree->whole = whole;
	tree->lost = note_dropped;
	tree->context = tree;
	bs_kernel_files_start(&tree->files, whole, e);
	for (size_t i = 0; i < BS_COUNT(names); i++) {
		struct bs_kernel_file *dir = bs_kernel_files_name(&tree->files, tree->files.root,
		                                                  names[i], strlen(names[i]), e);

		bs_kernel_files_create(&tree->files, dir, S_IFDIR, e);
	}
	tree->hasher = whole ? bs_hasher_new(BS_SHA256, e) : NULL;
	if (!bs_failed(e))
		return tree;
	bs_kernel_tree_free(tree);
	return NULL;
}

struct bs_kernel_tree *bs_kernel_tree_create(struct bs_error *e)
{
	return new_tree(true, e);
}

/* Only the whole tree has the data of an image that was stored under another name. */
static int open_root_image(struct bs_kernel_tree *tree, struct bs_scan_result *result,
                           struct bs_error *e)
{
	const struct bs_kernel_file *image = bs_root_image_find(&tree->files);

	if (image == NULL ||
	    !(tree->whole || (tree->weighing && is_at_top(image, BS_SQUASHFS_NAME))))
		return 0;
	if (bs_root_image_mount(&tree->files, image, result, e) < 0 && result->unsupported &&
	    !tree->whole)
		give_up_weighing(tree, e);
	return bs_failed(e) ? -1 : 0;
}

int bs_kernel_tree_unpack(struct bs_kernel_tree *tree, const struct bs_scan_input *input,
                          struct bs_scan_result *result, struct bs_error *e)
{
	const struct bs_scan_visitor visitor = { on_entry, on_data, on_end, on_lost, tree };

	tree->input = input;
	tree->files.name = input->name;
	return bs_scan_read(input, &visitor, result, e) < 0 ? -1 : open_root_image(tree, result, e);
}

static int watch_entry(void *context, const struct bs_scan_entry *entry, struct bs_error *e)
{
	const struct bs_kernel_tree *tree = context;
	const int verdict = on_entry(context, entry, e);

	return verdict == BS_SCAN_SKIP ? tree->watcher->entry(tree->context, entry, e) : verdict;
}

static int watch_data(void *context, struct bs_span block, struct bs_error *e)
{
	const struct bs_kernel_tree *tree = context;

	return tree->watcher->data(tree->context, block, e);
}

static int watch_end(void *context, struct bs_error *e)
{
	const struct bs_kernel_tree *tree = context;

	return tree->watcher->end(tree->context, e);
}

int bs_kernel_tree_watch(const struct bs_scan_input *input, const struct bs_scan_visitor *watcher,
                         struct bs_scan_result *result, struct bs_error *e)
{
	struct bs_kernel_tree *tree = new_tree(false, e);
	const struct bs_scan_visitor visitor = { watch_entry, watch_data, watch_end, on_lost,
		                                 tree };

	*result = (struct bs_scan_result){ 0 };
	if (tree == NULL)
		return -1;
	tree->input = input;
	tree->files.name = input->name;
	tree->watcher = watcher;
	tree->lost = watcher->lost;
	tree->context = watcher->context;
	bs_scan_read(input, &visitor, result, e);
	bs_kernel_tree_free(tree);
	return bs_failed(e) ? -1 : 0;
}

int bs_kernel_tree_check(const struct bs_scan_input *input, bs_scan_lost_fn *lost, void *context,
                         struct bs_scan_result *result, struct bs_error *e)
{
	struct bs_kernel_tree *tree = new_tree(false, e);

	*result = (struct bs_scan_result){ 0 };
	if (tree == NULL)
		return -1;
	tree->weighing = true;
	tree->lost = lost;
	tree->context = context;
	bs_kernel_tree_unpack(tree, input, result, e);
	bs_kernel_tree_free(tree);
	return bs_failed(e) ? -1 : 0;
}

const struct bs_kernel_files *bs_kernel_tree_finish(struct bs_kernel_tree *tree, struct bs_error *e)
{
	if (on_end(tree, e) < 0)
		return NULL;
	bs_kernel_files_sort(&tree->files);
	return &tree->files;
}

void bs_kernel_tree_free(struct bs_kernel_tree *tree)
{
	if (tree == NULL)
		return;
	bs_system_free_tree(tree->links);
	bs_hasher_free(tree->hasher);
	bs_root_images_free(&tree->images);
	bs_kernel_files_free(&tree->files);
	free(tree);
}
