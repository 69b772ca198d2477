#include "ramdisk/read/root-image.h"

#include "crypto/digest.h"
#include "oci/scratch.h"
#include "ramdisk/read/path.h"
#include "ramdisk/squashfs/read.h"

struct graft {
	struct bs_kernel_files *tree;
	struct bs_kernel_file *place;
	struct bs_hasher *hasher;
};

void bs_root_images_begin(struct bs_root_images *images, struct bs_kernel_inode *inode)
{
	images->candidate = inode;
	images->head_len = 0;
}

static int keep(struct bs_root_images *images, const void *data, size_t len, struct bs_error *e)
{
	images->candidate->extra->image.len += len;
	return len == 0 ? 0 : bs_scratch_append(&images->scratch, data, len, e);
}

static int judge_head(struct bs_root_images *images, struct bs_kernel_files *tree,
                      struct bs_error *e)
{
	struct bs_input *scratch = &images->scratch;

	if (bs_squashfs_codec((struct bs_span){ images->head, images->head_len }) ==
	    BS_CODEC_NONE) {
		images->candidate = NULL;
		return 0;
	}
	if ((!scratch->open && bs_scratch_open(scratch, e) < 0) ||
	    bs_kernel_files_extra(tree, images->candidate, e) == NULL)
		return -1;
	images->candidate->extra->image = (struct bs_range){ scratch, scratch->size, 0 };
	return keep(images, images->head, images->head_len, e);
}

int bs_root_images_feed(struct bs_root_images *images, struct bs_kernel_files *tree,
                        struct bs_span block, struct bs_error *e)
{
	size_t used = 0;

	if (images->candidate != NULL && images->head_len < sizeof(images->head)) {
		while (used < block.len && images->head_len < sizeof(images->head))
			images->head[images->head_len++] = block.data[used++];
		if (images->head_len < sizeof(images->head))
			return 0;
		if (judge_head(images, tree, e) < 0)
			return -1;
	}
	return images->candidate == NULL ? 0 : keep(images, block.data + used, block.len - used, e);
}

void bs_root_images_free(struct bs_root_images *images)
{
	bs_input_close(&images->scratch);
}

static int copy_xattrs(struct bs_kernel_files *tree, const struct bs_squashfs_entry *entry,
                       struct bs_kernel_inode *inode, struct bs_error *e)
{
	struct bs_kernel_extra *extra = bs_kernel_files_extra(tree, inode, e);

	if (extra != NULL)
		extra->xattrs =
			bs_arena_alloc(&tree->arena, entry->xattr_count, sizeof(*extra->xattrs), e);
	for (size_t i = 0; extra != NULL && extra->xattrs != NULL && i < entry->xattr_count; i++) {
		const struct bs_span value = entry->xattrs[i].value;
		const char *name = bs_kernel_files_text(tree, entry->xattrs[i].name, e);
		char *copy = bs_kernel_files_room(tree, value.len, e);

		if (name == NULL || copy == NULL)
			return -1;
		extra->xattrs[extra->xattr_count++] = (struct bs_kernel_xattr){
			name, { memcpy(copy, value.data, value.len), value.len }
		};
	}
	return bs_failed(e) ? -1 : 0;
}

static int describe(struct bs_kernel_files *tree, const struct bs_squashfs_entry *entry,
                    struct bs_kernel_inode *inode, struct bs_error *e)
{
	inode->mode = entry->mode;
	inode->uid = entry->uid;
	inode->gid = entry->gid;
	inode->mtime = entry->mtime;
	inode->size = entry->size;
	if (S_ISCHR(entry->mode) || S_ISBLK(entry->mode)) {
		inode->device.major = entry->major;
		inode->device.minor = entry->minor;
	}
	if (S_ISLNK(entry->mode) &&
	    (inode->target = bs_kernel_files_text(tree, entry->target, e)) == NULL)
		return -1;
	return entry->xattr_count > 0 ? copy_xattrs(tree, entry, inode, e) : 0;
}

static int list_entry(void *graft, const struct bs_squashfs_entry *entry, void **handle,
                      struct bs_error *e)
{
	const struct graft *g = graft;
	const struct bs_kernel_file *first = entry->same_as, *dir = entry->dir;
	struct bs_kernel_file *file = g->place;

	/* A tmpfs takes no more entries than it has pages. */
	if (dir != NULL)
		dir->inode->dir.weight += bs_scan_memory_of(entry->size > 0 ? entry->size : 1);
	if (!g->tree->with_paths && first == NULL && !S_ISDIR(entry->mode) && !S_ISLNK(entry->mode))
		return 0;
	if (entry->dir != NULL)
		file = bs_kernel_files_name(g->tree, entry->dir, entry->name, strlen(entry->name),
		                            e);
	if (file == NULL || bs_kernel_files_count(g->tree, e) == 0)
		return -1;
	if (first != NULL)
		bs_kernel_files_link(g->tree, file, first->inode, e);
	else if (file->inode != NULL ||
	         bs_kernel_files_create(g->tree, file, entry->mode, e) != NULL)
		describe(g->tree, entry, file->inode, e);
	if (bs_failed(e))
		return -1;
	/* A regular file is listed once it has its digest. */
	if (first != NULL || !S_ISREG(entry->mode))
		file->position = BS_KERNEL_UNORDERED;
	*handle = file;
	return 0;
}

static int hash_data(void *graft, void *handle, struct bs_span block, struct bs_error *e)
{
	const struct graft *g = graft;
	struct bs_kernel_file *file = handle;

	if (block.len > 0) {
		bs_hasher_update(g->hasher, block.data, block.len);
		return 0;
	}
	file->position = BS_KERNEL_UNORDERED;
	return bs_hasher_final(g->hasher, file->inode->sha256, e);
}

/* `place` is an empty directory, or a name that has no file. */
static int read_into(const struct bs_kernel_file *image, struct bs_kernel_files *tree,
                     struct bs_kernel_file *place, struct bs_scan_result *result,
                     struct bs_error *e)
{
	struct graft graft = { tree, place, bs_hasher_new(BS_SHA256, e) };
	struct bs_squashfs_walk walk = {
		.image = bs_kernel_file_extra(image).image,
		.max_size = BS_SCAN_EXPANSION_MAX,
		.entry = list_entry,
		.data = hash_data,
		.context = &graft,
	};

	if (walk.image.input == NULL)
		BS_FAIL(e, "it is no SquashFS image");
	else if (graft.hasher != NULL)
		bs_squashfs_read(&walk, e);
	result->unsupported = walk.unsupported;
	bs_hasher_free(graft.hasher);
	return bs_failed(e) ? -1 : 0;
}

static struct bs_kernel_file *follow(const struct bs_kernel_files *tree,
                                     struct bs_kernel_file *root, const char *name)
{
	return bs_kernel_path_follow(tree, root, name, strlen(name));
}

/* The init copies the contents of /tmp and /run, unless they are links to the root. */
static uint64_t weigh_copies(const struct bs_kernel_files *tree, struct bs_kernel_file *root)
{
	const struct bs_kernel_file *tmp = follow(tree, root, "tmp");
	const struct bs_kernel_file *run = follow(tree, root, "run");
	uint64_t weight = 0;

	for (size_t i = 0; i < tree->count; i++) {
		const struct bs_kernel_file *dir = tree->files[i], *above = dir;

		if (bs_kernel_file_type(dir) != S_IFDIR)
			continue;
		while (above != NULL && above != tmp && above != run)
			above = above->parent;
		weight += above != NULL && above != root ? dir->inode->dir.weight : 0;
	}
	return weight;
}

const struct bs_kernel_file *bs_root_image_find(const struct bs_kernel_files *tree)
{
	const struct bs_kernel_file *image = follow(tree, tree->root, BS_SQUASHFS_NAME);

	return bs_kernel_file_type(image) != 0 ? image : NULL;
}

int bs_root_image_mount(struct bs_kernel_files *tree, const struct bs_kernel_file *image,
                        struct bs_scan_result *result, struct bs_error *e)
{
	struct bs_kernel_file *place = bs_kernel_files_name(tree, tree->root, BS_ROOT_IMAGE_PLACE,
	                                                    strlen(BS_ROOT_IMAGE_PLACE), e);

	if (place == NULL)
		return -1;
	if (place->inode != NULL && !S_ISDIR(place->inode->mode)) {
		BS_FAIL(e, "its place, /" BS_ROOT_IMAGE_PLACE ", is no directory");
	} else if (place->inode != NULL && place->inode->dir.children > 0) {
		bs_warn(e,
		        "%s: /" BS_SQUASHFS_NAME " is not opened, since /" BS_ROOT_IMAGE_PLACE
		        " is in use, which bootseal's init refuses",
		        tree->name);
	} else if (read_into(image, tree, place, result, e) == 0) {
		tree->root_image = image;
		result->memory += weigh_copies(tree, place);
	}
	if (e->status == BS_INVALID)
		bs_error_prefix(e, "%s: /" BS_SQUASHFS_NAME, tree->name);
	return bs_failed(e) ? -1 : 0;
}
