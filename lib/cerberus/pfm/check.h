/* The root of trust's flash authentication, run on a file. */
#ifndef BS_CERBERUS_PFM_CHECK_H
#define BS_CERBERUS_PFM_CHECK_H

#include <stdio.h>

#include "cerberus/pfm/flash.h"

enum bs_image_result {
	BS_IMAGE_PASSED,
	BS_IMAGE_FAILED,
	BS_IMAGE_OUTSIDE, /* of the flash */
	BS_IMAGE_SKIPPED, /* on boot */
};

struct bs_image_verdict {
	enum bs_image_result result;
	uint8_t digest[BS_DIGEST_MAX];
};

struct bs_firmware_verdict {
	const struct bs_pfm_firmware *firmware;
	const struct bs_pfm_version *version;  /* that matched, or NULL */
	const struct bs_pfm_version *shadowed; /* that matches too, but is never tried */
	struct bs_span found; /* without a match: what is at the last one's address */
	const char *unreadable;
	struct bs_image_verdict *images;        /* NULL unless the version was read */
	const struct bs_pfm_region *rw_outside; /* update only */
	bool passed;
};

/* Points into the PFM. A zeroed one is empty. */
struct bs_flash_verdict {
	const struct bs_pfm *pfm;
	bool boot, allow_bypass, passed;
	uint64_t flash_size;
	struct bs_firmware_verdict *firmware;
	size_t count;
	bool blank_checked;
	uint64_t stray; /* the address of the first stray byte, or BS_FLASH_MAX */
	uint8_t stray_value, blank;
	struct bs_arena arena;
};

enum {
	BS_PFM_CHECK_BOOT = 1 << 0,         /* the boot flow, not the update flow */
	BS_PFM_CHECK_ALLOW_BYPASS = 1 << 1, /* an empty PFM passes */
};

/* It fails only if the flash cannot be read. */
int bs_pfm_check(struct bs_flash_verdict *verdict, const struct bs_pfm *pfm, const char *flash_path,
                 unsigned flags, struct bs_error *e);
void bs_flash_verdict_free(struct bs_flash_verdict *verdict);

void bs_flash_verdict_print(FILE *stream, const struct bs_flash_verdict *verdict);
int bs_flash_verdict_print_json(FILE *stream, const struct bs_flash_verdict *verdict,
                                struct bs_error *e);
/* Records the first cause of a failed verdict as the error, and returns -1; or else returns 0. */
int bs_flash_verdict_explain(const struct bs_flash_verdict *verdict, const char *flash_name,
                             struct bs_error *e);

#endif
