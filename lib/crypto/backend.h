/* What the signer asks of each place that a signature can come from. */
#ifndef BS_CRYPTO_BACKEND_H
#define BS_CRYPTO_BACKEND_H

#include "crypto/key.h"
#include "crypto/signer.h"

/* The most that a command, a service or a signature file may answer. */
#define BS_REPLY_LIMIT ((size_t)64 << 10)

struct bs_sign_request {
	EVP_PKEY *public;
	enum bs_hash hash;
	struct bs_span message, digest;
};

/* An opener fills in a zeroed backend, and the signer frees it even if the opener failed. */
struct bs_backend {
	const struct bs_signer_spec *spec;
	char name[256];   /* for messages, so never with a PIN */
	EVP_PKEY *public; /* NULL if the backend cannot tell */
	void *state;
	/* Appends a signature in any form; the signer works out which, and verifies it. */
	int (*sign)(struct bs_backend *backend, const struct bs_sign_request *request,
	            struct bs_buf *out, struct bs_error *e);
	void (*close)(void *state);
};

/* Signs through libcrypto with `key`, which it takes over. */
void bs_backend_use_key(struct bs_backend *backend, EVP_PKEY *key);

int bs_backend_open_file(struct bs_backend *backend, struct bs_error *e);
int bs_backend_open_pkcs11(struct bs_backend *backend, struct bs_error *e);
/* The half of that which goes through p11-kit, once `name` is set. Only with HAVE_P11KIT. */
int bs_backend_open_token(struct bs_backend *backend, struct bs_error *e);
int bs_backend_open_kms(struct bs_backend *backend, struct bs_error *e);
void bs_backend_open_command(struct bs_backend *backend);

#endif
