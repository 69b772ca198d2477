#include "eif/certificate.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <time.h>

#include "crypto/digest.h"

STACK_OF(X509) * bs_eif_certs_from_pem(struct bs_span pem, struct bs_error *e)
{
	static char no_pass_phrase[] = "";
	BIO *bio = BIO_new_mem_buf(pem.data, (int)pem.len);
	STACK_OF(X509) *certs = sk_X509_new_null();
	X509 *cert = NULL;

	while (bio != NULL && certs != NULL &&
	       (cert = PEM_read_bio_X509(bio, NULL, NULL, no_pass_phrase)) != NULL &&
	       sk_X509_push(certs, cert) > 0)
		continue;
	if (bio == NULL || certs == NULL || cert != NULL)
		bs_fail_crypto(e, "reading certificates");
	if (bs_failed(e) || sk_X509_num(certs) == 0) {
		bs_certs_free(certs);
		certs = NULL;
	}
	X509_free(cert);
	BIO_free(bio);
	ERR_clear_error();
	return certs;
}

int bs_eif_cert_pcr8(const X509 *cert, struct bs_eif_pcr *pcr8, struct bs_error *e)
{
	unsigned char *der = NULL;
	int len = i2d_X509(cert, &der), result;

	if (len <= 0)
		return bs_fail_crypto(e, "encoding the certificate");
	result = bs_digest(BS_SHA384, der, (size_t)len, pcr8->content, e);
	OPENSSL_free(der);
	return result < 0 ? -1 : bs_eif_pcr_extend(pcr8, e);
}

int bs_eif_cert_check_dates(const X509 *cert, const char *name, int64_t when, struct bs_error *e)
{
	char text[BS_CERT_LAPSE_TEXT];
	const int lapse = bs_cert_lapse(text, cert, when);

	if (lapse == 0)
		return 0;
	return BS_FAIL(e, "%s: the certificate %s, so no enclave starts%s", name, text,
	               lapse > 0 ? "; sign with a current one" : "");
}

void bs_eif_cert_warn_dates(const X509 *cert, const char *name, const struct bs_error *e)
{
	struct bs_error dates = { 0 };

	if (bs_eif_cert_check_dates(cert, name, time(NULL), &dates) < 0)
		bs_warn(e, "%s", dates.msg);
}

int bs_eif_cert_measure(const char *path, struct bs_eif_pcr *pcr8, struct bs_error *e)
{
	STACK_OF(X509) *certs = bs_certs_load(path, e);
	const int result = certs == NULL ? -1 : bs_eif_cert_pcr8(sk_X509_value(certs, 0), pcr8, e);

	bs_certs_free(certs);
	return result;
}
