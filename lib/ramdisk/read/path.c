#include "ramdisk/read/path.h"

#include "oci/bounds.h"

/* A path while it is followed. */
struct trail {
	const struct bs_kernel_files *files;
	struct bs_kernel_file *root;
	unsigned links_left;
};

static struct bs_kernel_file *child(const struct trail *t, struct bs_kernel_file *dir,
                                    const char *name, size_t len)
{
	if (len == 0 || (len == 1 && name[0] == '.'))
		return dir;
	if (len == 2 && memcmp(name, "..", 2) == 0)
		return dir != t->root ? dir->parent : dir;
	return bs_kernel_files_find(t->files, dir, name, len);
}

/* The file that `len` bytes of `path` lead to from `at`, through every link, or NULL. */
static struct bs_kernel_file *walk(struct trail *t, struct bs_kernel_file *at, const char *path,
                                   size_t len)
{
	const char *end = path + len;

	if (len > 0 && path[0] == '/')
		at = t->root;
	while (path < end) {
		const size_t part = strcspn(path, "/");
		struct bs_kernel_file *dir = at;

		if (bs_kernel_file_type(dir) != S_IFDIR)
			return NULL;
		at = child(t, dir, path, part);
		if (bs_kernel_file_type(at) == S_IFLNK && t->links_left > 0) {
			t->links_left--;
			at = walk(t, dir, at->inode->target, strlen(at->inode->target));
		}
		path += part + (path + part < end ? 1 : 0);
	}
	return at;
}

struct bs_kernel_file *bs_kernel_path_follow(const struct bs_kernel_files *files,
                                             struct bs_kernel_file *root, const char *path,
                                             size_t len)
{
	return walk(&(struct trail){ files, root, BS_OCI_MAX_SYMLINKS }, root, path, len);
}

struct bs_kernel_file *bs_kernel_path_step(const struct bs_kernel_files *files,
                                           struct bs_kernel_file *dir, const char *name, size_t len)
{
	return child(&(struct trail){ files, files->root, 0 }, dir, name, len);
}
