#include "enclave/result.h"

#include "eif/certificate.h"
#include "io/files.h"

int bs_enclave_result_signer(struct bs_enclave_result *r, struct bs_eif_signer **signer,
                             const struct bs_signer_spec *spec, const char *cert_path,
                             struct bs_error *e)
{
	const char *mode = bs_term(e, "only measuring");

	r->export_to = spec->export_to;
	if (!r->measure_only)
		return bs_eif_signer_open(signer, spec, cert_path, e);
	if (r->path != NULL)
		return BS_FAIL_TROUBLE(e, "%s writes no image; for a file of the PCRs, give %s",
		                       mode, bs_term(e, "a file of measurements"));
	if (bs_signer_wanted(spec))
		return BS_FAIL_TROUBLE(e, "%s signs nothing; for PCR8, give %s alone", mode,
		                       bs_term(e, "a certificate"));
	if (r->measurements_path == NULL && bs_files_depfile(e) != NULL)
		return BS_FAIL_TROUBLE(e, "%s needs %s to name as its target",
		                       bs_term(e, "a dependency file"),
		                       bs_term(e, "a file of measurements"));
	return cert_path == NULL ? 0 : bs_eif_cert_measure(cert_path, &r->pcr8, e);
}

static struct bs_output *open_listing(struct bs_enclave_result *r, const char *path, unsigned flags,
                                      struct bs_error *e)
{
	if (path == NULL || bs_failed(e))
		return NULL;
	r->print = r->print && !bs_leads_to_stdout(path);
	return bs_output_open(path, BS_OUTPUT_TEXT | flags, e);
}

int bs_enclave_result_open(struct bs_enclave_result *r, struct bs_error *e)
{
	const bool has_image = r->export_to == NULL && !r->measure_only;

	r->print = r->measure_only || (has_image && !bs_leads_to_stdout(r->path));
	r->measurements =
		open_listing(r, r->measurements_path, r->measure_only ? BS_OUTPUT_TARGET : 0, e);
	r->lines = open_listing(r, r->lines_path, 0, e);
	if (has_image && !bs_failed(e))
		r->image = bs_output_open(r->path, BS_OUTPUT_MAIN | BS_OUTPUT_SEEKABLE, e);
	return bs_failed(e) ? -1 : 0;
}

int bs_enclave_result_commit(struct bs_enclave_result *r, struct bs_eif_measurements *m,
                             struct bs_error *e)
{
	struct bs_output *outs[] = { r->image, r->measurements, r->lines, NULL };
	struct bs_buf listed = { .err = e }, lines = { .err = e }, printed = { .err = e };

	if (r->pcr8.present)
		m->pcr[BS_EIF_PCR8] = r->pcr8;
	bs_eif_measurements_put(&listed, m, false);
	bs_eif_measurements_put_lines(&lines, m);
	bs_eif_measurements_put(&printed, m, r->wrapped);
	if (r->measurements != NULL && !bs_failed(e))
		bs_output_write(r->measurements, listed.data, listed.len, e);
	if (r->lines != NULL && !bs_failed(e))
		bs_output_write(r->lines, lines.data, lines.len, e);
	if (r->print)
		outs[3] = bs_output_of("-", BS_OUTPUT_TEXT, printed.data, printed.len, e);
	bs_output_commit_all(outs, BS_COUNT(outs), e);
	bs_output_free(outs[3]);
	bs_buf_free(&lines);
	bs_buf_free(&listed);
	bs_buf_free(&printed);
	return bs_failed(e) ? -1 : 0;
}

void bs_enclave_result_free(struct bs_enclave_result *r)
{
	bs_output_free(r->image);
	bs_output_free(r->measurements);
	bs_output_free(r->lines);
}
