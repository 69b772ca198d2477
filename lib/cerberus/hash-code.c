#include "cerberus/hash-code.h"

const char *const bs_manifest_hash_names[BS_MANIFEST_HASHES] = { "SHA256", "SHA384", "SHA512" };

const char *bs_manifest_hash_name(enum bs_hash hash)
{
	return bs_manifest_hash_names[bs_manifest_hash_code(hash)];
}

unsigned bs_manifest_hash_code(enum bs_hash hash)
{
	return hash == BS_SHA512 ? 2 : hash == BS_SHA384 ? 1 : 0;
}

enum bs_hash bs_manifest_hash(unsigned code)
{
	return code == 2 ? BS_SHA512 : code == 1 ? BS_SHA384 : BS_SHA256;
}

enum bs_hash bs_manifest_take_hash(struct bs_reader *r, unsigned code)
{
	if (code >= BS_MANIFEST_HASHES)
		BS_FAIL(r->err, "%s: before offset %zu: unknown hash code %u", r->name,
		        (size_t)r->base + r->pos, code);
	return bs_manifest_hash(code);
}

int bs_manifest_parse_hash(const char *what, const char *text, enum bs_hash *hash,
                           struct bs_error *e)
{
	struct bs_error ignored = { 0 };

	if (bs_hash_parse(what, text, hash, &ignored) < 0 ||
	    bs_manifest_hash(bs_manifest_hash_code(*hash)) != *hash)
		return BS_FAIL(e, "%s: \"%.64s\" is not SHA256, SHA384 or SHA512", what, text);
	return 0;
}
