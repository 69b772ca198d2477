/* The three hashes that a manifest can name. */
#ifndef BS_CERBERUS_HASH_CODE_H
#define BS_CERBERUS_HASH_CODE_H

#include "core/bytes.h"
#include "crypto/digest.h"

/* Hash codes 0 to 2, and their names in XML and config files: "SHA256", "SHA384", "SHA512". */
#define BS_MANIFEST_HASHES 3
extern const char *const bs_manifest_hash_names[BS_MANIFEST_HASHES];
const char *bs_manifest_hash_name(enum bs_hash hash);
unsigned bs_manifest_hash_code(enum bs_hash hash);
/* `code` must be below BS_MANIFEST_HASHES. */
enum bs_hash bs_manifest_hash(unsigned code);
/* The same for a code read from `r`; an unknown one is an error, and gives SHA-256. */
enum bs_hash bs_manifest_take_hash(struct bs_reader *r, unsigned code);
/* As bs_hash_parse, for these three only. */
int bs_manifest_parse_hash(const char *what, const char *text, enum bs_hash *hash,
                           struct bs_error *e);

#endif
