#include "eif/report.h"

#include <inttypes.h>
#include <string.h>

#include "core/escape.h"
#include "eif/certificate.h"
#include "eif/metadata.h"
#include "text/parse.h"

#define DAY 86400

void bs_eif_report_examine(struct bs_eif_report *report, struct bs_error *e)
{
	const struct bs_eif *eif = report->eif;
	const uint8_t *pcr0 = eif->measurements.pcr[BS_EIF_PCR0].value;

	for (size_t i = 0; i < eif->defect_count; i++) {
		BS_FAIL(e, "%s", eif->defects[i].message);
		bs_error_flush(e);
	}
	if (eif->complete && eif->signature.cose.algorithm != NULL)
		report->signature_ok =
			bs_eif_signature_verify(&eif->signature, eif->name, pcr0, e) == 0;
	if (bs_failed(e))
		bs_error_flush(e);
	if (bs_eif_count(eif, BS_EIF_METADATA) > 0)
		report->metadata =
			bs_eif_metadata_decode(eif->name, bs_span_of_buf(&eif->metadata), e);
	if (bs_failed(e))
		bs_error_flush(e);
}

void bs_eif_report_free(struct bs_eif_report *report)
{
	json_decref(report->metadata);
	report->metadata = NULL;
}

uint64_t bs_eif_report_memory(const struct bs_eif_report *report)
{
	return bs_eif_memory_mib(report->eif->size, report->contents.load,
	                         bs_span_of_buf(&report->eif->cmdline));
}

void bs_eif_report_field(FILE *stream, const char *label, const void *data, size_t len)
{
	fprintf(stream, "%-14s", label);
	bs_print_escaped(stream, data, len);
	fputc('\n', stream);
}

void bs_eif_report_pcrs(FILE *stream, const struct bs_eif_measurements *m)
{
	for (enum bs_eif_register reg = 0; reg < BS_EIF_REGISTERS; reg++) {
		if (!m->pcr[reg].present)
			continue;
		fprintf(stream, "%s: ", bs_eif_register_name(reg));
		bs_print_hex(stream, m->pcr[reg].value, BS_EIF_PCR_SIZE);
		fputc('\n', stream);
	}
}

static void print_name(FILE *stream, const char *label, const X509_NAME *name, struct bs_error *e)
{
	BIO *bio = BIO_new(BIO_s_mem());
	char *text = NULL;
	long len;

	if (bio == NULL) {
		bs_fail_crypto(e, "showing the certificate");
		return;
	}
	X509_NAME_print_ex(bio, name, 0,
	                   XN_FLAG_ONELINE &
	                           ~(unsigned long)(ASN1_STRFLGS_ESC_MSB | XN_FLAG_SPC_EQ));
	len = BIO_get_mem_data(bio, &text);
	bs_eif_report_field(stream, label, len > 0 ? text : "", (size_t)len);
	BIO_free(bio);
}

int bs_eif_report_x509(FILE *stream, const X509 *cert, const char *name, int64_t now,
                       struct bs_error *e)
{
	char date[BS_TIME_TEXT], days[BS_NUMBER_TEXT];
	int64_t start, end;

	print_name(stream, "  Subject:", X509_get_subject_name(cert), e);
	print_name(stream, "  Issuer:", X509_get_issuer_name(cert), e);
	if (!bs_cert_dates(cert, &start, &end))
		return bs_eif_cert_check_dates(cert, name, now, e);
	fprintf(stream, "  Valid from: %s%s\n", bs_time_text(date, start, "Z"),
	        now < start ? " (not yet valid)" : "");
	fprintf(stream, "  Expires:    %s ", bs_time_text(date, end, "Z"));
	if (now > end)
		fputs("(expired)\n", stream);
	else
		fprintf(stream, "(days left: %s)\n",
		        bs_count_text(days, (uint64_t)(end - now) / DAY));
	return bs_failed(e) ? -1 : 0;
}

int bs_eif_report_certificate(FILE *stream, const struct bs_eif *eif, int64_t now,
                              struct bs_error *e)
{
	return bs_eif_report_x509(stream, sk_X509_value(eif->signature.certs, 0), eif->name, now,
	                          e);
}

static void print_flags(FILE *stream, uint16_t flags)
{
	const char *separator = " (";

	fprintf(stream, "Flags:        0x%04x", flags);
	for (unsigned bit = 0; bit < 16; bit++) {
		const unsigned flag = flags & 1U << bit;

		if (flag == 0)
			continue;
		fputs(separator, stream);
		separator = ", ";
		if (flag == BS_EIF_FLAG_AARCH64)
			fputs("aarch64", stream);
		else if (flag == BS_EIF_FLAG_PCIE)
			fputs("PCIe", stream);
		else if (flag == BS_EIF_FLAG_PCIE_VIRTIO)
			fputs("PCIe virtio", stream);
		else
			fprintf(stream, "bit %u", bit);
	}
	fputs(")\n", stream);
}

/* Only what is not as AWS's tools write it. */
static void print_header(FILE *stream, const struct bs_eif_header *h)
{
	const struct bs_eif_header usual = bs_eif_header_for(bs_eif_header_arch(h));
	char size[BS_NUMBER_TEXT];

	if (h->flags != usual.flags)
		print_flags(stream, h->flags);
	if (h->default_mem != usual.default_mem || h->default_cpus != usual.default_cpus)
		fprintf(stream, "Defaults:     memory %s, CPUs %" PRIu64 "\n",
		        bs_size_text(size, h->default_mem), h->default_cpus);
	if (h->reserved != 0 || h->unused != 0)
		fprintf(stream, "Reserved:     0x%04x and 0x%08" PRIx32 "\n", h->reserved,
		        h->unused);
}

static void print_summary(FILE *stream, const struct bs_eif *eif)
{
	char size[BS_NUMBER_TEXT];

	bs_eif_report_field(stream, "Image:", eif->name, strlen(eif->name));
	fprintf(stream, "Format:       EIF version %u for %s", eif->header.version,
	        bs_arch_names[bs_eif_header_arch(&eif->header)]);
	if (eif->complete)
		fprintf(stream, ", %s", bs_size_text(size, eif->size));
	fputc('\n', stream);
	print_header(stream, &eif->header);
	fprintf(stream, "CRC:          %08" PRIx32 " (%s)\n", eif->header.crc,
	        eif->crc_ok     ? "right"
	        : eif->complete ? "wrong"
	                        : "not checked");
	if (bs_eif_count(eif, BS_EIF_CMDLINE) > 0)
		bs_eif_report_field(stream, "Command line:", eif->cmdline.data, eif->cmdline.len);
}

static void print_memory(FILE *stream, const struct bs_eif_report *report)
{
	char count[BS_NUMBER_TEXT], size[BS_NUMBER_TEXT];

	if (report->contents.known)
		fprintf(stream, "Ramdisks:     %s entries, %s unpacked\n",
		        bs_count_text(count, report->contents.load.entries),
		        bs_size_text(size, report->contents.unpacked));
	else
		fputs("Ramdisks:     could not be unpacked to their end\n", stream);
	fprintf(stream,
	        "Memory:       at least %" PRIu64 " MiB, plus what the application allocates\n",
	        bs_eif_report_memory(report));
}

static void print_sections(FILE *stream, const struct bs_eif *eif)
{
	fprintf(stream, "\nSections:\n  %2s  %-9s %12s %12s\n", "#", "type", "data offset",
	        "bytes");
	for (size_t i = 0; i < eif->count; i++) {
		fprintf(stream, "  %2zu  %-9s %12" PRIu64 " %12" PRIu64, i,
		        bs_eif_type_name(eif->sections[i].type), eif->sections[i].offset,
		        eif->sections[i].size);
		if (eif->sections[i].flags != 0)
			fprintf(stream, "  flags 0x%04x", eif->sections[i].flags);
		fputc('\n', stream);
	}
}

static void print_signature(FILE *stream, const struct bs_eif_report *report, struct bs_error *e)
{
	const struct bs_eif *eif = report->eif;
	const struct bs_cose_algorithm *algorithm = eif->signature.cose.algorithm;

	fputs("\nSignature:    ", stream);
	if (bs_eif_count(eif, BS_EIF_SIGNATURE) == 0)
		fputs(eif->complete ? "none\n" : "none found\n", stream);
	else if (algorithm == NULL)
		fputs("unreadable\n", stream);
	else
		fprintf(stream, "%s, %s\n", algorithm->name,
		        report->signature_ok ? "matches PCR0"
		        : eif->complete      ? "wrong"
		                             : "not checked");
	if (eif->signature.certs != NULL)
		bs_eif_report_certificate(stream, eif, report->now, e);
}

static void print_member(FILE *stream, const char *key, const json_t *value, struct bs_error *e)
{
	struct bs_buf line = { .err = e };

	bs_put_format(&line, "  ");
	bs_put_escaped(&line, key, strlen(key));
	bs_put_format(&line, ":%*s", line.len < 19 ? (int)(19 - line.len) : 1, "");
	if (bs_json_is_text(value))
		bs_put_escaped(&line, json_string_value(value), json_string_length(value));
	else
		bs_put_json_as(&line, value, JSON_COMPACT);
	if (!bs_failed(e))
		fprintf(stream, "%s\n", (const char *)line.data);
	bs_buf_free(&line);
}

static void print_metadata(FILE *stream, json_t *metadata, struct bs_error *e)
{
	const char *key, *inner_key;
	json_t *value, *inner;

	fputs("\nMetadata (neither measured nor signed):\n", stream);
	json_object_foreach (metadata, key, value) {
		if (strcmp(key, "BuildMetadata") == 0) {
			json_object_foreach (value, inner_key, inner)
				print_member(stream, inner_key, inner, e);
		} else if (!json_is_null(value)) {
			print_member(stream, key, value, e);
		}
	}
}

int bs_eif_report_text(FILE *stream, const struct bs_eif_report *report, struct bs_error *e)
{
	const struct bs_eif *eif = report->eif;

	print_summary(stream, eif);
	if (eif->complete)
		print_memory(stream, report);
	print_sections(stream, eif);
	if (eif->complete)
		fputc('\n', stream);
	bs_eif_report_pcrs(stream, &eif->measurements);
	if (report->metadata != NULL)
		print_metadata(stream, report->metadata, e);
	print_signature(stream, report, e);
	return bs_failed(e) ? -1 : 0;
}
