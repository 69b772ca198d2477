#include "ramdisk/write/application.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "oci/budget.h"
#include "oci/user.h"
#include "ramdisk/check/lookup.h"
#include "ramdisk/check/mounts.h"
#include "ramdisk/read/scan.h"
#include "ramdisk/squashfs/write.h"
#include "ramdisk/write/add.h"
#include "ramdisk/write/launch-check.h"
#include "ramdisk/write/losses.h"
#include "ramdisk/write/pyc.h"

#define ROOTFS "rootfs"
#define HOSTS "127.0.0.1\tlocalhost\n::1\tlocalhost ip6-localhost ip6-loopback\n"

struct build {
	struct bs_ramdisk *ramdisk;
	const struct bs_ramdisk_options *options;
	const char *source;
	struct bs_launch launch;
	struct bs_user user;
};

static int parse_owner(const char *text, struct bs_user *owner, struct bs_error *e)
{
	char *copy = bs_strdup(text, e), *gid = copy;

	if (copy != NULL && (!bs_user_parse_id(strsep(&gid, ":"), &owner->uid) || gid == NULL ||
	                     !bs_user_parse_id(gid, &owner->gid)))
		BS_FAIL_TROUBLE(e, "%s: \"%s\" is not UID:GID in numbers, such as 0:0",
		                bs_term(e, "an owner"), text);
	free(copy);
	return bs_failed(e) ? -1 : 0;
}

static void give_away(const struct bs_node *dir, const struct bs_user *owner)
{
	for (const struct bs_node *node = dir->children; node != NULL; node = node->sibling) {
		if (node->inode == NULL)
			continue;
		node->inode->uid = owner->uid;
		node->inode->gid = owner->gid;
		give_away(node, owner);
	}
}

/* A tree that a user unpacked or built is all theirs, and the next user has another number. */
static void warn_of_owner(const struct build *b, const struct bs_error *e)
{
	const struct bs_node *first = b->ramdisk->tree->root->children;

	if (first == NULL || first->inode->uid == 0)
		return;
	for (const struct bs_node *node = first; node != NULL; node = node->sibling) {
		if (node->inode->uid != first->inode->uid)
			return;
	}
	bs_warn(e,
	        "%s: the files belong to user %" PRIu32
	        ", which is measured; %s 0:0 gives the same bytes for every user",
	        b->source, first->inode->uid, bs_term(e, "an owner"));
}

/* An empty one is only the place where a container runtime mounts its own. */
static int add_hosts(struct bs_tree *tree, struct bs_error *e)
{
	const struct bs_node *hosts = bs_tree_find(tree, "etc/hosts");

	if ((hosts != NULL && !(bs_tree_node_is(hosts, S_IFREG) && hosts->inode->size == 0)) ||
	    bs_tree_put_data(tree, "etc/hosts", 0644, HOSTS, strlen(HOSTS), e) != NULL)
		return 0;
	bs_error_prefix(e, "cannot add /etc/hosts");
	return -1;
}

static int put_text(struct bs_tree *tree, const char *name, struct bs_buf *text, struct bs_error *e)
{
	if (!bs_failed(e))
		bs_tree_put_data(tree, name, 0644, text->data, text->len, e);
	bs_buf_free(text);
	return bs_failed(e) ? -1 : 0;
}

static int put_lines(struct bs_tree *tree, const char *name, const struct bs_strings *lines,
                     struct bs_error *e)
{
	struct bs_buf text = { .err = e };

	for (size_t i = 0; i < lines->count; i++)
		bs_put_format(&text, "%s\n", lines->items[i]);
	return put_text(tree, name, &text, e);
}

static int put_workdir(struct bs_tree *tree, const char *workdir, struct bs_error *e)
{
	struct bs_buf text = { .err = e };

	bs_put_format(&text, "/%s\n", workdir);
	return put_text(tree, "workdir", &text, e);
}

static int put_user(struct bs_tree *tree, const struct bs_user *user, struct bs_error *e)
{
	struct bs_buf text = { .err = e };

	bs_put_format(&text, "%" PRIu32 ":%" PRIu32, user->uid, user->gid);
	for (size_t i = 0; i < user->group_count; i++)
		bs_put_format(&text, "%c%" PRIu32, i == 0 ? ':' : ',', user->groups[i]);
	bs_put_u8(&text, '\n');
	return put_text(tree, "user", &text, e);
}

static int put_options(struct bs_tree *tree, const struct bs_ramdisk_needs *needs,
                       struct bs_error *e)
{
	struct bs_buf text = { .err = e };

	if (!needs->exec_tmp && !needs->loopback_down)
		return 0;
	bs_put_format(&text, "%s%s", needs->exec_tmp ? "exec-tmp\n" : "",
	              needs->loopback_down ? "loopback-down\n" : "");
	return put_text(tree, "options", &text, e);
}

static int put_launch(const struct build *b, struct bs_tree *top, struct bs_error *e)
{
	struct bs_ramdisk *r = b->ramdisk;

	r->needs.workdir = b->launch.workdir[0] != '\0';
	r->needs.user = b->user.uid != 0 || b->user.gid != 0;
	r->needs.exec_tmp = b->options->exec_tmp;
	r->needs.loopback_down = b->options->loopback_down;
	if (put_options(top, &r->needs, e) < 0 || put_lines(top, "cmd", &b->launch.argv, e) < 0 ||
	    put_lines(top, "env", &b->launch.env, e) < 0 ||
	    (r->needs.workdir && put_workdir(top, b->launch.workdir, e) < 0))
		return -1;
	return r->needs.user ? put_user(top, &b->user, e) : 0;
}

static uint64_t weigh(const struct bs_node *dir)
{
	uint64_t memory = 0;

	for (const struct bs_node *n = dir != NULL ? dir->children : NULL; n != NULL;
	     n = n->sibling)
		if (n->inode != NULL)
			memory += bs_scan_memory_of(n->inode->size) + weigh(n);
	return memory;
}

/* Gives the tree of the ramdisk: the files under rootfs/, or an image of them. */
static struct bs_tree *put_root(const struct build *b, struct bs_error *e)
{
	struct bs_ramdisk *r = b->ramdisk;
	const struct bs_squashfs_job job = { r->tree, &r->newc, b->options->root_compression,
		                             bs_container_spec(r->container)->max_size };
	struct bs_input *image;

	r->needs.copied =
		weigh(bs_tree_follow(r->tree, "tmp")) + weigh(bs_tree_follow(r->tree, "run"));
	if (!b->options->squashfs)
		return bs_tree_nest(r->tree, ROOTFS, e) < 0 ? NULL : r->tree;
	if ((r->outer = bs_tree_new(e)) == NULL || (image = bs_host_scratch(&r->host, e)) == NULL ||
	    bs_squashfs_write(&job, image, e) < 0 ||
	    bs_tree_put(r->outer, BS_SQUASHFS_NAME, bs_host_inode(r->outer, image, 0644, e), e) ==
	            NULL)
		return NULL;
	return r->outer;
}

static int check_caches(const struct build *b, struct bs_error *e)
{
	const struct bs_pyc_job job = {
		.tree = b->ramdisk->tree,
		.newc = &b->ramdisk->newc,
		.prefix = bs_lookup_variable(b->launch.env, "PYTHONPYCACHEPREFIX"),
		.source = b->source,
		.fix = b->options->fix_pyc,
	};

	return bs_pyc_check(&job, e);
}

/* Each step needs the one before it. Messages lack the name of the source. */
static int complete(struct build *b, struct bs_error *e)
{
	struct bs_ramdisk *r = b->ramdisk;
	struct bs_tree *top;

	if (bs_mounts_add(r->tree, e) < 0 || add_hosts(r->tree, e) < 0)
		return -1;
	if (b->launch.user[0] != '\0' && bs_user_resolve(r->tree, b->launch.user, &b->user, e) < 0)
		return -1;
	if (bs_launch_check_run(&b->launch, b->options, &b->user, r->tree, b->source, &r->needs,
	                        e) < 0)
		return -1;
	r->newc.keep_mtimes = b->options->keep_mtimes;
	if (check_caches(b, e) < 0 ||
	    bs_losses_warn(r->tree, b->options->squashfs, b->source, e) < 0 ||
	    (top = put_root(b, e)) == NULL || put_launch(b, top, e) < 0 ||
	    bs_newc_plan(&r->newc, top, e) < 0)
		return -1;
	return bs_budget_check_size("the ramdisk", r->newc.size,
	                            bs_container_spec(r->container)->max_size, e);
}

static int fill(struct build *b, struct bs_error *e)
{
	const struct bs_ramdisk_options *options = b->options;
	struct bs_ramdisk *r = b->ramdisk;
	struct bs_user owner = { 0 };

	/* What can fail without the layers comes first. */
	if ((options->owner != NULL && parse_owner(options->owner, &owner, e) < 0) ||
	    bs_launch_read(&b->launch, r->container, options, e) < 0 ||
	    (r->tree = bs_container_flatten(r->container, e)) == NULL)
		return -1;
	if (options->owner != NULL)
		give_away(r->tree->root, &owner);
	else if (bs_container_info(r->container)->directory)
		warn_of_owner(b, e);
	for (size_t i = 0; i < options->files.count; i++) {
		if (bs_add_apply(r, options->files.items[i], e) < 0)
			return -1;
	}
	if (complete(b, e) < 0)
		bs_error_prefix(e, "%s", b->source);
	return bs_failed(e) ? -1 : 0;
}

int bs_application_fill(struct bs_ramdisk *ramdisk, const struct bs_ramdisk_options *options,
                        struct bs_error *e)
{
	struct build b = {
		.ramdisk = ramdisk,
		.options = options,
		.source = bs_container_info(ramdisk->container)->source,
	};
	const int result = fill(&b, e);

	bs_arena_free(&b.launch.arena);
	free(b.user.groups);
	return result;
}
