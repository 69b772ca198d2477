#include "crypto/pqc/lms-private.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/memory.h"
#include "crypto/pqc/lms-mark.h"
#include "crypto/pqc/pqc-key.h"
#include "io/files.h"
#include "io/input.h"
#include "io/paths.h"

void bs_lms_private_free(struct bs_lms_private *s)
{
	if (s == NULL)
		return;
	free(s->path);
	free(s->state_path);
	free(s->cache_path);
	free(s->mark_path);
	free(s->tree);
	OPENSSL_cleanse(s, sizeof(*s));
	free(s);
}

struct bs_lms_private *bs_lms_private_locate(const char *path, struct bs_error *e)
{
	struct bs_lms_private *s = bs_alloc(1, sizeof(*s), e);

	if (s != NULL && (s->path = bs_path_follow(path, e)) != NULL) {
		s->state_path = bs_format(e, "%s" BS_LMS_STATE_SUFFIX, s->path);
		s->cache_path = bs_format(e, "%s" BS_LMS_CACHE_SUFFIX, s->path);
		if (s->state_path != NULL && s->cache_path != NULL)
			return s;
	}
	bs_lms_private_free(s);
	return NULL;
}

struct bs_lms_private *bs_lms_private_load(const char *path, struct bs_error *e)
{
	struct bs_lms_private *s = NULL;
	struct bs_buf key = { .secret = true, .err = e };
	struct stat info;

	if (strcmp(path, "-") == 0 || (stat(path, &info) == 0 && !S_ISREG(info.st_mode)))
		BS_FAIL_TROUBLE(e,
		                "%s: an LMS private key must be a file, with its state beside it",
		                bs_input_name(path));
	else if (bs_pqc_load_private(BS_PQC_LMS, path, NULL, &key, e) == 0)
		s = bs_lms_private_locate(path, e);
	if (s != NULL) {
		bs_lms_key_set(&s->private_key, key.data);
		s->mark_path = bs_lms_mark_path(&s->private_key);
	}
	bs_buf_free(&key);
	return s;
}

bool bs_lms_file_is_missing(const char *path)
{
	return access(path, F_OK) != 0 && errno == ENOENT;
}

bool bs_lms_same_identifier(const struct bs_lms_key *a, const struct bs_lms_key *b)
{
	return memcmp(a->bytes, b->bytes, BS_LMS_KEY_HEAD) == 0;
}

int bs_lms_private_expect(struct bs_lms_private *s, const uint8_t *public_key, struct bs_error *e)
{
	if (public_key == NULL)
		return 0;
	if (s->public_key.height != 0 &&
	    memcmp(s->public_key.bytes, public_key, BS_LMS_KEY_SIZE) != 0)
		return BS_FAIL(e, BS_LMS_MISMATCH, s->path);
	if (!bs_lms_key_set(&s->public_key, public_key) ||
	    !bs_lms_same_identifier(&s->public_key, &s->private_key))
		return BS_FAIL(e, BS_LMS_MISMATCH, s->path);
	if (memcmp(public_key, s->private_key.bytes, BS_LMS_KEY_SIZE) == 0)
		return BS_FAIL(e, "%s: the same LMS key is given as both public and private",
		               s->path);
	return 0;
}

bool bs_lms_has_state(const char *path)
{
	struct bs_error ignored = { 0 };
	struct bs_lms_private *s = bs_lms_private_locate(path, &ignored);
	const bool found = s != NULL && access(s->state_path, F_OK) == 0;

	bs_lms_private_free(s);
	return found;
}

int bs_lms_protect(const char *path, struct bs_error *e)
{
	struct bs_error ignored = { 0 };
	struct bs_lms_private *s = bs_lms_private_locate(path, &ignored);

	if (s != NULL) {
		bs_files_input(s->state_path, "the state of an LMS key", BS_FILE_UNLISTED, e);
		bs_files_input(s->cache_path, "the cache of an LMS key", BS_FILE_UNLISTED, e);
	}
	bs_lms_private_free(s);
	return bs_failed(e) ? -1 : 0;
}
