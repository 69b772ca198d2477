#include "oci/digest.h"

#include <string.h>

#include "core/escape.h"

#define PREFIX_LEN (sizeof("sha256:") - 1)
#define STEP ((uint64_t)4 << 20)

static enum bs_hash kind(const char *digest)
{
	return strncmp(digest, "sha512:", PREFIX_LEN) == 0 ? BS_SHA512 : BS_SHA256;
}

bool bs_oci_digest_valid(const char *digest)
{
	size_t digits;

	if (digest == NULL ||
	    (kind(digest) == BS_SHA256 && strncmp(digest, "sha256:", PREFIX_LEN) != 0))
		return false;
	digits = strspn(digest + PREFIX_LEN, "0123456789abcdef");
	return digits == 2 * bs_hash_size(kind(digest)) && digest[PREFIX_LEN + digits] == '\0';
}

struct bs_hasher *bs_oci_digest_hasher(const char *digest, struct bs_error *e)
{
	return bs_hasher_new(kind(digest), e);
}

static char *spell(char out[BS_OCI_DIGEST_SIZE], enum bs_hash hash, const uint8_t *value)
{
	snprintf(out, BS_OCI_DIGEST_SIZE, "%s:", bs_hash_name(hash));
	bs_hex(out + PREFIX_LEN, value, bs_hash_size(hash));
	return out;
}

static int compare(const uint8_t *value, const char *what, const char *digest, struct bs_error *e)
{
	char found[BS_OCI_DIGEST_SIZE];

	if (strcmp(spell(found, kind(digest), value), digest) == 0)
		return 0;
	return BS_FAIL(e, "%s mismatch: expected %s, found %s; save or pull the image again", what,
	               digest, found);
}

int bs_oci_digest_expect(struct bs_hasher *hasher, const char *what, const char *digest,
                         struct bs_error *e)
{
	uint8_t value[BS_DIGEST_MAX];

	return bs_hasher_final(hasher, value, e) < 0 ? -1 : compare(value, what, digest, e);
}

int bs_oci_digest_check(const void *data, size_t len, const char *digest, struct bs_error *e)
{
	uint8_t value[BS_DIGEST_MAX];

	if (bs_digest(kind(digest), data, len, value, e) < 0)
		return -1;
	return compare(value, "digest", digest, e);
}

int bs_oci_digest_feed(struct bs_hasher *hasher, struct bs_range range, struct bs_error *e)
{
	uint8_t block[64 << 10];
	ssize_t n;

	while ((n = bs_source_read_range(&range, block, sizeof(block), e)) > 0)
		bs_hasher_update(hasher, block, (size_t)n);
	return n < 0 ? -1 : 0;
}

int bs_oci_digest_check_range(struct bs_range range, const char *what, const char *digest,
                              const _Atomic bool *abandoned, struct bs_error *e)
{
	struct bs_hasher *hasher = bs_oci_digest_hasher(digest, e);

	while (!bs_failed(e) && range.len > 0) {
		struct bs_range part = range;

		part.len = bs_source_skip_range(&range, STEP);
		if (abandoned != NULL && *abandoned)
			BS_FAIL_TROUBLE(e, "the check was abandoned");
		else
			bs_oci_digest_feed(hasher, part, e);
	}
	if (!bs_failed(e))
		bs_oci_digest_expect(hasher, what, digest, e);
	bs_hasher_free(hasher);
	return bs_failed(e) ? -1 : 0;
}

int bs_oci_digest_make(const void *data, size_t len, char out[BS_OCI_DIGEST_SIZE],
                       struct bs_error *e)
{
	uint8_t value[BS_DIGEST_MAX];

	if (bs_digest(BS_SHA256, data, len, value, e) < 0)
		return -1;
	spell(out, BS_SHA256, value);
	return 0;
}
