/* PEM, and the DER of keys and certificates. */
#include "crypto/key.h"
#include "harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bs_error e = { 0 };
	EVP_PKEY *key = bs_key_parse_public("key", data, size, &e);
	char kind[BS_KEY_TEXT];
	uint8_t xy[2 * 66];

	if ((key == NULL) != bs_failed(&e))
		abort();
	if (key != NULL) {
		bs_key_text(kind, key);
		bs_key_to_point(key, xy, &e);
	}
	EVP_PKEY_free(key);
	bs_error_clear(&e);
	bs_certs_free(bs_certs_parse("certificates", data, size, &e));
	return 0;
}
