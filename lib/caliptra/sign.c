#include "caliptra/sign.h"

#include "crypto/keyder.h"
#include "crypto/pqc/lms-private.h"
#include "crypto/pqc/pqc-signer.h"
#include "io/files.h"
#include "io/output.h"

/* One of the two is set. */
struct signer {
	struct bs_signer *ecc;
	struct bs_pqc_signer *pqc;
};

int bs_socman_job_require_signers(const struct bs_socman_job *job, unsigned slots,
                                  struct bs_error *e)
{
	const struct bs_socman *m = &job->manifest;
	const struct bs_socman_keyring *ring = &job->config.keyring;
	const unsigned signers = bs_socman_keyring_signers(ring, m);
	const unsigned publics = bs_socman_keyring_publics(ring, m);
	char name[BS_SOCMAN_SLOT_TEXT];

	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++) {
		const enum bs_socman_role role = bs_socman_slot_role(slot);
		const char *table = bs_socman_roles[role].table;
		const char *algorithm = bs_socman_spec_name(bs_socman_slot_spec(m, slot));

		if (bs_socman_in(slots & ~signers, slot))
			return BS_FAIL(e,
			               "%s: %s has no %s_priv_key, and firmware needs %s; to leave "
			               "it open, name the other roles with %s",
			               job->config.name, table, algorithm,
			               bs_socman_slot_name(name, m, slot),
			               bs_term(e, "a choice of roles"));
		if (bs_socman_in(slots & ~publics, slot) &&
		    bs_socman_slot_key(m, job->firmware, slot) == NULL)
			return BS_FAIL(e,
			               "%s: %s has no %s_pub_key, to check the private key against",
			               job->config.name, table, algorithm);
	}
	return 0;
}

static struct bs_signer *open_ecc(struct bs_signer_spec spec, const uint8_t *point,
                                  struct bs_error *e)
{
	EVP_PKEY *expected = point != NULL ? bs_key_from_point(BS_SOCMAN_ECC_BITS, point, e) : NULL;
	struct bs_signer *signer = NULL;
	char kind[BS_KEY_TEXT];

	spec.public_key = NULL;
	if (!bs_failed(e))
		signer = bs_signer_open(&spec, expected, e);
	EVP_PKEY_free(expected);
	if (signer == NULL || (bs_key_type(bs_signer_public(signer)) == BS_KEY_EC &&
	                       bs_key_bits(bs_signer_public(signer)) == BS_SOCMAN_ECC_BITS))
		return signer;
	BS_FAIL(e, "the signing key is %s; Caliptra needs P-384",
	        bs_key_text(kind, bs_signer_public(signer)));
	bs_signer_free(signer);
	return NULL;
}

static int sign_slot(struct bs_socman *m, unsigned slot, const struct signer *signer,
                     struct bs_error *e)
{
	uint8_t raw[BS_PQC_SIGNATURE_MAX];
	struct bs_signature der;
	struct bs_buf bytes = { .err = e };
	int result = bs_socman_put_message(m, slot, &bytes, e);
	const struct bs_span message = { bytes.data, bytes.len };

	if (result == 0 && signer->pqc != NULL)
		result = bs_pqc_signer_sign(signer->pqc, message, raw, e);
	else if (result == 0 &&
	         (result = bs_signer_sign(signer->ecc, BS_SHA384, message, &der, e)) == 0)
		result = bs_ecdsa_to_raw(&der, raw, BS_SOCMAN_ECC_HALF, e);
	if (result == 0)
		bs_socman_set_signature(m, slot, raw);
	bs_buf_free(&bytes);
	return result;
}

static void blame_slot(const struct bs_socman *m, unsigned slot, struct bs_error *e)
{
	char name[BS_SOCMAN_SLOT_TEXT];

	bs_error_prefix(e, "%s", bs_socman_slot_name(name, m, slot));
}

static void sign_slots(struct bs_socman *m, const struct signer *signers, unsigned slots,
                       struct bs_error *e)
{
	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS && !bs_failed(e); slot++)
		if (bs_socman_in(slots, slot) && sign_slot(m, slot, &signers[slot], e) != 0)
			blame_slot(m, slot, e);
}

static int sign(struct bs_socman_job *job, unsigned slots, struct bs_error *e)
{
	struct bs_socman *m = &job->manifest;
	const struct bs_socman_keyring *ring = &job->config.keyring;
	const struct bs_lms_rules rules = { &job->seen, job->reserve_command,
		                            ring->reuse_test_leaf };
	struct signer signers[BS_SOCMAN_SLOTS] = { 0 };

	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS && !bs_failed(e); slot++) {
		struct bs_signer_spec spec = *bs_socman_keyring_spec(ring, m, slot);
		const uint8_t *key = bs_socman_slot_key(m, job->firmware, slot);

		if (bs_socman_in(job->reply.slots, slot))
			spec = (struct bs_signer_spec){ .signature = job->reply.place[slot],
				                        .contents = job->reply.text[slot] };
		if (spec.passin == NULL && spec.key != NULL)
			spec.passin = ring->passin;
		if (bs_socman_in(slots & BS_SOCMAN_ECC_SLOTS, slot))
			signers[slot].ecc = open_ecc(spec, key, e);
		else if (bs_socman_in(slots, slot))
			signers[slot].pqc = bs_pqc_signer_open(m->pqc, &spec, key, &rules, e);
		blame_slot(m, slot, e);
	}
	/* ECDSA goes first: a token or service may refuse, and no leaf should be spent by then. */
	sign_slots(m, signers, slots & BS_SOCMAN_ECC_SLOTS, e);
	sign_slots(m, signers, slots & BS_SOCMAN_PQC_SLOTS, e);
	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++) {
		bs_signer_free(signers[slot].ecc);
		bs_pqc_signer_free(signers[slot].pqc);
	}
	return bs_failed(e) ? -1 : 0;
}

/* One file may serve several slots, and is used if any of them is. */
static void protect_key(const char *path, const char *const *used, size_t count, struct bs_error *e)
{
	unsigned flags = BS_FILE_UNLISTED;

	if (path == NULL || bs_signer_key_is_remote(path))
		return;
	for (size_t i = 0; i < count; i++)
		if (used[i] != NULL && strcmp(used[i], path) == 0)
			flags = 0;
	bs_files_input(path, "a key", flags, e);
}

static void protect_ring(const struct bs_socman_keyring *ring, const char *const *used,
                         size_t count, struct bs_error *e)
{
	for (enum bs_socman_role role = 0; role < BS_SOCMAN_ROLES; role++) {
		for (enum bs_pqc type = 0; type < BS_PQC_COUNT; type++) {
			const struct bs_signer_spec *spec = &ring->specs[role][type];

			protect_key(spec->public_key, used, count, e);
			protect_key(spec->key, used, count, e);
			bs_signer_protect(spec, e);
			if (type == BS_PQC_LMS && spec->key != NULL)
				bs_lms_protect(spec->key, e);
		}
	}
	bs_signer_protect(&(struct bs_signer_spec){ .passin = ring->passin }, e);
}

int bs_socman_job_protect(const struct bs_socman_job *job, unsigned publics, unsigned signers,
                          struct bs_error *e)
{
	const struct bs_socman_keyring *ring = &job->config.keyring;
	const char *used[2 * BS_SOCMAN_SLOTS];

	for (size_t slot = 0; slot < BS_SOCMAN_SLOTS; slot++) {
		const struct bs_signer_spec *spec =
			bs_socman_keyring_spec(ring, &job->manifest, (unsigned)slot);

		used[2 * slot] = publics >> slot & 1 ? spec->public_key : NULL;
		used[2 * slot + 1] = signers >> slot & 1 ? spec->key : NULL;
	}
	bs_signer_protect(&(struct bs_signer_spec){ .command = job->reserve_command }, e);
	protect_ring(ring, used, BS_COUNT(used), e);
	protect_ring(&job->config.stated, used, BS_COUNT(used), e);
	return bs_failed(e) ? -1 : 0;
}

static void note_open_slots(const struct bs_socman *m, const char *name, struct bs_error *e)
{
	const unsigned open = bs_socman_open_slots(m);
	struct bs_buf list = { .err = e };
	char text[BS_SOCMAN_SLOT_TEXT];

	for (unsigned slot = 0; slot < BS_SOCMAN_SLOTS; slot++)
		if (bs_socman_in(open, slot))
			bs_put_format(&list, "%s%s", list.len > 0 ? ", " : "",
			              bs_socman_slot_name(text, m, slot));
	if (list.len > 0)
		bs_note(e, "%s: firmware will refuse it until socman-sign adds %s", name,
		        (char *)list.data);
	bs_buf_free(&list);
}

int bs_socman_job_declare(const struct bs_socman_job *job, const char *path, const char *role,
                          bool replaceable, struct bs_error *e)
{
	const bool replaced =
		replaceable && !bs_is_stdout(job->output) && bs_same_file(path, job->output);

	return bs_files_input(path, role, replaced ? BS_FILE_MAIN | BS_FILE_UNLISTED : 0, e);
}

/* Like the state, a previous release is no reason to sign again, unless it is another input too. */
static int declare_previous(const struct bs_socman_job *job, const char *path, struct bs_error *e)
{
	bool listed = strcmp(path, job->manifest.name) == 0;

	for (size_t i = 0; i < job->endorsements.count; i++)
		listed = listed || strstr(job->endorsements.items[i], path) != NULL;
	if (bs_socman_job_declare(job, path, "a previous release", true, e) < 0)
		return -1;
	return bs_files_input(path, NULL, BS_FILE_MAIN | (listed ? 0 : BS_FILE_UNLISTED), e);
}

/* Such a file is no input, and need not be there or be readable. */
static void glance_at(struct bs_socman_job *job, const char *path)
{
	struct stat info;

	if (path != NULL && strcmp(path, "-") != 0 && stat(path, &info) == 0 &&
	    S_ISREG(info.st_mode))
		bs_lms_seen_add_file(&job->seen, path, &(struct bs_error){ 0 });
}

static int look_for_leaves(struct bs_socman_job *job, unsigned slots, struct bs_error *e)
{
	const struct bs_socman *m = &job->manifest;
	const bool matters = m->pqc == BS_PQC_LMS && (slots & BS_SOCMAN_PQC_SLOTS) != 0;

	bs_lms_seen_add(&job->seen, m->name, bs_span_of_buf(&m->bytes), e);
	for (size_t i = 0; i < job->previous.count && !bs_failed(e); i++) {
		const char *path = job->previous.items[i];

		if (declare_previous(job, path, e) == 0 &&
		    bs_lms_seen_add_file(&job->seen, path, e) == 0 && matters)
			bs_warn(e,
			        "%s: shows no LMS signature, and so no used leaf; is it compressed?",
			        bs_input_name(path));
	}
	if (matters) {
		glance_at(job, job->output);
		glance_at(job,
		          job->config.bundle.text); /* the firmware keys have signed that too */
	}
	return bs_failed(e) ? -1 : 0;
}

static struct bs_output *open_request(const struct bs_socman_job *job, unsigned flags,
                                      struct bs_error *e)
{
	struct bs_buf text = { .err = e };
	struct bs_output *out;

	bs_socman_put_request(&job->manifest, &text, e);
	out = bs_output_of(job->request, flags | BS_OUTPUT_TEXT, text.data, text.len, e);
	bs_buf_free(&text);
	return out;
}

int bs_socman_job_request(const struct bs_socman_job *job, struct bs_error *e)
{
	struct bs_output *out = open_request(job, BS_OUTPUT_TARGET, e);

	if (out != NULL)
		bs_output_commit(out, e);
	bs_output_free(out);
	return bs_failed(e) ? -1 : 0;
}

int bs_socman_job_finish(struct bs_socman_job *job, unsigned slots, struct bs_error *e)
{
	struct bs_socman *m = &job->manifest;
	struct bs_output *outs[2] = { 0 };

	/* Signing comes late, so that a wrong path costs no LMS leaf. */
	if (look_for_leaves(job, slots, e) == 0)
		outs[0] = bs_output_open(job->output, BS_OUTPUT_MAIN, e);
	if (outs[0] != NULL && job->request != NULL)
		outs[1] = open_request(job, 0, e);
	if (!bs_failed(e) && sign(job, slots, e) == 0 &&
	    bs_output_write(outs[0], m->bytes.data, m->bytes.len, e) == 0 &&
	    bs_output_commit_all(outs, BS_COUNT(outs), e) == 0)
		note_open_slots(m, bs_output_name(outs[0]), e);
	bs_output_free(outs[0]);
	bs_output_free(outs[1]);
	return bs_failed(e) ? -1 : 0;
}

void bs_socman_job_free(struct bs_socman_job *job)
{
	bs_socman_free(&job->manifest);
	bs_socman_config_free(&job->config);
	bs_lms_seen_free(&job->seen);
}
