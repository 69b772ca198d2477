#include "crypto/pqc/lms-signer.h"

#include <openssl/crypto.h>
#include <stdlib.h>
#include <string.h>

#include "core/memory.h"
#include "crypto/pqc/lms-cache.h"
#include "io/files.h"

struct bs_lms_signer {
	struct bs_lms_private *key;
	const struct bs_lms_rules *rules;
};

static int prepare(struct bs_lms_private *s, const struct bs_lms_rules *rules, struct bs_error *e)
{
	struct bs_error stateless = bs_error_fork(e); /* which is no fault in a sparse key */
	uint32_t leaf = 0;

	/* A cache that fits proves a full tree, and saves computing the sparse one. */
	if (bs_lms_count_peek(s, rules, &leaf, &stateless) == 0 && bs_lms_cache_read_path(s, leaf))
		return 0;
	if (bs_lms_cache_detect_sparse(s, e) < 0)
		return -1;
	if (!s->sparse)
		return bs_error_merge(e, &stateless) < 0 ? -1 : bs_lms_cache_find_path(s, leaf, e);
	if (!rules->reuse_test_leaf)
		return BS_FAIL(e,
		               "%s: this is a sparse test key, which can only reuse LMS leaf %d; "
		               "make real keys with socman-keygen, or pass %s",
		               s->path, BS_LMS_SPARSE_LEAF, bs_term(e, "leave to reuse a leaf"));
	bs_warn(e, "%s: reusing LMS leaf %d of a sparse test key; its signatures can be forged",
	        s->path, BS_LMS_SPARSE_LEAF);
	return 0;
}

struct bs_lms_signer *bs_lms_signer_open(const char *path, const uint8_t *public_key,
                                         const struct bs_lms_rules *rules, struct bs_error *e)
{
	struct bs_lms_private *s = bs_lms_private_load(path, e);
	struct bs_lms_signer *signer = NULL;

	if (s != NULL &&
	    bs_files_input(s->mark_path, "the high-water mark of an LMS key", BS_FILE_UNLISTED,
	                   e) == 0 &&
	    bs_lms_private_expect(s, public_key, e) == 0 && prepare(s, rules, e) == 0)
		signer = bs_alloc(1, sizeof(*signer), e);
	if (signer != NULL)
		*signer = (struct bs_lms_signer){ s, rules };
	else
		bs_lms_private_free(s);
	return signer;
}

const uint8_t *bs_lms_signer_public(const struct bs_lms_signer *signer)
{
	return signer->key->public_key.bytes;
}

int bs_lms_signer_sign(struct bs_lms_signer *signer, struct bs_span message,
                       uint8_t signature[BS_LMS_H15_W4_SIGNATURE_SIZE], struct bs_error *e)
{
	struct bs_lms_private *s = signer->key;
	uint8_t draft[BS_LMS_H15_W4_SIGNATURE_SIZE];
	uint32_t leaf = BS_LMS_SPARSE_LEAF;

	if ((!s->sparse && bs_lms_count_take(s, signer->rules, &leaf, e) < 0) ||
	    bs_lms_cache_find_path(s, leaf, e) < 0)
		return -1;
	bs_lms_sign_leaf(&s->private_key, leaf, s->branch, message, draft);
	if (bs_lms_verify(&s->public_key, message, (struct bs_span){ draft, sizeof(draft) }))
		memcpy(signature, draft, sizeof(draft));
	else
		BS_FAIL_TROUBLE(e, "%s: the new LMS signature does not verify", s->path);
	OPENSSL_cleanse(draft, sizeof(draft));
	return bs_failed(e) ? -1 : 0;
}

void bs_lms_signer_free(struct bs_lms_signer *signer)
{
	if (signer != NULL)
		bs_lms_private_free(signer->key);
	free(signer);
}
