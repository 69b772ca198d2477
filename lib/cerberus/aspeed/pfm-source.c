/* The XML of ASPEED's PFM, and signing the images that it lists. */
#include "cerberus/aspeed/pfm.h"

#include <stdlib.h>

#include "cerberus/aspeed/i2c.h"
#include "cerberus/job.h"
#include "cerberus/pfm/flash.h"
#include "cerberus/xml/read.h"
#include "crypto/long-message.h"

static const struct bs_image_signer *option_for(const struct bs_job *job, uint8_t key_id)
{
	for (size_t i = 0; i < job->image_signer_count; i++)
		if (job->image_signers[i].key_id == key_id)
			return &job->image_signers[i];
	return NULL;
}

static void keep_key(struct bs_pfm *pfm, struct bs_pfm_signed_image *image, const uint8_t *record,
                     struct bs_error *e)
{
	image->key_record = bs_arena_copy(&pfm->arena, record, BS_ASPEED_KEY_SIZE, e);
	if (image->key_record != NULL)
		image->key = bs_aspeed_key_decode(image->key_record);
}

/* It holds PEM text, or names a file. */
static void read_public_key(struct bs_pfm *pfm, const struct bs_job *job,
                            struct bs_pfm_signed_image *image, struct bs_xml *node)
{
	const char *text = bs_xml_string(node, SIZE_MAX);
	struct bs_error *e = node->owner->err;
	uint8_t record[BS_ASPEED_KEY_SIZE];
	EVP_PKEY *key = NULL;

	if (text[0] == '\0')
		return;
	if (strstr(text, "-----BEGIN") == NULL)
		bs_aspeed_key_load(bs_settings_path(&job->settings, &pfm->arena, text, e), record,
		                   e);
	else if ((key = bs_key_parse_public("<PublicKey>", text, strlen(text), e)) != NULL)
		bs_aspeed_key_encode(key, "<PublicKey>", record, e);
	if (!bs_failed(e))
		keep_key(pfm, image, record, e);
	EVP_PKEY_free(key);
	bs_xml_blame(node);
}

static void read_signature(struct bs_pfm_signed_image *image, struct bs_xml *node, bool has_key)
{
	image->signature = bs_xml_hex(node);
	if (!has_key)
		bs_xml_fault(node, "<Signature> needs a <PublicKey>");
	else if (image->key_record != NULL && image->signature.len != image->key.modulus.len)
		bs_xml_fault(node, "<Signature> has %zu bytes; its key needs %zu",
		             image->signature.len, image->key.modulus.len);
}

/* As in ASPEED's script, <Hash> beats <PrivateKey>, and gives way to a hash that is computed. */
static void read_hash(const struct bs_job *job, struct bs_pfm_signed_image *image,
                      struct bs_xml *node)
{
	if (job->flashes.count > 0)
		bs_xml_skip(node);
	else
		image->digest = bs_xml_digest(node, image->hash);
}

void bs_aspeed_read_proof(struct bs_pfm *pfm, const struct bs_job *job,
                          struct bs_pfm_signed_image *image, struct bs_xml *node)
{
	struct bs_xml *hash = bs_xml_child(node, "Hash", BS_XML_OPTIONAL);
	struct bs_xml *private = bs_xml_child(node, "PrivateKey", BS_XML_OPTIONAL);
	struct bs_xml *public = bs_xml_child(node, "PublicKey", BS_XML_OPTIONAL);
	struct bs_xml *signature = bs_xml_child(node, "Signature", BS_XML_OPTIONAL);
	const char *source = bs_xml_string(private, SIZE_MAX);
	struct bs_error *e = node->owner->err;

	image->key_id =
		(uint8_t)bs_xml_uint(bs_xml_child(node, "KeyId", BS_XML_REQUIRED), UINT8_MAX, 0);
	image->hash =
		bs_manifest_hash(bs_xml_keyword(bs_xml_child(node, "HashType", BS_XML_OPTIONAL),
	                                        bs_manifest_hash_names, BS_MANIFEST_HASHES, 0));
	if (hash != NULL) {
		if (private != NULL || public != NULL || signature != NULL)
			bs_xml_warn(hash, "with <Hash>, the image is not signed; remove it");
		bs_xml_skip(public);
		bs_xml_skip(signature);
		read_hash(job, image, hash);
		return;
	}
	if (public != NULL)
		read_public_key(pfm, job, image, public);
	if (signature != NULL) {
		read_signature(image, signature, public != NULL);
		return;
	}
	if (strstr(source, "-----BEGIN") != NULL)
		bs_xml_fault(private, "<PrivateKey> names a key's file; it cannot hold the key");
	image->private_key = bs_settings_path(&job->settings, &pfm->arena, source, e);
	if (job->settings.bypass)
		return;
	if (private == NULL && option_for(job, image->key_id) == NULL)
		bs_xml_fault(node, "<SignedImage> has no <PrivateKey>; add one, or give %s",
		             bs_term(e, "an image key"));
	else if (job->flashes.count == 0)
		bs_xml_fault(
			node,
			"there is no flash image to sign; set GenHash=1 and InputImage=FILE, or give %s",
			bs_term(e, "a flash image"));
}

void bs_aspeed_write_proof(struct bs_xml_writer *w, const struct bs_pfm_signed_image *image)
{
	bs_xml_put(w, "KeyId", "%u", image->key_id);
	if (image->key_record == NULL) {
		bs_xml_put_hex(w, "Hash", image->digest);
	} else {
		bs_xml_open(w, "PublicKey");
		bs_xml_put_lines(w);
		bs_pfm_key_pem(&image->key, &w->out, w->out.err);
		bs_xml_close(w);
		bs_xml_put_hex(w, "Signature", image->signature);
	}
	bs_xml_put(w, "HashType", "%s", bs_manifest_hash_name(image->hash));
}

static bool same_rule(const struct bs_aspeed_i2c *a, const struct bs_aspeed_i2c *b)
{
	struct bs_error ignored = { 0 };
	struct bs_buf left = { .err = &ignored }, right = { .err = &ignored };
	bool same;

	bs_aspeed_i2c_put(&left, a);
	bs_aspeed_i2c_put(&right, b);
	same = bs_span_equal(bs_span_of_buf(&left), bs_span_of_buf(&right));
	bs_buf_free(&left);
	bs_buf_free(&right);
	return same;
}

void bs_aspeed_read_rest(struct bs_pfm *pfm, struct bs_pfm_version *v, struct bs_xml *root)
{
	struct bs_xml *node = bs_xml_child(root, BS_ASPEED_I2C_ELEMENT, BS_XML_REQUIRED);
	const struct bs_aspeed_i2c *first = pfm->rest;
	struct bs_error *e = root->owner->err;
	uint8_t *stored = bs_arena_alloc(&pfm->arena, BS_ASPEED_VERSION_SIZE, 1, e);
	struct bs_aspeed_i2c *rule = bs_arena_alloc(&pfm->arena, 1, sizeof(*rule), e);

	if (stored == NULL || rule == NULL)
		return;
	if (v->name.len > 0 && bs_aspeed_version_parse((const char *)v->name.data, stored, e) == 0)
		v->stored_name = (struct bs_span){ stored, BS_ASPEED_VERSION_SIZE };
	bs_xml_blame(root);
	bs_aspeed_i2c_read(rule, node);
	if (first == NULL)
		pfm->rest = rule;
	else if (first->at != NULL && !same_rule(first, rule))
		bs_xml_warn(node, "this <%s> differs from that of %s, which counts",
		            BS_ASPEED_I2C_ELEMENT, first->at->file);
}

static struct bs_signer_spec spec_for(const struct bs_job *job,
                                      const struct bs_pfm_signed_image *image)
{
	const struct bs_image_signer *option = option_for(job, image->key_id);
	struct bs_signer_spec spec = option != NULL ? option->spec : (struct bs_signer_spec){ 0 };

	if (spec.key == NULL && spec.command == NULL)
		spec.key = image->private_key;
	if (spec.key != NULL)
		spec.passin = job->image_passin;
	return spec;
}

static void sign(struct bs_pfm *pfm, const struct bs_job *job, struct bs_pfm_signed_image *image,
                 struct bs_pfm_flash *flash, const uint8_t *digest, struct bs_error *e)
{
	const struct bs_signer_spec spec = spec_for(job, image);
	const struct bs_pfm_flash_image regions = { flash, image };
	const struct bs_long_message message = { digest, bs_pfm_flash_produce, &regions };
	EVP_PKEY *expected = image->key_record != NULL ? bs_pfm_key_open(&image->key, e) : NULL;
	struct bs_signer *signer = NULL;
	uint8_t record[BS_ASPEED_KEY_SIZE];
	struct bs_signature signature;

	if (spec.command != NULL && spec.public_key == NULL && expected == NULL)
		BS_FAIL_TROUBLE(e, "a command that signs an image needs a <PublicKey>, or %s",
		                bs_term(e, "an image's public key"));
	if (!bs_failed(e) && (signer = bs_signer_open(&spec, expected, e)) != NULL &&
	    bs_aspeed_key_encode(bs_signer_public(signer), "the image's key", record, e) == 0 &&
	    bs_signer_sign_long(signer, image->hash, &message, &signature, e) == 0) {
		keep_key(pfm, image, record, e);
		image->signature.data =
			bs_arena_copy(&pfm->arena, signature.data, signature.len, e);
		image->signature.len = signature.len;
	}
	bs_signer_free(signer);
	EVP_PKEY_free(expected);
}

void bs_aspeed_prove(struct bs_pfm *pfm, const struct bs_job *job,
                     struct bs_pfm_signed_image *image, struct bs_pfm_flash *flash,
                     const uint8_t *digest, struct bs_error *e)
{
	const size_t size = bs_hash_size(image->hash);

	if (image->signature.len > 0) {
		if (!bs_pfm_signed_image_accepts(pfm, image, digest, e))
			BS_FAIL(e, "<Signature> does not match this image in %s", flash->in.name);
	} else if (image->private_key != NULL) {
		sign(pfm, job, image, flash, digest, e);
	} else {
		image->digest = bs_arena_span(&pfm->arena, (struct bs_span){ digest, size }, e);
	}
	bs_xml_blame(image->at);
}
