/* The one signer: every way to get an RSA or ECDSA signature, behind one call. */
#ifndef BS_CRYPTO_SIGNER_H
#define BS_CRYPTO_SIGNER_H

#include "crypto/signature.h"

/* What the user asked for; see CLI_SIGNER_OPTIONS. Unused fields are NULL. */
struct bs_signer_spec {
	const char *key;        /* a file, a pkcs11: URI or a KMS key ARN */
	const char *passin;     /* its pass phrase or PIN, as in openssl */
	const char *command;    /* a shell command that signs */
	const char *export_to;  /* offline, step one: the file that gets the bytes to sign */
	const char *signature;  /* offline, step two: the file that holds the signature */
	const char *public_key; /* a file; needed by the last three unless the format has the key */
};

/* Whether any field is set, so that the result must be signed or there must be none. */
bool bs_signer_wanted(const struct bs_signer_spec *spec);

/* Whether a key is a URI or an ARN, which must not be treated as a path. */
bool bs_signer_key_is_remote(const char *key);

struct bs_signer;

/*
 * `expected` is NULL, or the public key that the format already names, such as a certificate's;
 * a signing key that differs from it is refused. The strings of `spec` must outlive the signer.
 */
struct bs_signer *bs_signer_open(const struct bs_signer_spec *spec, EVP_PKEY *expected,
                                 struct bs_error *e);

/* Borrowed, and never NULL. */
EVP_PKEY *bs_signer_public(const struct bs_signer *signer);

enum {
	BS_SIGN_EXPORTED = 1
};

/*
 * Signs `message`, and verifies the signature before returning 0. With `export_to` it writes the
 * message there and returns BS_SIGN_EXPORTED: the caller then writes no result, and succeeds.
 */
int bs_signer_sign(struct bs_signer *signer, enum bs_hash hash, struct bs_span message,
                   struct bs_signature *out, struct bs_error *e);

void bs_signer_free(struct bs_signer *signer);

#endif
