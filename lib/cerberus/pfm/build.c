#include "cerberus/pfm/build.h"

#include <inttypes.h>
#include <string.h>

#include "cerberus/pfm/audit.h"
#include "cerberus/pfm/dialects.h"
#include "cerberus/pfm/flash.h"
#include "cerberus/pfm/overlap.h"
#include "cerberus/pfm/read.h"
#include "cerberus/pfm/sections.h"
#include "cerberus/xml/read.h"
#include "core/escape.h"

/* Refuses what no manifest can hold, before the rules that compare everything with everything. */
static int check_size(const struct bs_pfm *pfm, struct bs_error *e)
{
	size_t versions = 0, regions = 0;

	for (size_t t = 0; t < pfm->firmware_count; t++) {
		for (size_t i = 0; i < pfm->firmware[t].version_count; i++, versions++) {
			const struct bs_pfm_version *v = &pfm->firmware[t].versions[i];

			regions += v->rw_count;
			for (size_t k = 0; k < v->signed_count; k++)
				regions += v->signed_images[k].region_count;
		}
	}
	if (pfm->version == 1 && versions > UINT8_MAX)
		return BS_FAIL(e, "%zu versions; a version 1 PFM holds %d", versions, UINT8_MAX);
	if (pfm->version == 2 && pfm->firmware_count + versions > BS_TOC_MAX - 2)
		return BS_FAIL(
			e,
			"%zu firmware types and %zu versions; a PFM holds %d of the two together",
			pfm->firmware_count, versions, BS_TOC_MAX - 2);
	if (regions * 8 > BS_MANIFEST_MAX)
		return BS_FAIL(e, "%zu regions do not fit in the %d bytes of a manifest", regions,
		               BS_MANIFEST_MAX);
	return 0;
}

static bool lacks_digest(const struct bs_pfm *pfm, const struct bs_pfm_version *v)
{
	for (size_t i = 0; i < v->signed_count && pfm->version != 1; i++)
		if (v->signed_images[i].digest.len == 0 && v->signed_images[i].signature.len == 0)
			return true;
	return false;
}

static void measure_signed_image(struct bs_pfm *pfm, const struct bs_job *job,
                                 struct bs_pfm_signed_image *image, struct bs_pfm_flash *flash,
                                 struct bs_error *e)
{
	const struct bs_pfm_region *outside =
		bs_pfm_flash_outside(flash, image->regions, image->region_count);
	size_t size = bs_hash_size(image->hash);
	uint8_t digest[BS_DIGEST_MAX];
	char hex[2 * BS_DIGEST_MAX + 1];

	if (outside != NULL) {
		bs_xml_fault(outside->at,
		             "the region 0x%08x-0x%08x is not inside the 0x%" PRIx64 " bytes of %s",
		             outside->start, outside->end, flash->in.size, flash->in.name);
		return;
	}
	if (bs_pfm_flash_digest(flash, image, digest, e) < 0)
		return;
	if (pfm->dialect != NULL)
		pfm->dialect->prove(pfm, job, image, flash, digest, e);
	else if (pfm->version != 1 && image->digest.len == 0)
		image->digest = bs_arena_span(&pfm->arena, (struct bs_span){ digest, size }, e);
	else if (bs_pfm_signed_image_accepts(pfm, image, digest, e))
		return;
	else if (pfm->version == 1)
		bs_xml_fault(image->at, "<Signature> does not match this image in %s",
		             flash->in.name);
	else
		bs_xml_fault(
			image->at,
			"this image has the hash %s in %s, and another in <Hash> or an earlier flash image; remove <Hash> to have it computed",
			bs_hex(hex, digest, size), flash->in.name);
}

/* The index of the version that the flash holds (of "1.0" and "1.0.1", the longer), or SIZE_MAX. */
static size_t find_version(const struct bs_pfm_firmware *fw, struct bs_pfm_flash *flash,
                           struct bs_error *e)
{
	size_t best = SIZE_MAX;

	for (size_t i = 0; i < fw->version_count; i++)
		if (bs_pfm_flash_has_version(flash, &fw->versions[i], e) &&
		    (best == SIZE_MAX || fw->versions[i].name.len > fw->versions[best].name.len))
			best = i;
	return best;
}

static void report_absent(const struct bs_pfm *pfm, const struct bs_pfm_firmware *fw,
                          struct bs_pfm_flash *flash, struct bs_error *e)
{
	const struct bs_pfm_version *v = &fw->versions[fw->version_count - 1];
	uint64_t real;

	/* The one that waits for its digests is the one that was meant. */
	for (size_t i = 0; i < fw->version_count; i++)
		if (lacks_digest(pfm, &fw->versions[i]))
			v = &fw->versions[i];
	bs_pfm_flash_warn_of_kind(flash, e);
	real = bs_pfm_flash_find_text(flash, v->name, e);
	if (real == BS_PFM_FLASH_MAX)
		bs_xml_fault(
			v->at,
			"the version string \"%.*s\" is not at <VersionAddr> 0x%08x in %s, nor anywhere else",
			BS_SPAN_ARGS(v->name), v->address, flash->in.name);
	else
		bs_xml_fault(
			v->at,
			"the version string \"%.*s\" is not at <VersionAddr> 0x%08x in %s, but at 0x%08" PRIx64,
			BS_SPAN_ARGS(v->name), v->address, flash->in.name, real);
}

static void measure_version(struct bs_pfm *pfm, const struct bs_job *job, struct bs_pfm_version *v,
                            struct bs_pfm_flash *flash, struct bs_error *e)
{
	const struct bs_pfm_region *outside = bs_pfm_flash_outside(flash, v->rw, v->rw_count);

	for (size_t i = 0; i < v->signed_count && !bs_failed(e); i++)
		measure_signed_image(pfm, job, &v->signed_images[i], flash, e);
	if (outside != NULL && !bs_pfm_checks_images_only(pfm))
		bs_xml_warn(
			outside->at,
			"this R/W region reaches past the end of %s; an update fails unless the device is larger",
			flash->in.name);
}

static void measure_firmware(struct bs_pfm *pfm, const struct bs_job *job,
                             struct bs_pfm_firmware *fw, struct bs_pfm_flash *flash,
                             struct bs_error *e)
{
	size_t found;

	/* Without a string in the flash, nothing tells which version it holds. */
	if (bs_pfm_checks_images_only(pfm)) {
		for (size_t i = 0; i < fw->version_count; i++)
			measure_version(pfm, job, &fw->versions[i], flash, e);
		return;
	}
	found = find_version(fw, flash, e);
	if (found == SIZE_MAX) {
		report_absent(pfm, fw, flash, e);
		return;
	}
	for (size_t i = found + 1; i < fw->version_count; i++)
		if (bs_pfm_probe_fails(&fw->versions[i], flash->in.size))
			bs_xml_warn(
				fw->versions[i].at,
				"this version's string lies past the end of %s, so the firmware gives up before it tries \"%.*s\"; list this file first",
				flash->in.name, BS_SPAN_ARGS(fw->versions[found].name));
	measure_version(pfm, job, &fw->versions[found], flash, e);
}

static void report_unmeasured(const struct bs_pfm *pfm, const struct bs_pfm_firmware *fw,
                              const struct bs_error *e)
{
	for (size_t i = 0; i < fw->version_count; i++)
		if (lacks_digest(pfm, &fw->versions[i]))
			bs_xml_fault(
				fw->versions[i].at,
				"no flash image has the version string \"%.*s\" at 0x%08x; give its image with another %s, or add each <Hash>",
				BS_SPAN_ARGS(fw->versions[i].name), fw->versions[i].address,
				bs_term(e, "a flash image"));
}

/*
 * Computes the missing digests from the flash images, and checks the others against them. Each
 * flash image must hold one version of every firmware type.
 */
static void measure(struct bs_pfm *pfm, struct bs_job *job, struct bs_error *e)
{
	for (size_t i = 0; i < job->flashes.count; i++, bs_error_flush(e)) {
		struct bs_pfm_flash flash;

		if (bs_pfm_flash_open(&flash, job->flashes.items[i], e) == 0) {
			for (size_t t = 0; t < pfm->firmware_count && !bs_failed(e); t++)
				measure_firmware(pfm, job, &pfm->firmware[t], &flash, e);
			bs_input_unchanged(&flash.in, e);
		}
		/* The PFM must go into the very bytes that were measured, and a pipe is read once.
		 */
		if (job->embed.wanted) {
			job->embed_into = flash.in;
			flash.in = (struct bs_input){ 0 };
		}
		bs_pfm_flash_close(&flash);
	}
	if (bs_error_status(e) != BS_OK)
		return;
	for (size_t t = 0; t < pfm->firmware_count; t++)
		report_unmeasured(pfm, &pfm->firmware[t], e);
}

static void audit(const struct bs_pfm *pfm, const struct bs_job *job, struct bs_error *e)
{
	bs_pfm_audit_model(pfm, &(struct bs_audit){ .name = job->sources[0]->file, .err = e });
}

static void check(struct bs_pfm *pfm, struct bs_job *job, struct bs_error *e)
{
	const struct bs_settings *s = &job->settings;
	bool limit_given = s->place[BS_SET_MAX_RW_SECTIONS] != NULL;

	if (pfm->dialect == NULL)
		audit(pfm, job, e);
	bs_pfm_overlaps(pfm, s->ignore_overlap ? bs_xml_warn : bs_xml_fault, e);
	if (pfm->version == 2)
		bs_pfm_check_rw_sections(pfm, limit_given ? s->max_rw_sections : BS_PFM_RW_SECTIONS,
		                         BS_PFM_SECTION_STEPS, e);
	bs_error_flush(e);
	if (job->flashes.count > 0 && bs_error_status(e) == BS_OK)
		measure(pfm, job, e);
}

static const struct bs_pfm_region *region_under(const struct bs_embed *embed, size_t len,
                                                const struct bs_pfm_region *regions, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (bs_embed_overlaps(embed, len, regions[i].start, regions[i].end))
			return &regions[i];
	return NULL;
}

static void check_place(const struct bs_pfm *pfm, const struct bs_pfm_version *v,
                        const struct bs_embed *embed, size_t len)
{
	const struct bs_pfm_region *region = NULL;

	for (size_t i = 0; i < v->signed_count && region == NULL; i++)
		region = region_under(embed, len, v->signed_images[i].regions,
		                      v->signed_images[i].region_count);
	if (region != NULL)
		bs_xml_fault(region->at,
		             "the PFM, of %zu bytes at 0x%08" PRIx64
		             ", overlaps the image region 0x%08x-0x%08x",
		             len, embed->offset, region->start, region->end);
	else if ((region = region_under(embed, len, v->rw, v->rw_count)) != NULL)
		bs_xml_warn(
			region->at,
			"the PFM is written into this R/W region, where the host can destroy it");
	else if (!bs_pfm_checks_images_only(pfm))
		bs_xml_warn(
			v->at,
			"the PFM is written into unused flash, which must be blank after an update");
}

/* What depends on the size of the manifest's own signature. */
static void check_with_key(struct bs_pfm *pfm, struct bs_job *job, struct bs_error *e)
{
	if (bs_job_choose_key(job, e) < 0)
		return;
	pfm->signature_length = job->slot.length;
	if (pfm->dialect != NULL)
		audit(pfm, job, e);
	for (size_t t = 0; t < pfm->firmware_count && job->embed.wanted; t++)
		for (size_t i = 0; i < pfm->firmware[t].version_count; i++)
			check_place(pfm, &pfm->firmware[t].versions[i], &job->embed,
			            bs_draft_size(&job->draft) + job->slot.length);
}

static bool has_key_id(const struct bs_pfm *pfm, uint8_t id)
{
	for (size_t t = 0; t < pfm->firmware_count; t++)
		for (size_t i = 0; i < pfm->firmware[t].version_count; i++)
			for (size_t k = 0; k < pfm->firmware[t].versions[i].signed_count; k++) {
				const struct bs_pfm_signed_image *image =
					&pfm->firmware[t].versions[i].signed_images[k];

				if (image->key_id == id && image->private_key != NULL)
					return true;
			}
	return false;
}

static int check_image_signers(const struct bs_pfm *pfm, const struct bs_job *job,
                               struct bs_error *e)
{
	for (size_t i = 0; i < job->image_signer_count && bs_error_status(e) == BS_OK; i++)
		if (!has_key_id(pfm, job->image_signers[i].key_id))
			return BS_FAIL_TROUBLE(
				e,
				"a key is given for the ID %u, but no image with that <KeyId> is to be signed",
				job->image_signers[i].key_id);
	return 0;
}

static int choose_dialect(struct bs_pfm *pfm, const struct bs_job *job, struct bs_error *e)
{
	const struct bs_settings *s = &job->settings;

	if (s->dialect != NULL)
		pfm->dialect = bs_pfm_dialect_named(s->place[BS_SET_DIALECT], s->dialect, e);
	if (s->gen_hash && job->flashes.count == 0 && !s->bypass)
		BS_FAIL(e, "%s is 1, but there is no flash image; add InputImage=FILE, or give %s",
		        s->place[BS_SET_GEN_HASH], bs_term(e, "a flash image"));
	if (job->flashes.count > 1 && (job->embed.wanted || bs_pfm_checks_images_only(pfm)))
		BS_FAIL_TROUBLE(e, "this PFM is for one flash image, and %zu are given",
		                job->flashes.count);
	return bs_failed(e) ? -1 : 0;
}

void bs_pfm_build(struct bs_job *job, struct bs_error *e)
{
	struct bs_pfm pfm = { .toc_hash = job->draft.hash };

	if (choose_dialect(&pfm, job, e) < 0)
		return;
	if (job->settings.bypass && job->flashes.count > 0 && !job->embed.wanted)
		bs_warn(e, "%s is not read: a bypass PFM holds no hashes", job->flashes.items[0]);
	bs_pfm_read(&pfm, job, e);
	if (!bs_failed(e) && !job->settings.bypass && check_size(&pfm, e) == 0 &&
	    check_image_signers(&pfm, job, e) == 0)
		check(&pfm, job, e);
	if (bs_error_status(e) == BS_OK) {
		bs_pfm_encode(&pfm, &job->draft);
		check_with_key(&pfm, job, e);
	}
	bs_pfm_free(&pfm);
}
