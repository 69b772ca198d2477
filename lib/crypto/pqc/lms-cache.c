#include "crypto/pqc/lms-cache.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/output.h"

#define N BS_LMS_N

static bool has_root(const struct bs_lms_private *s, const uint8_t *tree)
{
	return memcmp(tree + N, s->public_key.bytes + BS_LMS_KEY_HEAD, N) == 0;
}

int bs_lms_cache_detect_sparse(struct bs_lms_private *s, struct bs_error *e)
{
	uint8_t *tree;

	if (s->public_key.height == 0)
		return 0;
	if ((tree = bs_lms_sparse_tree(&s->private_key, e)) == NULL)
		return -1;
	s->sparse = has_root(s, tree);
	if (s->sparse)
		s->tree = tree;
	else
		free(tree);
	return 0;
}

int bs_lms_cache_compute(struct bs_lms_private *s, struct bs_error *e)
{
	if ((s->tree = bs_lms_tree(&s->private_key, e)) == NULL)
		return -1;
	if (s->public_key.height == 0) {
		s->public_key = s->private_key;
		memcpy(s->public_key.bytes + BS_LMS_KEY_HEAD, s->tree + N, N);
	}
	return has_root(s, s->tree) ? 0 : BS_FAIL(e, BS_LMS_MISMATCH, s->path);
}

void bs_lms_cache_save(struct bs_lms_private *s, const struct bs_error *e)
{
	static const uint8_t magic[N] = "bootseal LMS tree, v1\n";
	struct bs_error trouble = bs_error_fork(e);

	memcpy(s->tree, magic, N);
	if (bs_write_file(s->cache_path, BS_OUTPUT_UPDATE, s->tree,
	                  bs_lms_tree_size(&s->private_key), &trouble) < 0)
		bs_warn(e, "%s; the LMS tree is not cached", trouble.msg);
}

bool bs_lms_cache_read_path(struct bs_lms_private *s, uint32_t leaf)
{
	int fd;
	bool ok;

	if (s->has_branch && s->branch_leaf == leaf)
		return true;
	fd = open(s->cache_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	ok = fd >= 0;
	for (unsigned level = 0; ok && level < s->private_key.height; level++) {
		const size_t node = bs_lms_path_node(&s->private_key, leaf, level);

		ok = pread(fd, s->branch + level * N, N, (off_t)(node * N)) == (ssize_t)N;
	}
	if (fd >= 0)
		close(fd);
	s->branch_leaf = leaf;
	s->has_branch = ok && bs_lms_path_holds(&s->private_key, leaf, s->branch,
	                                        s->public_key.bytes + BS_LMS_KEY_HEAD);
	return s->has_branch;
}

int bs_lms_cache_find_path(struct bs_lms_private *s, uint32_t leaf, struct bs_error *e)
{
	if (s->tree == NULL) {
		if (bs_lms_cache_read_path(s, leaf))
			return 0;
		if (bs_lms_cache_compute(s, e) < 0)
			return -1;
		if (!bs_lms_file_is_missing(s->cache_path))
			bs_warn(e, "%s: the cache was damaged; the tree was computed again",
			        s->cache_path);
		bs_lms_cache_save(s, e);
	}
	for (unsigned level = 0; level < s->private_key.height; level++)
		memcpy(s->branch + level * N,
		       s->tree + bs_lms_path_node(&s->private_key, leaf, level) * N, N);
	return 0;
}
