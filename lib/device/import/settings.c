#include "device/import/settings.h"

#include <strings.h>

#include "cerberus/cfm/defaults.h"
#include "cerberus/manifest.h"
#include "spdm/message.h"
#include "text/parse.h"
#include "text/text.h"

static void take_default(struct bs_import *im, const struct bs_cfm_setting *setting,
                         struct bs_error *e)
{
	static const char *const file_types[] = { "RIM", "CORIM" };
	const char *key = setting->key, *value = setting->value;
	struct bs_buf digest = { .err = e };
	uint64_t slot;
	int type;

	if (strcasecmp(key, "base_hash_algo") == 0 && im->transcript_hash == BS_IMPORT_UNSET)
		bs_manifest_parse_hash(key, value, &im->transcript_hash, e);
	if (strcasecmp(key, "measure_hash_algo") == 0 && im->measurement_hash == BS_IMPORT_UNSET)
		bs_manifest_parse_hash(key, value, &im->measurement_hash, e);
	if (strcasecmp(key, "slot_num") == 0 && im->slot < 0 &&
	    bs_parse_uint(key, value, BS_SPDM_SLOTS - 1, &slot, e) == 0)
		im->slot = (int)slot;
	if (strcasecmp(key, "signed_flag") == 0)
		bs_parse_bool(key, value, &im->corim.must_be_signed, e);
	if (strcasecmp(key, "file_type") == 0 &&
	    (type = bs_parse_keyword(key, value, file_types, BS_COUNT(file_types), e)) >= 0)
		im->file_type = file_types[type];
	if (strcasecmp(key, "rootca_digest_val") == 0 && bs_parse_hex(key, value, &digest, e) == 0)
		im->root_digest = bs_arena_span(&im->arena, bs_span_of_buf(&digest), e);
	bs_buf_free(&digest);
}

static void take_section(struct bs_import *im, const char *name,
                         const struct bs_cfm_default *section, struct bs_error *e)
{
	for (size_t i = 0; section != NULL && i < section->setting_count && !bs_failed(e); i++) {
		if (section->settings[i].value[0] != '\0')
			take_default(im, &section->settings[i], e);
		bs_error_prefix(e, "%s:%u", name, section->settings[i].line);
	}
}

bool bs_import_defaults(struct bs_import *im, const char *path, struct bs_error *e)
{
	const char *name = bs_input_name(path);
	const struct bs_cfm_default *own = NULL;
	struct bs_cfm_defaults defaults = { 0 };
	struct bs_buf text = { 0 };

	if (bs_text_load(path, &text, e) == 0 && text.len > 0)
		bs_cfm_read_defaults((struct bs_cfm_pool){ &im->arena, e }, name, (char *)text.data,
		                     &defaults);
	if (bs_error_status(e) == BS_OK)
		own = bs_cfm_find_default(&defaults, im->type);
	take_section(im, name, own, e);
	for (size_t i = 0; i < defaults.count && own != NULL; i++)
		if (strcasecmp(defaults.entries[i].type, "defaults") == 0)
			take_section(im, name, &defaults.entries[i], e);
	bs_buf_free(&text);
	return own != NULL;
}
