#include "caliptra/keyring.h"

#include <stdlib.h>
#include <string.h>

#include "core/memory.h"
#include "crypto/key.h"
#include "crypto/keyder.h"
#include "crypto/pqc/lms-private.h"
#include "crypto/pqc/pqc-signer.h"
#include "io/kind.h"
#include "text/parse.h"
#include "text/text.h"

const char *bs_socman_spec_name(enum bs_pqc spec)
{
	return spec == BS_SOCMAN_ECC_SPEC ? "ecc" : bs_pqc_infos[spec].name;
}

const struct bs_signer_spec *bs_socman_keyring_spec(const struct bs_socman_keyring *ring,
                                                    const struct bs_socman *m, unsigned slot)
{
	static const struct bs_signer_spec nothing;

	if (bs_socman_slot_kind(slot) == BS_SOCMAN_PQC && m->pqc == BS_PQC_NONE)
		return &nothing;
	return &ring->specs[bs_socman_slot_role(slot)][bs_socman_slot_spec(m, slot)];
}

unsigned bs_socman_keyring_signers(const struct bs_socman_keyring *ring, const struct bs_socman *m)
{
	unsigned slots = 0;

	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++) {
		const struct bs_signer_spec *spec = bs_socman_keyring_spec(ring, m, slot);

		if (spec->key != NULL || spec->command != NULL || spec->signature != NULL)
			slots |= 1U << slot;
	}
	return slots;
}

unsigned bs_socman_keyring_publics(const struct bs_socman_keyring *ring, const struct bs_socman *m)
{
	unsigned slots = 0;

	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++)
		if (bs_socman_keyring_spec(ring, m, slot)->public_key != NULL)
			slots |= 1U << slot;
	return slots;
}

/* Takes over `key`, which is NULL after an error, and writes its X || Y if it is P-384. */
static int take_ecc(EVP_PKEY *key, const char *name, uint8_t *point, struct bs_error *e)
{
	char kind[BS_KEY_TEXT];
	int result;

	if (key == NULL)
		return -1;
	if (bs_key_type(key) == BS_KEY_EC && bs_key_bits(key) == BS_SOCMAN_ECC_BITS)
		result = bs_key_to_point(key, point, e);
	else
		result = BS_FAIL(e, "%s: this key is %s; Caliptra needs P-384", name,
		                 bs_key_text(kind, key));
	EVP_PKEY_free(key);
	return result;
}

/* The two halves of an LMS key look alike, and a private one must never get into a manifest. */
static int load_pqc(enum bs_pqc pqc, const struct bs_signer_spec *spec, uint8_t *out,
                    struct bs_error *e)
{
	const char *path = spec->public_key;

	if (pqc == BS_PQC_LMS && spec->key != NULL && strcmp(spec->key, path) == 0)
		return BS_FAIL(e, "%s: the same LMS key is given as both public and private", path);
	if (pqc == BS_PQC_LMS && bs_lms_has_state(path))
		return BS_FAIL(
			e,
			"%s: has a state beside it, so it is an LMS private key; name the public one",
			path);
	return bs_pqc_load_public(pqc, path, out, e);
}

int bs_socman_keyring_load(const struct bs_socman_keyring *ring, const struct bs_socman *m,
                           unsigned slots, struct bs_socman_key keys[BS_SOCMAN_ROLES],
                           struct bs_error *e)
{
	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++) {
		const struct bs_signer_spec *spec = bs_socman_keyring_spec(ring, m, slot);
		const enum bs_socman_kind kind = bs_socman_slot_kind(slot);
		uint8_t *out = keys[bs_socman_slot_role(slot)].part[kind];

		if (spec->public_key != NULL && bs_socman_in(slots, slot) &&
		    (kind == BS_SOCMAN_ECC
		             ? take_ecc(bs_trust_load_key(&ring->trust, spec->public_key, e),
		                        bs_input_name(spec->public_key), out, e)
		             : load_pqc(m->pqc, spec, out, e)) < 0)
			return -1;
	}
	return 0;
}

const uint8_t *bs_socman_slot_key(const struct bs_socman *m,
                                  const struct bs_socman_key firmware[BS_SOCMAN_ROLES],
                                  unsigned slot)
{
	const enum bs_socman_role role = bs_socman_slot_role(slot);
	const enum bs_socman_kind kind = bs_socman_slot_kind(slot);

	if (m->layout->preamble->roles[role].key_at != 0)
		return m->keys[role].part[kind];
	return bs_socman_has_key(&firmware[role], kind) ? firmware[role].part[kind] : NULL;
}

static int verify_ecc(const uint8_t *point, struct bs_span message, const uint8_t *raw,
                      struct bs_error *e)
{
	struct bs_error off_curve = { 0 };
	EVP_PKEY *key = bs_key_from_point(BS_SOCMAN_ECC_BITS, point, &off_curve);
	struct bs_signature der;
	int result = 0;

	if (key != NULL && (result = bs_ecdsa_from_raw(&der, raw, BS_SOCMAN_ECC_HALF, e)) == 0)
		result = bs_verify(key, BS_SHA384, message, (struct bs_span){ der.data, der.len },
		                   e);
	EVP_PKEY_free(key);
	return result;
}

int bs_socman_verify_slot(const struct bs_socman *m, unsigned slot, const uint8_t *key,
                          struct bs_error *e)
{
	uint8_t raw[BS_PQC_SIGNATURE_MAX];
	const struct bs_span signature = { raw, bs_socman_get_signature(m, slot, raw) };
	struct bs_buf bytes = { .err = e };
	int result = bs_socman_put_message(m, slot, &bytes, e);
	const struct bs_span message = { bytes.data, bytes.len };

	if (result == 0)
		result = bs_socman_slot_kind(slot) == BS_SOCMAN_ECC
		                 ? verify_ecc(key, message, raw, e)
		                 : bs_pqc_verify(m->pqc, key, message, signature, e);
	bs_buf_free(&bytes);
	return result;
}

/* Any 2,592 bytes pass for a raw ML-DSA key, and a file of certificates may be just that long. */
static enum bs_pqc parse_any_pqc(const char *name, struct bs_span file, struct bs_buf *raw)
{
	EVP_PKEY *key = bs_key_parse_public(name, file.data, file.len, &(struct bs_error){ 0 });
	const bool classic = key != NULL && bs_key_type(key) != BS_KEY_OTHER;

	EVP_PKEY_free(key);
	for (enum bs_pqc pqc = BS_PQC_LMS; pqc < BS_PQC_COUNT && !classic; pqc++)
		if (bs_pqc_parse_key(pqc, false, name, file, raw, &(struct bs_error){ 0 }) == 0)
			return pqc;
	return BS_SOCMAN_ECC_SPEC;
}

int bs_socman_trusted_load(struct bs_socman_trusted *key, const struct bs_trust *trust,
                           struct bs_error *e)
{
	const char *name = bs_input_name(key->path);
	struct bs_buf file = { .secret = true }, raw = { .secret = true, .err = e };

	key->type = BS_SOCMAN_ECC_SPEC;
	if (bs_kind_read_file(key->path, BS_TEXT_LIMIT, BS_KINDS_PEM, "a public key", &file, e) ==
	    0)
		key->type = parse_any_pqc(name, bs_span_of_buf(&file), &raw);
	if (raw.len > 0)
		memcpy(key->bytes, raw.data, raw.len);
	else if (!bs_failed(e))
		take_ecc(bs_trust_parse_key(trust, name, bs_span_of_buf(&file), e), name,
		         key->bytes, e);
	bs_buf_free(&raw);
	bs_buf_free(&file);
	return bs_failed(e) ? -1 : 0;
}

static unsigned keyless(const struct bs_socman *m, const struct bs_socman_key *firmware)
{
	unsigned slots = 0;

	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++)
		if (bs_socman_slot_key(m, firmware, slot) == NULL)
			slots |= 1U << slot;
	return slots & bs_socman_needed_slots(m) & ~bs_socman_embedded_slots(m);
}

static void offer(const struct bs_socman_trusted *key, unsigned slots, const struct bs_socman *m,
                  struct bs_socman_key *firmware, struct bs_error *e)
{
	bool wanted = false;

	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++) {
		if (!bs_socman_in(slots, slot) || bs_socman_slot_spec(m, slot) != key->type)
			continue;
		wanted = true;
		if (bs_socman_in(keyless(m, firmware), slot) ||
		    (bs_socman_is_whole(m) && bs_socman_verify_slot(m, slot, key->bytes, e) == 1))
			memcpy(firmware[bs_socman_slot_role(slot)].part[bs_socman_slot_kind(slot)],
			       key->bytes, sizeof(key->bytes));
	}
	if (!wanted && bs_socman_is_whole(m))
		bs_warn(e,
		        "%s: this key is not used, since no signature of its role and algorithm lacks one",
		        bs_input_name(key->path));
}

int bs_socman_trusted_choose(const struct bs_socman_trusted *keys, size_t count,
                             const struct bs_socman_keyring *ring, const struct bs_socman *m,
                             struct bs_socman_key firmware[BS_SOCMAN_ROLES], struct bs_error *e)
{
	unsigned slots = keyless(m, firmware);

	for (size_t i = 0; i < count; i++)
		if (keys[i].slots != 0)
			offer(&keys[i], slots & keys[i].slots, m, firmware, e);
	if (bs_socman_keyring_load(ring, m, keyless(m, firmware), firmware, e) < 0)
		return -1;
	slots = keyless(m, firmware);
	for (size_t i = 0; i < count; i++)
		if (keys[i].slots == 0)
			offer(&keys[i], slots, m, firmware, e);
	return bs_failed(e) ? -1 : 0;
}

/* A party, a role, or the pair of signatures that a role makes. */
static int parse_roles(const char *what, const char *text, unsigned *slots, struct bs_error *e)
{
	const char *names[4 + BS_SOCMAN_ROLES + BS_SOCMAN_PAIRS] = { "all", "none", "vendor",
		                                                     "owner" };
	unsigned masks[BS_COUNT(names)] = { BS_SOCMAN_ALL_SLOTS };
	int index;

	for (enum bs_socman_role role = 0; role < BS_SOCMAN_ROLES; role++) {
		const struct bs_socman_role_names *known = &bs_socman_roles[role];

		masks[strcmp(known->party, names[2]) == 0 ? 2 : 3] |= bs_socman_role_slots(role);
		names[4 + role] = known->name;
		masks[4 + role] = bs_socman_role_slots(role);
	}
	for (unsigned pair = 0; pair < BS_SOCMAN_PAIRS; pair++) {
		names[4 + BS_SOCMAN_ROLES + pair] = bs_socman_pair_name(pair);
		masks[4 + BS_SOCMAN_ROLES + pair] = bs_socman_pair_slots(pair);
	}
	if ((index = bs_parse_keyword(what, text, names, BS_COUNT(names), e)) < 0)
		return -1;
	*slots = masks[index];
	return 0;
}

int bs_socman_parse_slots(const char *what, const char *text, unsigned *slots, struct bs_error *e)
{
	static const char *const kinds[] = { "ecc", "pqc", "lms", "mldsa" };
	char *copy = bs_strdup(text, e), *rest = copy, *item;

	*slots = 0;
	while (!bs_failed(e) && (item = strsep(&rest, ",")) != NULL) {
		unsigned chosen = 0;

		if (parse_roles(what, strsep(&item, "."), &chosen, e) == 0 && item != NULL)
			chosen &= bs_parse_keyword(what, item, kinds, BS_COUNT(kinds), e) == 0
			                  ? BS_SOCMAN_ECC_SLOTS
			                  : BS_SOCMAN_PQC_SLOTS;
		*slots |= chosen;
	}
	free(copy);
	return bs_failed(e) ? -1 : 0;
}

int bs_socman_parse_pqc(const char *what, const char *text, enum bs_pqc *pqc, struct bs_error *e)
{
	static const char *const names[] = { "none", "lms", "3", "mldsa", "ml-dsa-87", "1" };
	static const enum bs_pqc values[] = { BS_PQC_NONE,  BS_PQC_LMS,   BS_PQC_LMS,
		                              BS_PQC_MLDSA, BS_PQC_MLDSA, BS_PQC_MLDSA };
	const int index = bs_parse_keyword(what, text, names, BS_COUNT(names), e);

	if (index < 0)
		return -1;
	*pqc = values[index];
	return 0;
}
