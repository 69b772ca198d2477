#include "oci/host.h"

#include <dirent.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/system.h"
#include "io/files.h"
#include "io/kind.h"
#include "oci/scratch.h"

struct bs_host_input {
	struct bs_host_input *next;
	struct bs_input input;
};

struct bs_host_dir {
	struct bs_host_dir *next;
	struct bs_host_dir *waiting; /* the next that is yet to be listed */
	struct bs_host_file file;
	struct bs_node *node;
};

struct scan {
	struct bs_host *host;
	struct bs_tree *tree;
	bool neutral;
	struct bs_host_dir *waiting;
	void *linked; /* a search tree of the inodes that have several names */
	struct bs_error *err;
};

static struct bs_input *new_input(struct bs_host *host, struct bs_error *e)
{
	struct bs_host_input *item = bs_arena_alloc(&host->arena, 1, sizeof(*item), e);

	if (item == NULL)
		return NULL;
	item->next = host->inputs;
	host->inputs = item;
	return &item->input;
}

static const struct bs_input *open_input(struct bs_host *host, const char *path, uint64_t limit,
                                         bool (*wanted)(struct bs_span), struct bs_error *e)
{
	struct bs_input *input = new_input(host, e);
	const char *name = bs_arena_strdup(&host->arena, path, e);

	if (input == NULL || name == NULL || bs_input_open(input, name, e) < 0 ||
	    bs_input_spool(input, limit, wanted, e) < 0)
		return NULL;
	return input;
}

const struct bs_input *bs_host_open(struct bs_host *host, const char *path, struct bs_error *e)
{
	return open_input(host, path, (uint64_t)UINT32_MAX + 1, NULL, e);
}

/* Zeros end a tar archive, so nothing after them would be read. */
static bool is_not_blank(struct bs_span head)
{
	return !bs_all_bytes(head.data, head.len, 0);
}

const struct bs_input *bs_host_open_archive(struct bs_host *host, const char *path, uint64_t limit,
                                            struct bs_error *e)
{
	return open_input(host, path, limit, is_not_blank, e);
}

struct bs_input *bs_host_scratch(struct bs_host *host, struct bs_error *e)
{
	struct bs_input *input = new_input(host, e);

	return input == NULL || bs_scratch_open(input, e) < 0 ? NULL : input;
}

struct bs_inode *bs_host_inode(struct bs_tree *tree, const struct bs_input *input,
                               uint32_t permissions, struct bs_error *e)
{
	struct bs_inode *inode;

	if (input == NULL || (inode = bs_tree_inode(tree, S_IFREG | permissions, e)) == NULL)
		return NULL;
	inode->where = BS_DATA_STORED;
	inode->size = input->size;
	inode->stored.input = input;
	return inode;
}

uint32_t bs_host_neutral_permissions(uint32_t mode)
{
	return S_ISDIR(mode) || (mode & S_IXUSR) != 0 ? 0755 : 0644;
}

static int describe(struct scan *s, struct bs_host_file *file, const char *path,
                    const struct stat *st)
{
	*file = (struct bs_host_file){ bs_arena_strdup(&s->host->arena, path, s->err), st->st_dev,
		                       st->st_ino, st->st_mtim };
	if (file->path == NULL)
		return -1;
	/* Outputs are left out of a directory, so only a dependency file needs its many names. */
	return bs_files_depfile(s->err) == NULL ? 0 : bs_files_reading(path, s->err);
}

/* Directories wait their turn, so that only one is open however deep they nest. */
static int queue_dir(struct scan *s, const char *path, const struct stat *st, struct bs_node *node)
{
	struct bs_host_dir *dir = bs_arena_alloc(&s->host->arena, 1, sizeof(*dir), s->err);

	if (dir == NULL || describe(s, &dir->file, path, st) < 0)
		return -1;
	dir->node = node;
	dir->next = s->host->dirs;
	dir->waiting = s->waiting;
	s->host->dirs = s->waiting = dir;
	return 0;
}

static int compare_files(const void *left, const void *right)
{
	const struct bs_host_file *a = ((const struct bs_inode *)left)->host;
	const struct bs_host_file *b = ((const struct bs_inode *)right)->host;

	if (a->number != b->number)
		return a->number < b->number ? -1 : 1;
	return (a->device > b->device) - (a->device < b->device);
}

/* Returns the inode to use, which for a further hard link is that of the first. */
static struct bs_inode *read_regular(struct scan *s, const char *path, const struct stat *st,
                                     struct bs_inode *inode)
{
	struct bs_host_file *file = bs_arena_alloc(&s->host->arena, 1, sizeof(*file), s->err);
	struct bs_inode **first;

	if (file == NULL || describe(s, file, path, st) < 0)
		return NULL;
	inode->where = BS_DATA_HOST;
	inode->host = file;
	inode->size = (uint64_t)st->st_size;
	if (st->st_nlink < 2 || s->neutral)
		return inode;
	first = tsearch(inode, &s->linked, compare_files);
	if (first == NULL)
		BS_FAIL_TROUBLE(s->err, "out of memory");
	return first == NULL ? NULL : *first;
}

static struct bs_inode *read_symlink(struct scan *s, const char *path, struct bs_inode *inode)
{
	char target[BS_OCI_MAX_TARGET];
	const ssize_t len = readlink(path, target, sizeof(target));

	if (len <= 0) {
		BS_FAIL_ERRNO(s->err, "%s: cannot read", path);
		return NULL;
	}
	inode->mode = S_IFLNK | 0777;
	inode->size = (uint64_t)len;
	inode->memory = bs_arena_copy(&s->host->arena, target, (size_t)len, s->err);
	return inode->memory == NULL ? NULL : inode;
}

/* The list is only for a warning, so one that cannot be had does not matter. */
static void read_xattrs(struct scan *s, const char *path, struct bs_inode *inode)
{
	char names[4096];
	uint8_t value[BS_XATTR_CAPABILITY_MAX];
	const ssize_t len = bs_system_list_xattrs(path, names, sizeof(names));

	for (const char *name = names; len > 0 && name < names + len; name += strlen(name) + 1) {
		const ssize_t size = !s->neutral && strcmp(name, BS_XATTR_CAPABILITY) == 0
		                             ? bs_system_get_xattr(path, name, value, sizeof(value))
		                             : 0;

		bs_inode_note_xattr(inode, name,
		                    (struct bs_span){ value, size < 0 ? 0 : (size_t)size },
		                    &s->host->arena, s->err);
	}
}

static struct bs_inode *read_inode(struct scan *s, const char *path, const struct stat *st)
{
	struct bs_inode *inode = bs_tree_inode(s->tree, st->st_mode, s->err);

	if (inode == NULL)
		return NULL;
	if (s->neutral) {
		inode->mode = (st->st_mode & S_IFMT) | bs_host_neutral_permissions(st->st_mode);
	} else {
		inode->uid = st->st_uid;
		inode->gid = st->st_gid;
		inode->has_mtime = true;
		inode->mtime = st->st_mtim.tv_sec;
	}
	read_xattrs(s, path, inode);
	if ((S_ISCHR(st->st_mode) || S_ISBLK(st->st_mode)) &&
	    bs_system_split_device(st->st_rdev, &inode->major, &inode->minor) < 0) {
		BS_FAIL_ERRNO(s->err, "%s: cannot tell this device's numbers", path);
		return NULL;
	}
	if (S_ISREG(st->st_mode))
		return read_regular(s, path, st, inode);
	return S_ISLNK(st->st_mode) ? read_symlink(s, path, inode) : inode;
}

/* A ramdisk, an image, measurements, bytes to sign or a rule for make; and not a key, say. */
static bool is_earlier_result(const char *path)
{
	const unsigned results = BS_KIND_CPIO | BS_KIND_COMPRESSED | BS_KIND_EIF;
	struct bs_error unlisted = { 0 };
	char head[BS_KIND_HEAD + 1] = "";
	struct bs_input in;
	ssize_t len = -1;

	if (bs_input_open(&in, path, &unlisted) == 0)
		len = bs_input_read(&in, head, BS_KIND_HEAD, &unlisted);
	bs_input_close(&in);
	return len == 0 || strstr(head, "\"PCR0\"") != NULL || strstr(head, "Signature1") != NULL ||
	       strstr(head, ": \\\n ") != NULL ||
	       (len > 0 && ((unsigned)bs_kind_of((struct bs_span){ (uint8_t *)head, (size_t)len }) &
	                    results) != 0);
}

static int add_entry(struct scan *s, struct bs_node *dir, const char *path)
{
	struct bs_inode *inode;
	struct bs_node *node;
	struct stat st;

	if (lstat(path, &st) != 0)
		return BS_FAIL_ERRNO(s->err, "%s: cannot read", path);
	/* Else each run would pack the result of the one before. */
	if (bs_files_is_output(&st, s->err)) {
		if (!bs_leads_to_stdout(path) && !is_earlier_result(path) &&
		    bs_files_input(path, "a file of the directory that is packed", BS_FILE_UNLISTED,
		                   s->err) < 0)
			return -1;
		bs_warn(s->err, "%s: is an output, so it is left out", path);
		return 0;
	}
	if (S_ISSOCK(st.st_mode)) {
		bs_warn(s->err, "%s: a socket is left out, as it is from any image", path);
		return 0;
	}
	/* An added directory joins one that is there, even behind a link, and leaves its mode. */
	if (s->neutral && S_ISDIR(st.st_mode) &&
	    (node = bs_tree_child(s->tree, dir, bs_path_base(path))) != NULL) {
		char room[BS_TREE_PATH_SIZE];

		node = bs_tree_follow(s->tree, bs_tree_path(node, room));
		if (bs_tree_node_is(node, S_IFDIR))
			return queue_dir(s, path, &st, node);
	}
	inode = read_inode(s, path, &st);
	if (inode == NULL)
		return -1;
	node = bs_tree_link(s->tree, dir, bs_path_base(path), inode, s->err);
	if (node == NULL) {
		bs_error_prefix(s->err, "%.200s", path);
		return -1;
	}
	return S_ISDIR(st.st_mode) ? queue_dir(s, path, &st, node) : 0;
}

static int not_dots(const struct dirent *entry)
{
	return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int by_bytes(const struct dirent **a, const struct dirent **b)
{
	return strcmp((*a)->d_name, (*b)->d_name);
}

/* In sorted order, which shows in dependency files, and where added names meet behind links. */
static int list_dir(struct scan *s, const struct bs_host_dir *dir)
{
	struct dirent **entries;
	const int count = scandir(dir->file.path, &entries, not_dots, by_bytes);

	if (count < 0)
		return BS_FAIL_ERRNO(s->err, "%s: cannot list", dir->file.path);
	for (int i = 0; i < count; i++) {
		char *path = bs_path_join(dir->file.path, entries[i]->d_name, s->err);

		if (path != NULL && !bs_failed(s->err))
			add_entry(s, dir->node, path);
		free(path);
		free(entries[i]);
	}
	free(entries);
	return bs_failed(s->err) ? -1 : 0;
}

int bs_host_scan(struct bs_host *host, const char *path, bool neutral, struct bs_tree *tree,
                 struct bs_node *dir, struct bs_error *e)
{
	struct scan s = { .host = host, .tree = tree, .neutral = neutral, .err = e };
	struct stat st;

	if (stat(path, &st) != 0)
		return BS_FAIL_ERRNO(e, "%s: cannot read", path);
	queue_dir(&s, path, &st, dir);
	while (s.waiting != NULL && !bs_failed(e)) {
		const struct bs_host_dir *next = s.waiting;

		s.waiting = next->waiting;
		list_dir(&s, next);
	}
	bs_system_free_tree(s.linked);
	return bs_failed(e) ? -1 : 0;
}

int bs_host_unchanged(const struct bs_host *host, struct bs_error *e)
{
	struct stat st;

	for (const struct bs_host_input *item = host->inputs; item != NULL; item = item->next) {
		if (bs_input_unchanged(&item->input, e) < 0)
			return -1;
	}
	for (const struct bs_host_dir *dir = host->dirs; dir != NULL; dir = dir->next) {
		if (stat(dir->file.path, &st) != 0)
			return BS_FAIL_ERRNO(e, "%s: cannot read", dir->file.path);
		if (bs_inode_check_host(&dir->file, &st, e) < 0)
			return -1;
	}
	return 0;
}

void bs_host_close(struct bs_host *host)
{
	for (struct bs_host_input *item = host->inputs; item != NULL; item = item->next)
		bs_input_close(&item->input);
	bs_arena_free(&host->arena);
	host->inputs = NULL;
	host->dirs = NULL;
}
