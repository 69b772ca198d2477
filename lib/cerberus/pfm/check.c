#include "cerberus/pfm/check.h"

#include <stdlib.h>
#include <string.h>

#include "cerberus/pfm/audit.h"
#include "cerberus/pfm/dialect.h"

struct used {
	const struct bs_pfm_region *region;
	bool rw;
	size_t order;
};

struct run {
	struct bs_pfm_result *verdict;
	struct bs_pfm_flash *flash;
	bool images_only;  /* the boot flow, or a dialect that has no other */
	struct used *used; /* by the chosen versions */
	size_t used_count;
	struct bs_error *err;
};

/* The firmware tries versions from last to first, and the first match is final. */
static void match_version(struct run *run, struct bs_pfm_firmware_result *result)
{
	const struct bs_pfm_firmware *fw = result->firmware;

	if (bs_pfm_checks_images_only(run->verdict->pfm)) {
		result->version = fw->version_count > 0 ? fw->versions : NULL;
		return;
	}
	for (size_t i = fw->version_count; i-- > 0 && result->shadowed == NULL;) {
		if (result->version == NULL &&
		    bs_pfm_probe_fails(&fw->versions[i], run->flash->in.size)) {
			result->beyond = &fw->versions[i];
			break;
		}
		if (!bs_pfm_flash_has_version(run->flash, &fw->versions[i], run->err))
			continue;
		if (result->version == NULL)
			result->version = &fw->versions[i];
		else if (fw->versions[i].name.len >= result->version->name.len)
			result->shadowed = &fw->versions[i];
	}
	if (result->version != NULL || fw->version_count == 0)
		return;
	bs_pfm_flash_warn_of_kind(run->flash, run->err);
	result->found = bs_pfm_flash_version_bytes(run->flash, &fw->versions[fw->version_count - 1],
	                                           run->err);
	result->found = bs_arena_span(&run->verdict->arena, result->found, run->err);
}

static enum bs_verdict check_signed_image(struct run *run, const struct bs_pfm_signed_image *image,
                                          struct bs_pfm_signed_result *result)
{
	if (run->images_only && !image->on_boot)
		return BS_VERDICT_SKIPPED;
	result->outside =
		bs_pfm_flash_outside(run->flash, image->regions, image->region_count) != NULL;
	if (!result->outside &&
	    bs_pfm_flash_digest(run->flash, image, result->digest, run->err) == 0 &&
	    bs_pfm_signed_image_accepts(run->verdict->pfm, image, result->digest, run->err))
		return BS_VERDICT_PASS;
	return BS_VERDICT_FAIL;
}

static void mark_used(struct run *run, const struct bs_pfm_region *regions, size_t count, bool rw)
{
	for (size_t i = 0; i < count; i++) {
		struct used *used = BS_APPEND(NULL, run->used, run->used_count, run->err);

		if (used != NULL)
			*used = (struct used){ &regions[i], rw, run->used_count };
	}
}

static void warn_if_unchecked(const struct run *run, const struct bs_pfm_firmware_result *result)
{
	for (size_t i = 0; i < result->version->signed_count; i++)
		if (result->signed_images[i].verdict != BS_VERDICT_SKIPPED)
			return;
	bs_warn(run->err,
	        "version \"%.*s\" passes on its string alone: this flow hashes none of its images",
	        BS_SPAN_ARGS(result->version->name));
}

static void check_firmware(struct run *run, struct bs_pfm_firmware_result *result)
{
	struct bs_pfm_result *verdict = run->verdict;
	const struct bs_pfm_version *v;

	match_version(run, result);
	v = result->version;
	if (v != NULL)
		result->unreadable = bs_pfm_unreadable(verdict->pfm, v);
	if (v == NULL || result->unreadable != NULL)
		return;
	result->signed_images = bs_arena_alloc(&verdict->arena, v->signed_count,
	                                       sizeof(*result->signed_images), run->err);
	if (!run->images_only)
		result->rw_outside = bs_pfm_flash_outside(run->flash, v->rw, v->rw_count);
	result->passed = result->rw_outside == NULL;
	verdict->blank = v->blank;
	mark_used(run, v->rw, v->rw_count, true);
	for (size_t i = 0; i < v->signed_count && !bs_failed(run->err); i++) {
		struct bs_pfm_signed_result *image = &result->signed_images[i];

		image->verdict = check_signed_image(run, &v->signed_images[i], image);
		if (image->verdict == BS_VERDICT_FAIL)
			result->passed = false;
		mark_used(run, v->signed_images[i].regions, v->signed_images[i].region_count,
		          false);
	}
	if (result->passed && !bs_failed(run->err))
		warn_if_unchecked(run, result);
}

/* As the firmware meets them: by address, then images before R/W regions, then as listed. */
static int compare_used(const void *left, const void *right)
{
	const struct used *a = left, *b = right;

	if (a->region->start != b->region->start)
		return a->region->start < b->region->start ? -1 : 1;
	if (a->rw != b->rw)
		return a->rw ? 1 : -1;
	return a->order < b->order ? -1 : 1;
}

/* Returns whether all from `start` up to `end` is blank. */
static bool check_gap(struct run *run, uint64_t start, uint64_t end)
{
	struct bs_pfm_result *verdict = run->verdict;

	verdict->stray = bs_pfm_flash_find_other(
		run->flash, start, end < verdict->flash_size ? end : verdict->flash_size,
		verdict->blank, &verdict->stray_value, run->err);
	return verdict->stray == BS_PFM_FLASH_MAX;
}

/* From the end of a region the firmware goes to the next start, so it misses one that overlaps. */
static void check_blank(struct run *run)
{
	uint64_t at = 0;

	run->verdict->blank_checked = true;
	if (run->used_count > 0)
		qsort(run->used, run->used_count, sizeof(*run->used), compare_used);
	for (size_t i = 0; i < run->used_count; i++) {
		const struct bs_pfm_region *region = run->used[i].region;

		if (region->start >= at) {
			if (!check_gap(run, at, region->start))
				return;
			at = (uint64_t)region->end + 1;
		} else if (region->end >= at) {
			bs_warn(run->err,
			        "the region 0x%08x-0x%08x starts inside another, so the firmware takes the rest of it for unused flash",
			        region->start, region->end);
		}
	}
	check_gap(run, at, BS_PFM_FLASH_MAX);
}

static void check_flash(struct run *run)
{
	struct bs_pfm_result *verdict = run->verdict;
	const struct bs_pfm *pfm = verdict->pfm;
	bool layout_known = !bs_pfm_is_empty(pfm);

	verdict->flash_size = run->flash->in.size;
	verdict->firmware = bs_arena_alloc(&verdict->arena, pfm->firmware_count,
	                                   sizeof(*verdict->firmware), run->err);
	verdict->firmware_count =
		bs_pfm_checks_images_only(pfm) && pfm->firmware_count > 0 ? 1 : pfm->firmware_count;
	for (size_t i = 0; i < verdict->firmware_count && !bs_failed(run->err); i++) {
		struct bs_pfm_firmware_result *result = &verdict->firmware[i];

		result->firmware = &pfm->firmware[i];
		check_firmware(run, result);
		verdict->passed = verdict->passed && result->passed;
		layout_known = layout_known && result->signed_images != NULL;
	}
	if (layout_known && !run->images_only && !bs_failed(run->err))
		check_blank(run);
	verdict->passed = verdict->passed && verdict->stray == BS_PFM_FLASH_MAX;
}

int bs_pfm_check(struct bs_pfm_result *verdict, const struct bs_pfm *pfm,
                 struct bs_pfm_flash *flash, bool boot, bool allow_bypass, struct bs_error *e)
{
	struct run run = { .verdict = verdict,
		           .flash = flash,
		           .images_only = boot || bs_pfm_checks_images_only(pfm),
		           .err = e };

	*verdict = (struct bs_pfm_result){ .pfm = pfm, .boot = boot, .stray = BS_PFM_FLASH_MAX };
	verdict->passed = !bs_pfm_is_empty(pfm) || (allow_bypass && pfm->dialect == NULL);
	check_flash(&run);
	bs_input_unchanged(&flash->in, e);
	free(run.used);
	return bs_failed(e) ? -1 : 0;
}

void bs_pfm_result_free(struct bs_pfm_result *verdict)
{
	bs_arena_free(&verdict->arena);
	*verdict = (struct bs_pfm_result){ 0 };
}
