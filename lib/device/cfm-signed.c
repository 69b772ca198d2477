#include "device/cfm-signed.h"

#include <openssl/x509v3.h>
#include <stdarg.h>

#include "core/escape.h"
#include "crypto/key.h"
#include "crypto/pem.h"
#include "device/reply.h"
#include "io/kind.h"
#include "spdm/chain.h"
#include "spdm/transcript.h"

#define REPLY_FILE_MAX ((size_t)1 << 20)
#define REPLY_WANTED "a signed Cerberus reply"

/* One signed message that is being judged. */
struct message {
	struct bs_cfm_evidence *ev;
	const char *name;
	struct bs_error *err;
};

int bs_cfm_load_chain(STACK_OF(X509) * *certs, const char *path, struct bs_error *e)
{
	return bs_cfm_add_certs(certs, bs_input_name(path), bs_spdm_chain_load(path, e), e);
}

int bs_cfm_parse_chain(STACK_OF(X509) * *certs, const char *name, struct bs_span data,
                       struct bs_error *e)
{
	return bs_cfm_add_certs(certs, name, bs_spdm_chain_parse(name, data, e), e);
}

BS_PRINTF(4, 5)
static void prove(const struct message *m, bool of_nonce, enum bs_verdict verdict, const char *fmt,
                  ...)
{
	struct bs_cfm_evidence *ev = m->ev;
	struct bs_cfm_proof *proof = BS_APPEND(&ev->arena, ev->proofs, ev->proof_count, m->err);
	char text[sizeof(m->err->msg)];
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(text, sizeof(text), fmt, ap);
	va_end(ap);
	if (proof != NULL)
		*proof = (struct bs_cfm_proof){
			.of_nonce = of_nonce,
			.verdict = verdict,
			.source = bs_arena_strdup(&ev->arena, m->name, m->err),
			.detail = bs_arena_strdup(&ev->arena, text, m->err)
		};
}

/* The key that must have signed. Without one, the signature has had its verdict. */
static EVP_PKEY *leaf_key(const struct message *m)
{
	X509 *leaf = NULL;

	if (m->ev->chain == NULL)
		prove(m, false, BS_VERDICT_UNCHECKED,
		      "not checked; give the device's chain with %s",
		      bs_term(m->err, "a device's chain"));
	else if (bs_cfm_find_leaves(m->ev->chain, &leaf) != 1 || X509_get0_pubkey(leaf) == NULL)
		prove(m, false, BS_VERDICT_FAIL, "the chain has no single leaf to check it with");
	else if ((X509_get_key_usage(leaf) & KU_DIGITAL_SIGNATURE) == 0)
		prove(m, false, BS_VERDICT_FAIL,
		      "the key usage of the chain's leaf forbids signing");
	else
		return X509_get0_pubkey(leaf);
	return NULL;
}

static void judge_signature(const struct message *m, const struct bs_error *attempt,
                            const char *scheme, enum bs_hash hash, unsigned slot)
{
	const struct bs_cfm_component *policy = m->ev->component;

	if (attempt->status == BS_TROUBLE)
		bs_error_merge(m->err, attempt);
	else if (bs_failed(attempt))
		prove(m, false, BS_VERDICT_FAIL, "%s", attempt->msg);
	else if (hash != policy->transcript_hash)
		prove(m, false, BS_VERDICT_FAIL,
		      "it is made with %s, but the policy's transcript hash is %s",
		      bs_hash_name(hash), bs_hash_name(policy->transcript_hash));
	else if (slot != policy->slot)
		prove(m, false, BS_VERDICT_FAIL, "it is for slot %u, but the policy names slot %u",
		      slot, policy->slot);
	else
		prove(m, false, BS_VERDICT_PASS, "the chain's leaf made it, with %s and %s", scheme,
		      bs_hash_name(hash));
}

static void judge_nonce(const struct message *m, struct bs_span nonce)
{
	char hex[2 * BS_CFM_NONCE + 1];

	if (nonce.len == 0)
		prove(m, true, BS_VERDICT_FAIL, "the request has none");
	else if (!m->ev->has_nonce)
		prove(m, true, BS_VERDICT_UNCHECKED,
		      "freshness is unproven; give the nonce that was sent with %s",
		      bs_term(m->err, "a nonce"));
	else if (!bs_span_equal(nonce, (struct bs_span){ m->ev->nonce, BS_CFM_NONCE }))
		prove(m, true, BS_VERDICT_FAIL, "the device answered another nonce, %s",
		      bs_hex(hex, nonce.data, nonce.len));
	else
		prove(m, true, BS_VERDICT_PASS, "the device answered the one that was %s",
		      m->ev->nonce_is_recorded ? "recorded with the evidence" : "given");
}

static int expect_protocol(const struct message *m, enum bs_cfm_protocol protocol)
{
	if (m->ev->component->protocol == protocol)
		return 0;
	return BS_FAIL(m->err, "%s: is evidence of the %s protocol, but the policy is for %s",
	               m->name, bs_cfm_protocol_names[protocol],
	               bs_cfm_protocol_names[m->ev->component->protocol]);
}

static void report_pmr(const struct message *m, unsigned pmr, struct bs_span value)
{
	const struct bs_span known = bs_cfm_reported(m->ev, pmr);

	if (known.len != 0 && !bs_span_equal(known, value)) {
		BS_FAIL(m->err, "%s: PMR %u has another value than in the rest of the evidence",
		        m->name, pmr);
		return;
	}
	memcpy(m->ev->reported.slots[pmr] + BS_SEAL_SLOT - value.len, value.data, value.len);
	m->ev->reported.lengths[pmr] = value.len;
}

static void keep_record(struct bs_cfm_evidence *ev, const struct bs_spdm_transcript *t,
                        struct bs_error *e)
{
	struct bs_buf values = { .err = e };

	for (size_t i = 0; i < t->count; i++)
		bs_put(&values, t->blocks[i].value.data, t->blocks[i].value.len);
	bs_put(&values, "", 0);
	if (!bs_failed(e)) {
		ev->record = bs_arena_span(&ev->arena, t->record, e);
		ev->joined = bs_arena_span(&ev->arena, bs_span_of_buf(&values), e);
	}
	bs_buf_free(&values);
}

int bs_cfm_add_transcript(struct bs_cfm_evidence *ev, const char *name, struct bs_span data,
                          struct bs_error *e)
{
	const struct message m = { ev, name, e };
	struct bs_spdm_signing how = { .hash = ev->component->transcript_hash };
	struct bs_error attempt = bs_error_fork(e);
	struct bs_spdm_transcript t;
	EVP_PKEY *key;

	if (bs_spdm_decode(&t, name, data, e) < 0 || expect_protocol(&m, BS_CFM_SPDM) < 0)
		return -1;
	if ((key = leaf_key(&m)) != NULL) {
		const bool good = bs_spdm_verify(&t, key, &how, &attempt) == 0;

		judge_signature(&m, &attempt, good ? how.scheme->name : "", how.hash, t.last.slot);
	}
	judge_nonce(&m, t.last.nonce);
	if (t.last.summary.len != 0 && t.last.param2 == BS_SPDM_ALL_BLOCKS)
		report_pmr(&m, 0, t.last.summary);
	if (t.record.len != 0 && ev->record.len == 0)
		keep_record(ev, &t, e);
	if (t.last.code == BS_SPDM_GET_MEASUREMENTS)
		bs_cfm_use_blocks(ev, e);
	for (size_t i = 0; i < t.count && !bs_failed(e); i++)
		bs_cfm_add_block(ev, t.blocks[i].index, t.blocks[i].raw, t.blocks[i].value, e);
	return bs_failed(e) ? -1 : 0;
}

static void report_ids(const struct message *m, const struct bs_reply *reply)
{
	const char *platform =
		bs_arena_copy(&m->ev->arena, reply->platforms.data, reply->platforms.len, m->err);

	for (size_t i = 0; i < reply->ids.len / 4 && !bs_failed(m->err); i++) {
		struct bs_cfm_active_manifest active = {
			.type = BS_CFM_PCD,
			.id = (uint32_t)bs_load_le(reply->ids.data + 4 * i, 4),
			.platform = platform,
			.unasked = true,
		};

		if (i < reply->pfm_count) {
			active.type = BS_CFM_PFM;
			active.index = (uint8_t)i;
		} else if (i < reply->pfm_count + reply->cfm_count) {
			active.type = BS_CFM_CFM;
			active.index = (uint8_t)(i - reply->pfm_count);
		}
		bs_cfm_add_active(m->ev, m->name, active, m->err);
		platform += strlen(platform) + 1;
	}
}

static void add_reply(const struct message *m, const struct bs_reply *reply)
{
	const struct bs_cfm_component *policy = m->ev->component;
	struct bs_error attempt = bs_error_fork(m->err);
	enum bs_hash hash = policy->transcript_hash;
	EVP_PKEY *key = leaf_key(m);
	char kind[BS_KEY_TEXT];

	if (key != NULL) {
		bs_reply_verify(reply, key, &hash, &attempt);
		judge_signature(m, &attempt, bs_key_text(kind, key), hash,
		                reply->command == BS_REPLY_CHALLENGE ? reply->slot : policy->slot);
	}
	judge_nonce(m, reply->nonce);
	if (reply->command == BS_REPLY_CONFIGURATION_IDS)
		report_ids(m, reply);
	else
		report_pmr(m, reply->pmr, reply->value);
}

int bs_cfm_add_reply(struct bs_cfm_evidence *ev, const char *name, struct bs_span data,
                     struct bs_error *e)
{
	const struct message m = { ev, name, e };
	struct bs_buf bytes = { .err = e };
	struct bs_reply reply;

	if (bs_reply_command(data) < 0 && bs_hex_or_base64_decode(data, &bytes))
		data = bs_span_of_buf(&bytes);
	if (bs_reply_decode(&reply, name, data, e) == 0 &&
	    expect_protocol(&m, BS_CFM_CERBERUS) == 0)
		add_reply(&m, &reply);
	else if (reply.what == NULL)
		bs_kind_refuse(name, data, 0, REPLY_WANTED, e);
	bs_buf_free(&bytes);
	return bs_failed(e) ? -1 : 0;
}

int bs_cfm_load_reply(struct bs_cfm_evidence *ev, const char *path, struct bs_error *e)
{
	struct bs_buf file = { 0 };

	if (bs_kind_read_file(path, REPLY_FILE_MAX, 0, REPLY_WANTED, &file, e) == 0)
		bs_cfm_add_reply(ev, bs_input_name(path), bs_span_of_buf(&file), e);
	bs_buf_free(&file);
	return bs_failed(e) ? -1 : 0;
}
