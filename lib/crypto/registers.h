/* Measurement registers: the step that extends one, and their values in options and files. */
#ifndef BS_CRYPTO_REGISTERS_H
#define BS_CRYPTO_REGISTERS_H

#include "crypto/digest.h"

/* A PCR, a Cerberus PMR or a confidential VM's register; or else an NV index. */
struct bs_register {
	bool nv;
	bool rtmr; /* only changes its name: a TDX guest's logs give RTMR n the index n + 1 */
	uint32_t index;
};

#define BS_RTMRS 4

static inline struct bs_register bs_register_rtmr(uint32_t number)
{
	return (struct bs_register){ .rtmr = true, .index = number + 1 };
}

struct bs_register_value {
	struct bs_register reg;
	enum bs_hash bank; /* where none is named, SHA-1 or the SHA-2 of the value's length */
	bool dumped;       /* it may only say that the register was never extended */
	uint8_t bytes[BS_DIGEST_MAX];
};

/* Where values go. If `take` refuses one, the reader puts the place before its message. */
struct bs_register_sink {
	int (*take)(void *context, const struct bs_register_value *value, struct bs_error *e);
	void *context;
	const char *prefix; /* before an index in messages: "PCR", "PCR " or "PMR " */
	bool skip_nv;       /* pass over the "nv" member of a replay's JSON */
	bool needs_pass;    /* refuse the JSON of a check that failed */
};

/* "N=HEX" or "BANK:N=HEX". `what` opens the message. */
int bs_registers_parse(const struct bs_register_sink *sink, const char *what, const char *text,
                       struct bs_error *e);

/*
 * Reads the JSON of a replay or of an image's measurements, the listings of tpm2-tools, lines of
 * "HEX PCRn" or "PCR-n: HEX", or a TPM's directory in sysfs. It must hold a value.
 */
int bs_registers_load(const struct bs_register_sink *sink, const char *path, struct bs_error *e);

/* The same for a file's bytes. */
int bs_registers_decode(const struct bs_register_sink *sink, const char *name, struct bs_span data,
                        struct bs_error *e);

/* "7", "PCR7", "RTMR2" or "nv:0x1000010". */
int bs_register_parse(const char *what, const char *text, struct bs_register *reg,
                      struct bs_error *e);

/* value = H(value || digest). `hasher` is an idle one of that bank, for speed; or NULL. */
int bs_register_extend(struct bs_hasher *hasher, enum bs_hash bank, uint8_t *value,
                       const uint8_t *digest, struct bs_error *e);

#endif
