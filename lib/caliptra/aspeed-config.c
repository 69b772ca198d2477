#include "caliptra/aspeed-config.h"

#include <unistd.h>

#include "caliptra/padding.h"
#include "text/parse.h"

const char *const bs_aspeed_key_names[BS_ASPEED_KEYS] = {
	[BS_ASPEED_VERSION] = "version",
	[BS_ASPEED_FLAGS] = "flags",
	[BS_ASPEED_SVN] = "security_version",
	[BS_ASPEED_PROJECT] = "prj_name",
	[BS_ASPEED_ALIGN] = "padding_align_size",
	[BS_ASPEED_PADDED_COPIES] = "padding_out_folder",
	[BS_ASPEED_READY_MADE] = "manifest_overrides_presigned_key_and_signature",
	[BS_ASPEED_BUNDLE] = "caliptra_file",
	[BS_ASPEED_MCU] = "mcu_file",
	[BS_ASPEED_ZERO_BUNDLE] = "zero_caliptra_file_end",
	[BS_ASPEED_OUT_BUNDLE] = "cptra_out_bundle",
	[BS_ASPEED_ECC_FW_HELPER] = "owner_ecc_fw_key_sign_helper",
	[BS_ASPEED_LMS_FW_HELPER] = "owner_lms_fw_key_sign_helper",
	[BS_ASPEED_ECC_MAN_HELPER] = "owner_ecc_man_key_sign_helper",
	[BS_ASPEED_LMS_MAN_HELPER] = "owner_lms_man_key_sign_helper",
	[BS_ASPEED_BY_FILE] = "by_file",
};

const struct bs_aspeed_table bs_aspeed_tables[BS_ASPEED_TABLES] = {
	{ "manifest_config", BS_ASPEED_VERSION, BS_ASPEED_BUNDLE },
	{ "image_runtime_list", BS_ASPEED_BUNDLE, BS_ASPEED_ECC_FW_HELPER },
	{ "sign_helper", BS_ASPEED_ECC_FW_HELPER, BS_ASPEED_KEYS },
};

/* cptra_imgtool runs at the top of its tree, which has a directory for each project. */
static const char *choose_dir(struct bs_socman_config *config, const char *given, const char *kind,
                              const char *project, struct bs_error *e)
{
	const char *dir = given;

	if (dir == NULL)
		dir = bs_arena_move(&config->arena, bs_format(e, "%s/%s", kind, project), e);
	return dir != NULL && (given != NULL || access(dir, F_OK) == 0) ? dir : NULL;
}

int bs_aspeed_find_dirs(struct bs_socman_config *config, const char *path, const char *key_dir,
                        const struct bs_socman_text values[BS_ASPEED_KEYS], struct bs_error *e)
{
	struct bs_aspeed_config *aspeed = &config->aspeed;
	const char *project = values[BS_ASPEED_PROJECT].text;

	if (project == NULL)
		project = "default_project";
	aspeed->present = true;
	aspeed->config_dir = bs_arena_move(&config->arena, bs_path_dir(path, e), e);
	aspeed->key_dir = choose_dir(config, key_dir, "key", project, e);
	aspeed->prebuilt_dir = choose_dir(config, config->prebuilt_dir, "prebuilt", project, e);
	return bs_failed(e) ? -1 : 0;
}

static bool flag_of(const struct bs_socman_text *given, bool otherwise, struct bs_error *e)
{
	if (given->text != NULL)
		bs_parse_bool(given->place, given->text, &otherwise, e);
	return otherwise;
}

static uint64_t number_of(const struct bs_socman_text *given, struct bs_error *e)
{
	uint64_t value = 0;

	if (given->text != NULL)
		bs_parse_uint(given->place, given->text, UINT32_MAX, &value, e);
	return value;
}

/* As in cptra_imgtool, a private key wins over a helper. */
static void apply_helpers(struct bs_socman_keyring *ring, const struct bs_socman_text *values,
                          struct bs_error *e)
{
	const bool by_file = flag_of(&values[BS_ASPEED_BY_FILE], false, e);

	for (unsigned i = 0; i < BS_ASPEED_BY_FILE - BS_ASPEED_ECC_FW_HELPER; i++) {
		const char *command = values[BS_ASPEED_ECC_FW_HELPER + i].text;
		struct bs_signer_spec *spec =
			&ring->specs[i < 2 ? BS_SOCMAN_OWNER_FW : BS_SOCMAN_OWNER_MAN]
				    [i % 2 == 0 ? BS_SOCMAN_ECC_SPEC : BS_PQC_LMS];

		if (command == NULL || *command == '\0' || spec->key != NULL ||
		    spec->command != NULL)
			continue;
		spec->command = command;
		spec->protocol = by_file ? BS_SIGN_DIGEST_FILE : BS_SIGN_HEX_DIGEST;
	}
}

static bool names_key(const struct bs_socman_keyring *ring, enum bs_pqc type)
{
	for (enum bs_socman_role role = 0; role < BS_SOCMAN_ROLES; role++)
		if (bs_signer_wanted(&ring->specs[role][type]))
			return true;
	return false;
}

/* The tool has a command for each generation, and only the entries tell which a config is for. */
static bool is_for_2x(const struct bs_socman_config *config)
{
	for (size_t i = 0; i < config->image_count; i++)
		if (config->images[i].fields[BS_SOCMAN_EXEC_BIT].text != NULL)
			return true;
	return names_key(&config->keyring, BS_PQC_MLDSA);
}

static void suggest(struct bs_socman_config *config, enum bs_socman_setting setting,
                    struct bs_socman_text value)
{
	if (config->settings[setting].text == NULL)
		config->settings[setting] = value;
}

static void apply_2x(struct bs_socman_config *config, struct bs_socman_text align)
{
	suggest(config, BS_SOCMAN_SET_LAYOUT, (struct bs_socman_text){ "atm2-127", config->name });
	suggest(config, BS_SOCMAN_SET_PAD, align);
	config->aspeed.flash_format = "v1";
	for (size_t i = 0; i < config->image_count; i++)
		config->images[i].fields[BS_SOCMAN_LOAD_STAGE].text = NULL;
}

static void apply_ast2700(struct bs_socman_config *config, const struct bs_socman_text *values,
                          struct bs_error *e)
{
	struct bs_aspeed_config *aspeed = &config->aspeed;
	struct bs_socman_keyring *ring = &config->keyring;
	const bool lms = names_key(ring, BS_PQC_LMS);

	suggest(config, BS_SOCMAN_SET_LAYOUT, (struct bs_socman_text){ "aspeed", config->name });
	aspeed->flash_format = "crc";
	if (!lms)
		suggest(config, BS_SOCMAN_SET_PQC, (struct bs_socman_text){ "none", config->name });
	aspeed->keyless = !lms && !names_key(ring, BS_SOCMAN_ECC_SPEC);
	aspeed->ready_made = flag_of(&values[BS_ASPEED_READY_MADE], true, e) && !aspeed->keyless;
	if (aspeed->ready_made && number_of(&config->settings[BS_SOCMAN_SET_FLAGS], e) != 0)
		BS_FAIL(e,
		        "%s: ASPEED's ready-made endorsement is for flags 0; to sign with vendor "
		        "keys of your own, set %s = false",
		        config->settings[BS_SOCMAN_SET_FLAGS].place,
		        bs_aspeed_key_names[BS_ASPEED_READY_MADE]);
	/* It is made over vendor manifest keys of zeros. */
	if (aspeed->ready_made)
		memset(ring->specs[BS_SOCMAN_VENDOR_MAN], 0, sizeof(ring->specs[0]));
}

int bs_aspeed_apply(struct bs_socman_config *config,
                    const struct bs_socman_text values[BS_ASPEED_KEYS], struct bs_error *e)
{
	const bool padded = number_of(&values[BS_ASPEED_ALIGN], e) > BS_PADDING_WORD;

	apply_helpers(&config->keyring, values, e);
	if (flag_of(&values[BS_ASPEED_OUT_BUNDLE], false, e))
		config->aspeed.other_flash = values[BS_ASPEED_OUT_BUNDLE].place;
	if (number_of(&values[BS_ASPEED_ZERO_BUNDLE], e) != 0)
		config->aspeed.other_flash = values[BS_ASPEED_ZERO_BUNDLE].place;
	if (!config->aspeed.present)
		return bs_failed(e) ? -1 : 0;
	suggest(config, BS_SOCMAN_SET_VERSION, values[BS_ASPEED_VERSION]);
	suggest(config, BS_SOCMAN_SET_SVN, values[BS_ASPEED_SVN]);
	suggest(config, BS_SOCMAN_SET_FLAGS, values[BS_ASPEED_FLAGS]);
	suggest(config, BS_SOCMAN_SET_FLAGS, (struct bs_socman_text){ "0", config->name });
	suggest(config, BS_SOCMAN_SET_ALIGN,
	        padded ? values[BS_ASPEED_ALIGN] : (struct bs_socman_text){ "4", config->name });
	if (is_for_2x(config))
		apply_2x(config, padded ? values[BS_ASPEED_ALIGN]
		                        : (struct bs_socman_text){ "1", config->name });
	else
		apply_ast2700(config, values, e);
	return bs_failed(e) ? -1 : 0;
}
