#include "caliptra/keyset.h"

#include <openssl/pem.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/memory.h"
#include "crypto/key.h"
#include "crypto/pqc/lms-generate.h"
#include "crypto/pqc/mldsa.h"
#include "io/output.h"
#include "text/parse.h"

enum file {
	PRIVATE,
	PUBLIC,
	STATE,
	CACHE,
	FILES,
};

static const char *const suffixes[BS_PQC_COUNT][FILES] = {
	[BS_SOCMAN_ECC_SPEC] = { "-ecc-priv.pem", "-ecc-pub.pem" },
	[BS_PQC_LMS] = { "-lms-priv.bin", "-lms-pub.bin", "-lms-priv.bin" BS_LMS_STATE_SUFFIX,
	                 "-lms-priv.bin" BS_LMS_CACHE_SUFFIX },
	[BS_PQC_MLDSA] = { "-mldsa-priv.bin", "-mldsa-pub.bin" },
};

/* One key to make. */
struct job {
	enum bs_pqc type;
	char *paths[FILES];
	bool made[FILES], refuse_copies;
	struct bs_lms_private *lms;
};

int bs_socman_parse_key_types(const char *what, const char *text, unsigned *types,
                              struct bs_error *e)
{
	const char *names[BS_PQC_COUNT + 1] = { [BS_PQC_COUNT] = "all" };
	char *copy = bs_strdup(text, e), *rest = copy, *item;
	int index;

	for (enum bs_pqc type = 0; type < BS_PQC_COUNT; type++)
		names[type] = bs_socman_spec_name(type);
	*types = 0;
	while ((item = strsep(&rest, ",")) != NULL &&
	       (index = bs_parse_keyword(what, item, names, BS_COUNT(names), e)) >= 0)
		*types |= index == BS_PQC_COUNT ? (1U << BS_PQC_COUNT) - 1 : 1U << index;
	free(copy);
	return bs_failed(e) ? -1 : 0;
}

static int write_key(struct job *job, enum file file, const void *data, size_t len,
                     struct bs_error *e)
{
	const unsigned flags = BS_OUTPUT_EXCLUSIVE | (file == PRIVATE ? BS_OUTPUT_PRIVATE : 0);

	job->made[file] = bs_write_file(job->paths[file], flags, data, len, e) == 0;
	return job->made[file] ? 0 : -1;
}

static int write_pem(struct job *job, enum file file, const EVP_PKEY *key, struct bs_error *e)
{
	BIO *text = BIO_new(BIO_s_secmem());
	char *data = NULL;
	long len = 0;

	if (text != NULL &&
	    (file == PUBLIC ? PEM_write_bio_PUBKEY(text, key)
	                    : PEM_write_bio_PrivateKey(text, key, NULL, NULL, 0, NULL, NULL)) == 1)
		len = BIO_get_mem_data(text, &data);
	if (len > 0)
		write_key(job, file, data, (size_t)len, e);
	else
		bs_fail_crypto(e, job->paths[file]);
	BIO_free(text);
	return bs_failed(e) ? -1 : 0;
}

static void make_ecc(struct job *job, struct bs_error *e)
{
	EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-384");

	if (key == NULL)
		bs_fail_crypto(e, "cannot make a P-384 key");
	else if (write_pem(job, PRIVATE, key, e) == 0)
		write_pem(job, PUBLIC, key, e);
	EVP_PKEY_free(key);
}

static void make_lms(struct job *job, struct bs_error *e)
{
	if (bs_lms_store(job->lms, job->refuse_copies, e) < 0)
		return;
	job->made[PRIVATE] = job->made[STATE] = job->made[CACHE] = true;
	write_key(job, PUBLIC, job->lms->public_key.bytes, BS_LMS_KEY_SIZE, e);
}

static void make_mldsa(struct job *job, struct bs_error *e)
{
	uint8_t private_key[BS_MLDSA_PRIVATE_SIZE], public_key[BS_MLDSA_PUBLIC_SIZE];
	EVP_PKEY *key = bs_mldsa_key((struct bs_span){ 0 }, e);

	if (key != NULL && bs_mldsa_get_private(key, private_key, e) == 0 &&
	    bs_mldsa_get_public(key, public_key, e) == 0 &&
	    write_key(job, PRIVATE, private_key, sizeof(private_key), e) == 0)
		write_key(job, PUBLIC, public_key, sizeof(public_key), e);
	OPENSSL_cleanse(private_key, sizeof(private_key));
	EVP_PKEY_free(key);
}

static void plan(struct job *job, const char *dir, const char *name, struct bs_error *e)
{
	struct stat info;

	for (size_t file = 0; file < FILES && suffixes[job->type][file] != NULL; file++) {
		char *base = bs_format(e, "%s%s", name, suffixes[job->type][file]);

		if (base != NULL)
			job->paths[file] =
				dir != NULL ? bs_path_join(dir, base, e) : bs_strdup(base, e);
		if (job->paths[file] != NULL && lstat(job->paths[file], &info) == 0)
			BS_FAIL_TROUBLE(e, "%s: already exists; keys are never overwritten",
			                job->paths[file]);
		free(base);
	}
}

static void finish(struct job *job, bool undo)
{
	for (size_t file = 0; file < FILES; file++) {
		if (undo && job->made[file])
			unlink(job->paths[file]);
		free(job->paths[file]);
	}
	bs_lms_private_free(job->lms);
}

/* Signals wait until the files are all there, or all gone again. */
static void write_all(struct job *jobs, size_t count, struct bs_error *e)
{
	static void (*const makers[])(struct job *, struct bs_error *) = {
		[BS_SOCMAN_ECC_SPEC] = make_ecc,
		[BS_PQC_LMS] = make_lms,
		[BS_PQC_MLDSA] = make_mldsa,
	};
	sigset_t all, before;

	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	for (size_t i = 0; i < count && !bs_failed(e); i++)
		makers[jobs[i].type](&jobs[i], e);
	for (size_t i = 0; i < count; i++)
		finish(&jobs[i], bs_failed(e));
	pthread_sigmask(SIG_SETMASK, &before, NULL);
}

int bs_socman_make_keysets(const char *dir, const char *const *names, size_t count, unsigned types,
                           bool refuse_copies, struct bs_error *e)
{
	struct job *jobs = bs_alloc(count, BS_PQC_COUNT * sizeof(*jobs), e);
	size_t planned = 0;

	if (jobs == NULL)
		return -1;
	if (types >> BS_PQC_MLDSA & 1)
		bs_mldsa_require(e);
	for (size_t i = 0; i < count * BS_PQC_COUNT; i++) {
		jobs[planned].type = (enum bs_pqc)(i % BS_PQC_COUNT);
		jobs[planned].refuse_copies = refuse_copies;
		if (types >> jobs[planned].type & 1)
			plan(&jobs[planned++], dir, names[i / BS_PQC_COUNT], e);
	}
	if (!bs_failed(e) && dir != NULL)
		bs_make_dirs(dir, e);
	/* The slow part comes before the first file, so that an interruption leaves none. */
	for (size_t i = 0; i < planned && !bs_failed(e); i++)
		if (jobs[i].type == BS_PQC_LMS)
			jobs[i].lms = bs_lms_generate(jobs[i].paths[PRIVATE], e);
	write_all(jobs, planned, e);
	free(jobs);
	return bs_failed(e) ? -1 : 0;
}
