#include "crypto/pqc/lms-adopt.h"

#include <sys/stat.h>

#include "crypto/pqc/lms-cache.h"

static int start_state(struct bs_lms_private *s, const struct bs_lms_adoption *how,
                       struct bs_error *e)
{
	struct stat info;

	if (bs_lms_cache_detect_sparse(s, e) < 0)
		return -1;
	if (s->sparse)
		return BS_FAIL(e,
		               "%s: this is a sparse test key, which has no leaves to count; it "
		               "signs only with %s",
		               s->path, bs_term(e, "leave to reuse a leaf"));
	if (stat(s->path, &info) == 0 && info.st_nlink > 1)
		return BS_FAIL(e,
		               "%s: this LMS key has another hard link, which may have a state of "
		               "its own; remove that link, or make this one symbolic",
		               s->path);
	if (s->public_key.height == 0 || !bs_lms_cache_read_path(s, 0)) {
		if (bs_lms_cache_compute(s, e) < 0)
			return -1;
		bs_lms_cache_save(s, e);
	}
	return bs_lms_count_create(s, how, e);
}

static int adopt(struct bs_lms_private *s, const struct bs_lms_adoption *how, struct bs_error *e)
{
	const uint32_t leaves = 1U << s->private_key.height;

	if (how->next_leaf != NULL && *how->next_leaf > leaves)
		return BS_FAIL(e, "%s: the key has only %u leaves", s->path, leaves);
	if (bs_lms_private_expect(s, how->public_key, e) < 0 || bs_lms_count_refuse_other(s, e) < 0)
		return -1;
	if (how->next_leaf != NULL && bs_lms_file_is_missing(s->state_path) &&
	    start_state(s, how, e) < 0)
		return -1;
	return bs_lms_count_change(s, how, e);
}

int bs_lms_adopt(const char *path, const struct bs_lms_adoption *how, struct bs_error *e)
{
	struct bs_lms_private *s = bs_lms_private_load(path, e);

	if (s != NULL)
		adopt(s, how, e);
	bs_lms_private_free(s);
	return bs_failed(e) ? -1 : 0;
}
