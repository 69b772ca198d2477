#include "cerberus/pfm/check.h"

#include <stdlib.h>
#include <string.h>

struct run {
	struct bs_flash_verdict *verdict;
	struct bs_flash flash;
	struct bs_pfm_region *used; /* by the chosen versions */
	size_t used_count;
	struct bs_error *err;
};

/* The firmware tries versions from last to first, and the first match is final. */
static void match_version(struct run *run, struct bs_firmware_verdict *result)
{
	const struct bs_pfm_firmware *fw = result->firmware;

	for (size_t i = fw->version_count; i-- > 0 && result->shadowed == NULL;) {
		if (!bs_flash_has_version(&run->flash, &fw->versions[i], run->err))
			continue;
		if (result->version == NULL)
			result->version = &fw->versions[i];
		else if (fw->versions[i].name.len >= result->version->name.len)
			result->shadowed = &fw->versions[i];
	}
	if (result->version != NULL || fw->version_count == 0)
		return;
	result->found =
		bs_flash_version_bytes(&run->flash, &fw->versions[fw->version_count - 1], run->err);
	result->found.data = bs_arena_copy(&run->verdict->arena, result->found.data,
	                                   result->found.len, run->err);
}

static enum bs_image_result check_image(struct run *run, const struct bs_pfm_image *image,
                                        uint8_t *digest)
{
	if (run->verdict->boot && !image->on_boot)
		return BS_IMAGE_SKIPPED;
	if (bs_flash_outside(&run->flash, image->regions, image->region_count) != NULL)
		return BS_IMAGE_OUTSIDE;
	if (bs_flash_digest(&run->flash, image, digest, run->err) == 0 &&
	    bs_pfm_image_accepts(run->verdict->pfm, image, digest, run->err))
		return BS_IMAGE_PASSED;
	return BS_IMAGE_FAILED;
}

static void mark_used(struct run *run, const struct bs_pfm_region *regions, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		struct bs_pfm_region *all =
			bs_grow(run->used, run->used_count, sizeof(*all), run->err);

		if (all == NULL)
			return;
		run->used = all;
		all[run->used_count++] = regions[i];
	}
}

static void check_firmware(struct run *run, struct bs_firmware_verdict *result)
{
	struct bs_flash_verdict *verdict = run->verdict;
	const struct bs_pfm_version *v;

	match_version(run, result);
	v = result->version;
	if (v != NULL)
		result->unreadable = bs_pfm_unreadable(verdict->pfm, v);
	if (v == NULL || result->unreadable != NULL)
		return;
	result->images =
		bs_arena_alloc(&verdict->arena, v->image_count, sizeof(*result->images), run->err);
	if (!verdict->boot)
		result->rw_outside = bs_flash_outside(&run->flash, v->rw, v->rw_count);
	result->passed = result->rw_outside == NULL;
	verdict->blank = v->blank;
	mark_used(run, v->rw, v->rw_count);
	for (size_t i = 0; i < v->image_count && !bs_failed(run->err); i++) {
		struct bs_image_verdict *image = &result->images[i];

		image->result = check_image(run, &v->images[i], image->digest);
		if (image->result == BS_IMAGE_FAILED || image->result == BS_IMAGE_OUTSIDE)
			result->passed = false;
		mark_used(run, v->images[i].regions, v->images[i].region_count);
	}
}

static void check_blank(struct run *run)
{
	struct bs_flash_verdict *verdict = run->verdict;
	uint64_t at = 0, size = verdict->flash_size;
	bool overlap = false;

	verdict->blank_checked = true;
	if (run->used_count > 0)
		qsort(run->used, run->used_count, sizeof(*run->used), bs_pfm_compare_regions);
	for (size_t i = 0; i <= run->used_count && verdict->stray == BS_FLASH_MAX; i++) {
		uint64_t next = i < run->used_count ? run->used[i].start : size;

		verdict->stray =
			bs_flash_find_other(&run->flash, at, next < size ? next : size,
		                            verdict->blank, &verdict->stray_value, run->err);
		if (i == run->used_count)
			break;
		overlap = overlap || next < at;
		if (run->used[i].end >= at)
			at = (uint64_t)run->used[i].end + 1;
	}
	if (overlap)
		bs_warn(run->err,
		        "regions of the matched versions overlap; the firmware may then want part of one to be blank, and fail where this check passes");
}

static void check_flash(struct run *run)
{
	struct bs_flash_verdict *verdict = run->verdict;
	const struct bs_pfm *pfm = verdict->pfm;
	bool layout_known = !bs_pfm_is_empty(pfm);

	verdict->flash_size = run->flash.in.size;
	verdict->passed = true;
	verdict->firmware = bs_arena_alloc(&verdict->arena, pfm->firmware_count,
	                                   sizeof(*verdict->firmware), run->err);
	for (; verdict->count < pfm->firmware_count && !bs_failed(run->err); verdict->count++) {
		struct bs_firmware_verdict *result = &verdict->firmware[verdict->count];

		result->firmware = &pfm->firmware[verdict->count];
		check_firmware(run, result);
		verdict->passed = verdict->passed && result->passed;
		layout_known = layout_known && result->images != NULL;
	}
	if (layout_known && !verdict->boot && !bs_failed(run->err))
		check_blank(run);
	verdict->passed = verdict->passed && verdict->stray == BS_FLASH_MAX;
}

int bs_pfm_check(struct bs_flash_verdict *verdict, const struct bs_pfm *pfm, const char *flash_path,
                 bool boot, struct bs_error *e)
{
	struct run run = { .verdict = verdict, .err = e };

	*verdict = (struct bs_flash_verdict){ .pfm = pfm, .boot = boot, .stray = BS_FLASH_MAX };
	if (bs_flash_open(&run.flash, flash_path, e) == 0) {
		check_flash(&run);
		bs_input_unchanged(&run.flash.in, e);
	}
	bs_flash_close(&run.flash);
	free(run.used);
	return bs_failed(e) ? -1 : 0;
}

void bs_flash_verdict_free(struct bs_flash_verdict *verdict)
{
	bs_arena_free(&verdict->arena);
	*verdict = (struct bs_flash_verdict){ 0 };
}
