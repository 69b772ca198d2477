#include "crypto/pqc/lms-generate.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <unistd.h>

#include "crypto/failure.h"
#include "crypto/pqc/lms-cache.h"
#include "crypto/pqc/lms-count.h"
#include "io/output.h"

static int draw_key(struct bs_lms_private *s, struct bs_error *e)
{
	uint8_t key[BS_LMS_KEY_SIZE] = { [3] = BS_LMS_H15, [7] = BS_LMS_W4 };
	const bool drawn = RAND_priv_bytes(key + 8, sizeof(key) - 8) == 1;

	bs_lms_key_set(&s->private_key, key);
	OPENSSL_cleanse(key, sizeof(key));
	return drawn ? 0 : bs_fail_crypto(e, "cannot draw an LMS key");
}

struct bs_lms_private *bs_lms_generate(const char *path, struct bs_error *e)
{
	struct bs_lms_private *s = bs_lms_private_locate(path, e);

	if (s != NULL && draw_key(s, e) == 0 && bs_lms_cache_compute(s, e) == 0)
		return s;
	bs_lms_private_free(s);
	return NULL;
}

int bs_lms_store(struct bs_lms_private *s, bool refuse_copies, struct bs_error *e)
{
	const struct bs_lms_adoption how = { .next_leaf = &(uint32_t){ 0 },
		                             .refuse_copies = &refuse_copies };

	if (bs_lms_count_create(s, &how, e) < 0)
		return -1;
	if (bs_lms_count_change(s, &how, e) < 0 ||
	    bs_write_file(s->path, BS_OUTPUT_PRIVATE | BS_OUTPUT_EXCLUSIVE, s->private_key.bytes,
	                  BS_LMS_KEY_SIZE, e) < 0) {
		unlink(s->state_path);
		return -1;
	}
	bs_lms_cache_save(s, e);
	return 0;
}
