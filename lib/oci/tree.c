#include "oci/tree.h"

#include <stdlib.h>
#include <string.h>

#include "core/escape.h"
#include "core/name-hash.h"
#include "io/paths.h"

#define FIRST_BUCKETS 64

/* A path being resolved: the last node that exists, and the names below it that do not. */
struct walk {
	struct bs_node *at;
	unsigned links;
	size_t missing_len;
	char missing[BS_TREE_PATH_SIZE]; /* "/a/b" */
};

enum walk_result {
	WALK_DONE,
	WALK_LOOP,
	WALK_TOO_LONG,
};

static struct bs_node **bucket(const struct bs_tree *tree, const struct bs_node *dir,
                               const char *name, size_t len)
{
	return &tree->table[bs_name_hash(tree->seed, dir, name, len) & (tree->buckets - 1)];
}

static void enter(struct bs_tree *tree, struct bs_node *node)
{
	struct bs_node **head = bucket(tree, node->parent, node->name, strlen(node->name));

	node->chain = *head;
	*head = node;
}

static int grow_table(struct bs_tree *tree, struct bs_error *e)
{
	struct bs_node **old = tree->table;
	const size_t count = tree->buckets, wanted = count == 0 ? FIRST_BUCKETS : count * 2;
	struct bs_node **table = bs_alloc(wanted, sizeof(struct bs_node *), e);

	if (table == NULL)
		return -1;
	tree->table = table;
	tree->buckets = wanted;
	for (size_t i = 0; i < count; i++) {
		for (struct bs_node *node = old[i], *next; node != NULL; node = next) {
			next = node->chain;
			enter(tree, node);
		}
	}
	free(old);
	return 0;
}

static struct bs_node *lookup(const struct bs_tree *tree, const struct bs_node *dir,
                              const char *name, size_t len)
{
	struct bs_node *node = *bucket(tree, dir, name, len);

	while (node != NULL && (node->parent != dir || strncmp(node->name, name, len) != 0 ||
	                        node->name[len] != '\0'))
		node = node->chain;
	return node;
}

struct bs_node *bs_tree_child(const struct bs_tree *tree, const struct bs_node *dir,
                              const char *name)
{
	return lookup(tree, dir, name, strlen(name));
}

struct bs_inode *bs_tree_inode(struct bs_tree *tree, uint32_t mode, struct bs_error *e)
{
	struct bs_inode *inode = bs_arena_alloc(&tree->arena, 1, sizeof(*inode), e);

	if (inode != NULL)
		inode->mode = mode;
	return inode;
}

static struct bs_node *new_root(struct bs_tree *tree, struct bs_error *e)
{
	struct bs_node *root = bs_arena_alloc(&tree->arena, 1, sizeof(*root), e);

	if (root == NULL)
		return NULL;
	root->name = "";
	root->inode = bs_tree_inode(tree, S_IFDIR | 0755, e);
	return root->inode == NULL ? NULL : root;
}

struct bs_tree *bs_tree_new(struct bs_error *e)
{
	struct bs_tree *tree = bs_alloc(1, sizeof(*tree), e);

	if (tree == NULL)
		return NULL;
	tree->seed = bs_name_hash_seed();
	tree->root = new_root(tree, e);
	if (tree->root != NULL && grow_table(tree, e) == 0)
		return tree;
	bs_tree_free(tree);
	return NULL;
}

void bs_tree_free(struct bs_tree *tree)
{
	if (tree == NULL)
		return;
	bs_arena_free(&tree->arena);
	free(tree->table);
	free(tree);
}

static void go_up(const struct bs_tree *tree, struct walk *walk)
{
	if (walk->missing_len > 0) {
		while (walk->missing[--walk->missing_len] != '/')
			continue;
	} else if (walk->at != tree->root) {
		walk->at = walk->at->parent;
	}
}

static enum walk_result add_missing(struct walk *walk, const char *name, size_t len)
{
	if (len + 2 > sizeof(walk->missing) - walk->missing_len)
		return WALK_TOO_LONG;
	walk->missing[walk->missing_len++] = '/';
	memcpy(walk->missing + walk->missing_len, name, len);
	walk->missing_len += len;
	return WALK_DONE;
}

static enum walk_result walk_path(const struct bs_tree *tree, struct walk *walk, const char *path,
                                  size_t len);

static enum walk_result step(const struct bs_tree *tree, struct walk *walk, const char *name,
                             size_t len)
{
	struct bs_node *child;

	if (len == 0 || (len == 1 && name[0] == '.'))
		return WALK_DONE;
	if (len == 2 && name[0] == '.' && name[1] == '.') {
		go_up(tree, walk);
		return WALK_DONE;
	}
	child = walk->missing_len > 0 ? NULL : lookup(tree, walk->at, name, len);
	if (child == NULL)
		return add_missing(walk, name, len);
	if (!bs_tree_node_is(child, S_IFLNK)) {
		walk->at = child;
		return WALK_DONE;
	}
	if (++walk->links > BS_OCI_MAX_SYMLINKS)
		return WALK_LOOP;
	if (child->inode->memory[0] == '/')
		walk->at = tree->root;
	return walk_path(tree, walk, child->inode->memory, (size_t)child->inode->size);
}

static enum walk_result walk_path(const struct bs_tree *tree, struct walk *walk, const char *path,
                                  size_t len)
{
	enum walk_result result = WALK_DONE;

	for (size_t start = 0, end; start < len && result == WALK_DONE; start = end + 1) {
		const char *slash = memchr(path + start, '/', len - start);

		end = slash == NULL ? len : (size_t)(slash - path);
		result = step(tree, walk, path + start, end - start);
	}
	return result;
}

static enum walk_result resolve(const struct bs_tree *tree, struct walk *walk, const char *path,
                                size_t len)
{
	walk->at = tree->root;
	walk->links = 0;
	walk->missing_len = 0;
	return walk_path(tree, walk, path, len);
}

static struct bs_node *follow(const struct bs_tree *tree, const char *path, size_t len)
{
	struct walk walk;

	if (resolve(tree, &walk, path, len) != WALK_DONE || walk.missing_len > 0)
		return NULL;
	return walk.at;
}

struct bs_node *bs_tree_follow(const struct bs_tree *tree, const char *path)
{
	return follow(tree, path, strlen(path));
}

struct bs_node *bs_tree_find(const struct bs_tree *tree, const char *path)
{
	const char *name = bs_path_base(path);
	struct bs_node *dir = follow(tree, path, (size_t)(name - path));

	return dir == NULL || name[0] == '\0' ? dir : bs_tree_child(tree, dir, name);
}

static int fail_too_long(struct bs_error *e)
{
	return BS_FAIL(e, "the path is longer than the limit of %d bytes", BS_OCI_MAX_PATH);
}

static struct bs_node *make_dirs(struct bs_tree *tree, const char *path, size_t len,
                                 struct bs_error *e)
{
	struct walk walk;
	const enum walk_result result = resolve(tree, &walk, path, len);
	char room[BS_TREE_PATH_SIZE], *rest = NULL;

	if (result == WALK_LOOP)
		BS_FAIL(e, "cannot resolve its directory: too many levels of symbolic links");
	else if (result == WALK_TOO_LONG)
		fail_too_long(e);
	else if (!bs_tree_node_is(walk.at, S_IFDIR))
		BS_FAIL(e, "/%s is not a directory", bs_tree_path(walk.at, room));
	if (bs_failed(e))
		return NULL;
	walk.missing[walk.missing_len] = '\0';
	for (const char *name = strtok_r(walk.missing, "/", &rest); name != NULL && walk.at != NULL;
	     name = strtok_r(NULL, "/", &rest))
		walk.at = bs_tree_link(tree, walk.at, name, bs_tree_inode(tree, S_IFDIR | 0755, e),
		                       e);
	return walk.at;
}

struct bs_node *bs_tree_make_dirs(struct bs_tree *tree, const char *path, struct bs_error *e)
{
	return make_dirs(tree, path, strlen(path), e);
}

void bs_tree_remove(struct bs_tree *tree, struct bs_node *node)
{
	struct bs_node **link = bucket(tree, node->parent, node->name, strlen(node->name));

	/* Its descendants stay in the table, under a parent that no path leads to. */
	while (*link != node)
		link = &(*link)->chain;
	*link = node->chain;
	node->inode = NULL;
}

static int make_room(struct bs_tree *tree, size_t name_len, size_t path_len, struct bs_error *e)
{
	char limit[BS_NUMBER_TEXT];

	if (name_len > BS_OCI_MAX_NAME)
		return BS_FAIL(e, "a name in the path is longer than the limit of %d bytes",
		               BS_OCI_MAX_NAME);
	if (path_len > BS_OCI_MAX_PATH)
		return fail_too_long(e);
	if (++tree->made > BS_OCI_MAX_ENTRIES)
		return BS_FAIL(e, "more than the limit of %s entries",
		               bs_count_text(limit, BS_OCI_MAX_ENTRIES));
	return tree->made > tree->buckets ? grow_table(tree, e) : 0;
}

static void adopt(struct bs_tree *tree, struct bs_node *dir, struct bs_node *node)
{
	node->parent = dir;
	node->sibling = dir->children;
	dir->children = node;
	enter(tree, node);
}

struct bs_node *bs_tree_link(struct bs_tree *tree, struct bs_node *dir, const char *name,
                             struct bs_inode *inode, struct bs_error *e)
{
	const size_t len = strlen(name), path_len = dir->path_len + len + (dir != tree->root);
	struct bs_node *node = lookup(tree, dir, name, len);

	if (inode == NULL)
		return NULL;
	if (node != NULL && bs_tree_node_is(node, S_IFDIR) == S_ISDIR(inode->mode)) {
		node->inode = inode;
		return node;
	}
	if (node != NULL)
		bs_tree_remove(tree, node);
	if (make_room(tree, len, path_len, e) < 0)
		return NULL;
	node = bs_arena_alloc(&tree->arena, 1, sizeof(*node) + len + 1, e);
	if (node == NULL)
		return NULL;
	node->name = memcpy(node + 1, name, len + 1);
	node->inode = inode;
	node->path_len = (uint16_t)path_len;
	adopt(tree, dir, node);
	return node;
}

struct bs_node *bs_tree_put(struct bs_tree *tree, const char *path, struct bs_inode *inode,
                            struct bs_error *e)
{
	const char *name = bs_path_base(path);
	struct bs_node *dir = make_dirs(tree, path, (size_t)(name - path), e);

	return dir == NULL ? NULL : bs_tree_link(tree, dir, name, inode, e);
}

struct bs_node *bs_tree_put_data(struct bs_tree *tree, const char *path, uint32_t permissions,
                                 const void *data, size_t len, struct bs_error *e)
{
	struct bs_inode *inode = bs_tree_inode(tree, S_IFREG | permissions, e);

	if (inode == NULL)
		return NULL;
	inode->size = len;
	inode->memory = bs_arena_copy(&tree->arena, data, len, e);
	return inode->memory == NULL ? NULL : bs_tree_put(tree, path, inode, e);
}

int bs_tree_nest(struct bs_tree *tree, const char *name, struct bs_error *e)
{
	struct bs_node *inner = tree->root, *root = new_root(tree, e);

	if (root == NULL)
		return -1;
	if (strlen(name) + BS_OCI_MAX_PATH + 2 > BS_TREE_PATH_SIZE)
		return fail_too_long(e);
	inner->name = bs_arena_strdup(&tree->arena, name, e);
	if (inner->name == NULL)
		return -1;
	tree->root = root;
	tree->made++;
	adopt(tree, root, inner);
	return 0;
}

const char *bs_tree_path(const struct bs_node *node, char room[BS_TREE_PATH_SIZE])
{
	char *start = room + BS_TREE_PATH_SIZE - 1;

	*start = '\0';
	for (; node->parent != NULL; node = node->parent) {
		const size_t len = strlen(node->name);

		start -= len;
		memcpy(start, node->name, len); /* NOLINT(bugprone-not-null-terminated-result) */
		if (node->parent->parent != NULL)
			*--start = '/';
	}
	return start;
}

bool bs_tree_clean_path(char *path)
{
	size_t out = 0;

	for (const char *name = path; *name != '\0'; name += *name == '/') {
		const size_t len = strcspn(name, "/");

		if (len == 2 && name[0] == '.' && name[1] == '.') {
			if (out == 0)
				return false;
			while (out > 0 && path[--out] != '/')
				continue;
		} else if (len > 1 || (len == 1 && name[0] != '.')) {
			if (out > 0)
				path[out++] = '/';
			memmove(path + out, name, len);
			out += len;
		}
		name += len;
	}
	path[out] = '\0';
	return true;
}
