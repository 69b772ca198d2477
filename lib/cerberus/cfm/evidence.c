#include "cerberus/cfm/evidence.h"

#include <openssl/x509v3.h>
#include <string.h>

#include "crypto/key.h"
#include "io/input.h"
#include "text/parse.h"

#define DATA_FILE_MAX ((size_t)16 << 20)

int bs_cfm_evidence_start(struct bs_cfm_evidence *ev, struct bs_error *e)
{
	ev->registers = bs_arena_alloc(&ev->arena, BS_CFM_REGISTERS, sizeof(*ev->registers), e);
	for (unsigned code = 0; code < BS_MANIFEST_HASHES; code++)
		ev->hashers[code] = bs_hasher_new(bs_manifest_hash(code), e);
	if (bs_failed(e))
		return -1;
	/* Backwards, so that of two rules for one PMR the first counts. */
	for (size_t i = ev->component->count; i > 0; i--) {
		const struct bs_cfm_rule *rule = &ev->component->rules[i - 1];
		const struct bs_cfm_group *group;

		if (rule->type != BS_CFM_PMR)
			continue;
		group = rule->checks->groups;
		memcpy(ev->registers[rule->pmr].values[bs_manifest_hash_code(group->hash)],
		       group->values->data, group->values->len);
	}
	return 0;
}

void bs_cfm_evidence_free(struct bs_cfm_evidence *ev)
{
	for (unsigned code = 0; code < BS_MANIFEST_HASHES; code++)
		bs_hasher_free(ev->hashers[code]);
	bs_certs_free(ev->chain);
	bs_certs_free(ev->own_roots);
	bs_arena_free(&ev->arena);
}

int bs_cfm_set_data(struct bs_cfm_evidence *ev, struct bs_cfm_entry *entry, struct bs_span data,
                    struct bs_error *e)
{
	unsigned banks = 0, matches = 0;
	uint8_t digest[BS_DIGEST_MAX];

	for (unsigned code = 0; code < BS_MANIFEST_HASHES; code++) {
		enum bs_hash hash = bs_manifest_hash(code);

		if (entry->digests[code] == NULL)
			continue;
		if (bs_digest(hash, data.data, data.len, digest, e) != 0)
			return -1;
		banks++;
		matches += memcmp(digest, entry->digests[code], bs_hash_size(hash)) == 0;
	}
	entry->has_data = true;
	entry->data_is_measured = banks > 0 && matches == banks;
	entry->data_len = data.len;
	entry->data = data.len > BS_CFM_DATA_MAX
	                      ? NULL
	                      : bs_arena_copy(&ev->arena, data.data, data.len, e);
	return bs_failed(e) ? -1 : 0;
}

static int keep_entry(struct bs_cfm_evidence *ev, struct bs_cfm_register *reg,
                      const struct bs_cfm_event *event, struct bs_error *e)
{
	struct bs_cfm_entry *entry =
		bs_arena_grow(&ev->arena, reg->entries, (size_t)reg->events, sizeof(*entry), e);

	if (entry == NULL)
		return -1;
	reg->entries = entry;
	entry += reg->events;
	entry->pmr = event->pmr;
	entry->index = (unsigned)reg->events;
	for (unsigned code = 0; code < BS_MANIFEST_HASHES; code++)
		if (event->digests[code] != NULL)
			entry->digests[code] =
				bs_arena_copy(&ev->arena, event->digests[code],
			                      bs_hash_size(bs_manifest_hash(code)), e);
	if (event->has_data)
		bs_cfm_set_data(ev, entry, event->data, e);
	/* A log that was converted from one without data has empty events. */
	if (entry->data_len == 0 && !entry->data_is_measured)
		entry->has_data = false;
	return bs_failed(e) ? -1 : 0;
}

static void contradict(struct bs_cfm_register *reg)
{
	if (!reg->contradicts)
		reg->contradiction = reg->events;
	reg->contradicts = true;
}

static void replay(struct bs_cfm_evidence *ev, struct bs_cfm_register *reg,
                   const struct bs_cfm_event *event, unsigned code, struct bs_error *e)
{
	size_t len = bs_hash_size(bs_manifest_hash(code));

	if (event->sets)
		memcpy(reg->values[code], event->digests[code], len);
	else
		bs_register_extend(ev->hashers[code], bs_manifest_hash(code), reg->values[code],
		                   event->digests[code], e);
	if (event->stated != NULL) {
		reg->states_values = true;
		if (memcmp(event->stated, reg->values[code], len) != 0)
			contradict(reg);
	}
	/* Among other entries, setting a PMR could vouch for made-up ones, or hide real ones. */
	reg->was_set |= event->sets;
	if (reg->was_set && reg->events > 0)
		contradict(reg);
}

int bs_cfm_add_event(struct bs_cfm_evidence *ev, const struct bs_cfm_event *event,
                     struct bs_error *e)
{
	struct bs_cfm_register *reg;

	if (event->pmr >= BS_CFM_REGISTERS)
		return 0;
	reg = &ev->registers[event->pmr];
	if (reg->events < BS_CFM_INDICES && keep_entry(ev, reg, event, e) != 0)
		return -1;
	for (unsigned code = 0; code < BS_MANIFEST_HASHES; code++) {
		if (event->digests[code] == NULL)
			reg->lacks[code] = true;
		else
			replay(ev, reg, event, code, e);
	}
	reg->events++;
	return bs_failed(e) ? -1 : 0;
}

int bs_cfm_use_blocks(struct bs_cfm_evidence *ev, struct bs_error *e)
{
	if (ev->blocks == NULL)
		ev->blocks = bs_arena_alloc(&ev->arena, BS_CFM_INDICES, sizeof(*ev->blocks), e);
	return ev->blocks == NULL ? -1 : 0;
}

/* A block's digest is the hash of its raw value, unless the device sent one. */
static void derive_digests(struct bs_cfm_evidence *ev, struct bs_cfm_entry *entry,
                           struct bs_error *e)
{
	for (unsigned code = 0; code < BS_MANIFEST_HASHES; code++) {
		const enum bs_hash hash = bs_manifest_hash(code);
		const struct bs_span sent = entry->sent_digest, raw = entry->sent_raw;
		uint8_t digest[BS_DIGEST_MAX];

		if (sent.data != NULL)
			entry->digests[code] = sent.len == bs_hash_size(hash) ? sent.data : NULL;
		else if (bs_digest(hash, raw.data, raw.len, digest, e) == 0)
			entry->digests[code] =
				bs_arena_copy(&ev->arena, digest, bs_hash_size(hash), e);
	}
}

int bs_cfm_add_block(struct bs_cfm_evidence *ev, uint8_t index, bool raw, struct bs_span value,
                     struct bs_error *e)
{
	struct bs_cfm_entry *entry = &ev->blocks[index];
	struct bs_span *sent = raw ? &entry->sent_raw : &entry->sent_digest;

	if (sent->data != NULL) {
		entry->wavers |= !bs_span_equal(*sent, value);
		return 0;
	}
	*sent = bs_arena_span(&ev->arena, value, e);
	if (sent->data == NULL)
		return -1;
	entry->index = index;
	if (raw) {
		entry->has_data = entry->data_is_measured = true;
		entry->data_len = value.len;
		entry->data = value.len > BS_CFM_DATA_MAX ? NULL : sent->data;
	}
	derive_digests(ev, entry, e);
	return bs_failed(e) ? -1 : 0;
}

/* Parses the number that `*text` holds up to `end`, or to its own end, and moves past both. */
static uint64_t take_number(struct bs_cfm_evidence *ev, const char *what, const char **text,
                            const char *end, uint64_t max, struct bs_error *e)
{
	size_t len = strcspn(*text, end);
	const char *copy = bs_arena_copy(&ev->arena, *text, len, e);
	uint64_t value = 0;

	if (!bs_failed(e))
		bs_parse_uint(what, copy, max, &value, e);
	*text += len + ((*text)[len] != '\0');
	return bs_failed(e) ? 0 : value;
}

int bs_cfm_parse_data_file(struct bs_cfm_evidence *ev, const char *what, const char *text,
                           struct bs_cfm_data_file *out, struct bs_error *e)
{
	const char *equals = strchr(text, '=');

	if (equals == NULL || memchr(text, ':', (size_t)(equals - text)) == NULL)
		return BS_FAIL(e, "%s: '%s' is not of the form PMR:ID=FILE", what, text);
	*out = (struct bs_cfm_data_file){ .what = what, .path = text };
	out->pmr = (unsigned)take_number(ev, what, &out->path, ":", UINT8_MAX, e);
	out->id = (unsigned)take_number(ev, what, &out->path, "=", UINT8_MAX, e);
	return bs_failed(e) ? -1 : 0;
}

int bs_cfm_add_data(struct bs_cfm_evidence *ev, const struct bs_cfm_data_file *from,
                    struct bs_error *e)
{
	struct bs_cfm_entry *entry = bs_cfm_entry(ev, from->pmr, from->id);
	struct bs_buf file = { .err = e };

	if (entry == NULL)
		return BS_FAIL(e, "%s: the log has no PMR %u measurement %u", from->what, from->pmr,
		               from->id);
	if (bs_read_file(from->path, DATA_FILE_MAX, &file, e) == 0)
		bs_cfm_set_data(ev, entry, bs_span_of_buf(&file), e);
	bs_buf_free(&file);
	return bs_failed(e) ? -1 : 0;
}

int bs_cfm_add_active(struct bs_cfm_evidence *ev, const char *what,
                      struct bs_cfm_active_manifest active, struct bs_error *e)
{
	if (bs_cfm_active(ev, active.type, active.index) != NULL)
		return BS_FAIL(e, "%s: %u is given twice", what, active.index);
	if (bs_failed(e) || BS_APPEND(&ev->arena, ev->manifests, ev->manifest_count, e) == NULL)
		return -1;
	ev->manifests[ev->manifest_count - 1] = active;
	return 0;
}

int bs_cfm_add_manifest(struct bs_cfm_evidence *ev, enum bs_cfm_type type, const char *what,
                        const char *text, struct bs_error *e)
{
	struct bs_cfm_active_manifest active = { .type = type };
	const char *comma;

	if (type != BS_CFM_PCD && text[strcspn(text, "=,")] != '=')
		return BS_FAIL(e, "%s: '%s' is not of the form N=ID,PLATFORM", what, text);
	if (type != BS_CFM_PCD)
		active.index = (uint8_t)take_number(ev, what, &text, "=", UINT8_MAX, e);
	comma = strchr(text, ',');
	active.platform = comma == NULL ? NULL : comma + 1;
	active.id = (uint32_t)take_number(ev, what, &text, ",", UINT32_MAX, e);
	return bs_cfm_add_active(ev, what, active, e);
}

int bs_cfm_add_certs(STACK_OF(X509) * *certs, const char *name, STACK_OF(X509) * more,
                     struct bs_error *e)
{
	int flags = X509_ADD_FLAG_UP_REF | X509_ADD_FLAG_NO_DUP;

	if (more == NULL)
		return -1;
	if (*certs == NULL)
		*certs = sk_X509_new_null();
	if (*certs != NULL && sk_X509_num(*certs) + sk_X509_num(more) > BS_CFM_CERTS_MAX)
		BS_FAIL(e, "%s: more than %d certificates", name, BS_CFM_CERTS_MAX);
	else if (*certs == NULL || X509_add_certs(*certs, more, flags) != 1)
		bs_fail_crypto(e, name);
	bs_certs_free(more);
	return bs_failed(e) ? -1 : 0;
}

int bs_cfm_share_certs(STACK_OF(X509) * *certs, STACK_OF(X509) * more, struct bs_error *e)
{
	if (more == NULL)
		return 0;
	more = X509_chain_up_ref(more);
	return more == NULL ? bs_fail_crypto(e, "listing certificates")
	                    : bs_cfm_add_certs(certs, "the chain", more, e);
}

int bs_cfm_find_leaves(STACK_OF(X509) * chain, X509 **leaf)
{
	int count = 0;

	for (int i = 0; i < sk_X509_num(chain); i++) {
		X509 *cert = sk_X509_value(chain, i);
		bool issuer = X509_self_signed(cert, 0) == 1;

		for (int k = 0; k < sk_X509_num(chain) && !issuer; k++)
			issuer = k != i &&
			         X509_check_issued(cert, sk_X509_value(chain, k)) == X509_V_OK;
		if (!issuer) {
			*leaf = cert;
			count++;
		}
	}
	return count;
}

struct bs_cfm_entry *bs_cfm_entry(const struct bs_cfm_evidence *ev, unsigned pmr, unsigned id)
{
	uint64_t index = id;

	if (ev->blocks != NULL) {
		struct bs_cfm_entry *block = &ev->blocks[id];

		return block->sent_digest.data != NULL || block->sent_raw.data != NULL ? block
		                                                                       : NULL;
	}
	if (ev->by_position) {
		if (id == 0)
			return NULL;
		index = id - 1;
		for (pmr = 0; pmr < BS_CFM_REGISTERS - 1 && index >= ev->registers[pmr].events;
		     pmr++)
			index -= ev->registers[pmr].events;
	}
	return index < ev->registers[pmr].events ? &ev->registers[pmr].entries[index] : NULL;
}

const struct bs_cfm_active_manifest *bs_cfm_active(const struct bs_cfm_evidence *ev,
                                                   enum bs_cfm_type type, unsigned index)
{
	for (size_t i = 0; i < ev->manifest_count; i++)
		if (ev->manifests[i].type == type && ev->manifests[i].index == index)
			return &ev->manifests[i];
	return NULL;
}

struct bs_span bs_cfm_entry_digest(const struct bs_cfm_entry *entry, enum bs_hash hash)
{
	const uint8_t *digest = entry == NULL ? NULL : entry->digests[bs_manifest_hash_code(hash)];

	return (struct bs_span){ digest, digest == NULL ? 0 : bs_hash_size(hash) };
}

struct bs_span bs_cfm_replayed(const struct bs_cfm_evidence *ev, unsigned pmr, enum bs_hash hash)
{
	const struct bs_cfm_register *reg = &ev->registers[pmr];
	unsigned code = bs_manifest_hash_code(hash);

	if (reg->events == 0 || reg->lacks[code])
		return (struct bs_span){ 0 };
	return (struct bs_span){ reg->values[code], bs_hash_size(hash) };
}

struct bs_span bs_cfm_reported(const struct bs_cfm_evidence *ev, unsigned pmr)
{
	size_t len = pmr < BS_SEAL_PMRS ? ev->reported.lengths[pmr] : 0;

	if (len == 0)
		return (struct bs_span){ 0 };
	return (struct bs_span){ ev->reported.slots[pmr] + BS_SEAL_SLOT - len, len };
}

bool bs_cfm_is_summary(const struct bs_cfm_evidence *ev, unsigned pmr)
{
	return pmr == 0 && ev->component->protocol == BS_CFM_SPDM;
}

struct bs_span bs_cfm_anchor(const struct bs_cfm_evidence *ev, unsigned pmr)
{
	return bs_cfm_is_summary(ev, pmr) ? (struct bs_span){ 0 } : bs_cfm_reported(ev, pmr);
}

bool bs_cfm_is_unsigned(const struct bs_cfm_evidence *ev, unsigned pmr)
{
	return ev->proof_count > 0 && !ev->trusts_log && ev->registers[pmr].events > 0 &&
	       bs_cfm_anchor(ev, pmr).len == 0;
}
