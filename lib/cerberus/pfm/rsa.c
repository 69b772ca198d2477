#include "cerberus/pfm/rsa.h"

#include <openssl/core_names.h>
#include <openssl/pem.h>
#include <string.h>

#include "crypto/key.h"
#include "crypto/keyder.h"
#include "crypto/signature.h"

int bs_pfm_key_of(const EVP_PKEY *pkey, const char *what, struct bs_pfm_key *key, uint8_t *modulus,
                  struct bs_error *e)
{
	char text[BS_KEY_TEXT];
	BIGNUM *n = NULL, *exponent = NULL;

	if (bs_key_type(pkey) != BS_KEY_RSA || bs_key_bits(pkey) > BS_PFM_MODULUS_MAX * 8)
		BS_FAIL(e, "%s is %s; it must be RSA of at most 4096 bits", what,
		        bs_key_text(text, pkey));
	else if (EVP_PKEY_get_bn_param(pkey, OSSL_PKEY_PARAM_RSA_N, &n) != 1 ||
	         EVP_PKEY_get_bn_param(pkey, OSSL_PKEY_PARAM_RSA_E, &exponent) != 1)
		bs_fail_crypto(e, what);
	else if (BN_num_bits(exponent) > 32)
		BS_FAIL(e, "%s has an exponent of over 32 bits", what);
	if (!bs_failed(e)) {
		key->exponent = (uint32_t)BN_get_word(exponent);
		key->modulus = (struct bs_span){ modulus, (size_t)BN_bn2bin(n, modulus) };
	}
	BN_free(n);
	BN_free(exponent);
	return bs_failed(e) ? -1 : 0;
}

static const struct bs_pfm_key *intern(struct bs_pfm *pfm, struct bs_pfm_key key,
                                       struct bs_error *e)
{
	struct bs_pfm_key *all = pfm->keys, *added;

	for (size_t i = 0; i < pfm->key_count; i++)
		if (all[i].exponent == key.exponent && bs_span_equal(all[i].modulus, key.modulus))
			return &all[i];
	if (pfm->key_count == UINT8_MAX) {
		BS_FAIL(e, "more than %d different keys", UINT8_MAX);
		return NULL;
	}
	key.id = (uint8_t)pfm->key_count;
	key.modulus = bs_arena_span(&pfm->arena, key.modulus, e);
	added = key.modulus.data == NULL ? NULL
	                                 : BS_APPEND(&pfm->arena, pfm->keys, pfm->key_count, e);
	if (added != NULL)
		*added = key;
	return added;
}

const struct bs_pfm_key *bs_pfm_add_key(struct bs_pfm *pfm, const char *pem, struct bs_error *e)
{
	EVP_PKEY *pkey = bs_key_parse_public("<PublicKey>", pem, strlen(pem), e);
	uint8_t modulus[BS_PFM_MODULUS_MAX];
	struct bs_pfm_key key = { 0 };
	int rc = pkey == NULL ? -1 : bs_pfm_key_of(pkey, "<PublicKey>", &key, modulus, e);

	EVP_PKEY_free(pkey);
	return rc < 0 ? NULL : intern(pfm, key, e);
}

const struct bs_pfm_key *bs_pfm_find_key(const struct bs_pfm *pfm, uint8_t id)
{
	for (size_t i = 0; i < pfm->key_count; i++)
		if (pfm->keys[i].id == id)
			return &pfm->keys[i];
	return NULL;
}

EVP_PKEY *bs_pfm_key_open(const struct bs_pfm_key *key, struct bs_error *e)
{
	uint8_t exponent[4];
	EVP_PKEY *pkey;

	bs_store_be(exponent, key->exponent, sizeof(exponent));
	pkey = bs_key_from_modulus(key->modulus, (struct bs_span){ exponent, sizeof(exponent) });
	if (pkey == NULL)
		bs_fail_crypto(e, "an image key");
	return pkey;
}

int bs_pfm_key_pem(const struct bs_pfm_key *key, struct bs_buf *out, struct bs_error *e)
{
	EVP_PKEY *pkey = bs_pfm_key_open(key, e);
	BIO *bio = BIO_new(BIO_s_mem());
	char *text;

	out->err = e;
	if (pkey != NULL && bio != NULL && PEM_write_bio_PUBKEY(bio, pkey) == 1) {
		long len = BIO_get_mem_data(bio, &text);

		bs_put(out, text, (size_t)len);
	} else {
		bs_fail_crypto(e, "an image key");
	}
	BIO_free(bio);
	EVP_PKEY_free(pkey);
	return bs_failed(e) ? -1 : 0;
}

int bs_pfm_key_verify(const struct bs_pfm_key *key, enum bs_hash hash, const uint8_t *digest,
                      struct bs_span signature, struct bs_error *e)
{
	EVP_PKEY *pkey = bs_pfm_key_open(key, e);
	int verdict = pkey == NULL ? -1 : bs_verify_digest(pkey, hash, digest, signature, e);

	EVP_PKEY_free(pkey);
	return verdict;
}
