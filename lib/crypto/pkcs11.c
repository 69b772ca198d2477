#include "crypto/backend.h"

int bs_backend_open_pkcs11(struct bs_backend *backend, struct bs_error *e)
{
	(void)backend;
	return BS_FAIL_TROUBLE(e, "this build cannot use pkcs11: keys");
}
