#include "caliptra/config.h"

#include <string.h>
#include <strings.h>

#include "caliptra/aspeed-config.h"
#include "io/kind.h"
#include "text/json.h"
#include "text/parse.h"
#include "text/text.h"
#include "text/toml.h"

enum {
	CONFIG_LIMIT = 1 << 20,
	MAX_KEYS = 24, /* that one table can have */
};

struct reader {
	struct bs_socman_config *config;
	const char *path, *key_dir, *image_dir;
	struct bs_socman_text aspeed[BS_ASPEED_KEYS];
	struct bs_json doc;
	struct bs_error *err;
};

/* A table's members, in the order of the names that it may have. */
struct members {
	json_t *table;
	const char *key[MAX_KEYS]; /* as spelt, or NULL */
};

static int sort_members(struct reader *r, json_t *table, const char *const *names, size_t count,
                        struct members *out)
{
	const char *key;
	json_t *value;

	*out = (struct members){ .table = table };
	json_object_foreach (table, key, value) {
		const int index = bs_parse_keyword("key", key, names, count, r->err);

		if (index >= 0 && out->key[index] != NULL)
			BS_FAIL(r->err, "duplicate key '%s'", names[index]);
		if (index < 0 || bs_failed(r->err))
			return bs_json_blame(&r->doc, table, key, r->err);
		out->key[index] = key;
	}
	return 0;
}

static json_t *member(const struct members *m, size_t index)
{
	return m->key[index] != NULL ? json_object_get(m->table, m->key[index]) : NULL;
}

static int fail_member(struct reader *r, const struct members *m, size_t index, const char *cause)
{
	BS_FAIL(r->err, "%s %s", m->key[index], cause);
	return bs_json_blame(&r->doc, m->table, m->key[index], r->err);
}

enum accepts {
	STRING,
	VERBATIM, /* a string that is not trimmed, and may be empty */
	SCALAR,
	ANY_SCALAR, /* which may be an empty string */
};

static char *scalar_text(const json_t *value, struct bs_error *e)
{
	if (json_is_integer(value))
		return bs_format(e, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	if (json_is_boolean(value))
		return bs_strdup(json_is_true(value) ? "true" : "false", e);
	return bs_strdup(json_string_value(value), e);
}

static int read_text(struct reader *r, const struct members *m, size_t index, enum accepts accepts,
                     struct bs_socman_text *out)
{
	const json_t *value = member(m, index);
	const char *key = m->key[index];
	char *text;

	if (value == NULL || bs_failed(r->err))
		return bs_failed(r->err) ? -1 : 0;
	if (!json_is_string(value) && accepts != SCALAR && accepts != ANY_SCALAR)
		return fail_member(r, m, index, "must be a string");
	if (!json_is_string(value) && !json_is_integer(value) && !json_is_boolean(value))
		return fail_member(r, m, index, "must be an integer, a string, true or false");
	if ((text = bs_arena_move(&r->config->arena, scalar_text(value, r->err), r->err)) == NULL)
		return -1;
	out->text = accepts == VERBATIM ? text : bs_trim(text);
	if (accepts != VERBATIM && accepts != ANY_SCALAR && *out->text == '\0')
		return fail_member(r, m, index, "is empty");
	out->place = bs_arena_move(&r->config->arena,
	                           bs_format(r->err, "%s:%u: %s", r->config->name,
	                                     bs_json_line(&r->doc, m->table, key), key),
	                           r->err);
	return out->place != NULL ? 0 : -1;
}

static const char *read_string(struct reader *r, const struct members *m, size_t index)
{
	struct bs_socman_text value = { 0 };

	return read_text(r, m, index, STRING, &value) == 0 ? value.text : NULL;
}

static const char *resolve(struct reader *r, const char *dir, const char *name)
{
	if (name == NULL || *name == '\0')
		return name;
	/* In a config, "-" is a file like any other. */
	name = strcmp(name, "-") == 0 ? "./-" : name;
	return bs_arena_move(&r->config->arena,
	                     dir != NULL ? bs_path_join(dir, name, r->err)
	                                 : bs_path_beside(r->path, name, r->err),
	                     r->err);
}

static int read_key_table(struct reader *r, json_t *table, struct bs_signer_spec *specs)
{
	/* Three for each algorithm, in the order of `specs`. */
	static const char *const names[] = {
		"ecc_pub_key",        "ecc_priv_key",     "ecc_sign_command", "lms_pub_key",
		"lms_priv_key",       "lms_sign_command", "mldsa_pub_key",    "mldsa_priv_key",
		"mldsa_sign_command", "ecc_passin",       "mldsa_passin",
	};
	struct members m;

	if (sort_members(r, table, names, BS_COUNT(names), &m) < 0)
		return -1;
	for (size_t i = 0; i < BS_PQC_COUNT && !bs_failed(r->err); i++) {
		const char *key = read_string(r, &m, 3 * i + 1);
		const char *path = resolve(r, r->key_dir, key);
		const bool remote = bs_signer_key_is_remote_at(key, path);

		specs[i].public_key = resolve(r, r->key_dir, read_string(r, &m, 3 * i));
		specs[i].key = remote ? key : path;
		specs[i].command = read_string(r, &m, 3 * i + 2);
		if (bs_failed(r->err))
			return -1;
		if (key != NULL && specs[i].command != NULL)
			return fail_member(r, &m, 3 * i + 2,
			                   "and the private key are two ways to sign");
		if (i == BS_PQC_LMS ? remote : i == BS_PQC_MLDSA && bs_signer_key_is_uri(key))
			return fail_member(r, &m, 3 * i + 1,
			                   "must be a file; use a sign command instead");
	}
	specs[BS_SOCMAN_ECC_SPEC].passin = read_string(r, &m, BS_COUNT(names) - 2);
	specs[BS_PQC_MLDSA].passin = read_string(r, &m, BS_COUNT(names) - 1);
	return bs_failed(r->err) ? -1 : 0;
}

static int read_image(struct reader *r, json_t *table, struct bs_socman_image *image)
{
	enum {
		DIGEST = BS_SOCMAN_FIELDS,
		FILE_NAME,
		VERSION_STRING,
		ALIGN,
		COUNT
	};
	const char *names[COUNT] = { [DIGEST] = "digest", "file", "version_string", "align" };
	struct members m;

	for (enum bs_socman_field f = 0; f < BS_SOCMAN_FIELDS; f++)
		names[f] = bs_socman_field_names[f];
	if (sort_members(r, table, names, COUNT, &m) < 0)
		return -1;
	for (enum bs_socman_field f = 0; f < BS_SOCMAN_FIELDS; f++)
		read_text(r, &m, f, SCALAR, &image->fields[f]);
	read_text(r, &m, DIGEST, STRING, &image->digest);
	read_text(r, &m, VERSION_STRING, VERBATIM, &image->version_string);
	read_text(r, &m, ALIGN, SCALAR, &image->align);
	if (read_text(r, &m, FILE_NAME, r->config->aspeed.present ? VERBATIM : STRING,
	              &image->file) < 0)
		return -1;
	image->file.text = resolve(r, r->image_dir, image->file.text);
	image->place = bs_arena_move(
		&r->config->arena,
		bs_format(r->err, "%s:%u", r->config->name, bs_json_line(&r->doc, table, NULL)),
		r->err);
	if (image->fields[BS_SOCMAN_FW_ID].text == NULL)
		BS_FAIL(r->err, "%s: the entry has no fw_id", image->place);
	if (image->digest.text == NULL && image->file.text == NULL)
		BS_FAIL(r->err, "%s: the entry needs a digest or a file", image->place);
	return bs_failed(r->err) ? -1 : 0;
}

static int read_images(struct reader *r, const struct members *m, size_t index)
{
	struct bs_socman_config *config = r->config;
	const json_t *list = member(m, index);
	const size_t count = json_array_size(list);

	if (list != NULL && !json_is_array(list))
		return fail_member(r, m, index, "must be a list of entries");
	if (count > BS_SOCMAN_MAX_SLOTS)
		return fail_member(r, m, index, "has more than 127 entries, which no layout holds");
	config->images = bs_arena_alloc(&config->arena, count + 1, sizeof(*config->images), r->err);
	for (size_t i = 0; config->images != NULL && i < count; i++) {
		if (!json_is_object(json_array_get(list, i)))
			return fail_member(r, m, index, "must be a list of entries");
		if (read_image(r, json_array_get(list, i), &config->images[i]) < 0)
			return -1;
		config->image_count++;
	}
	return bs_failed(r->err) ? -1 : 0;
}

/* These come first, since they say where the files of the other tables are. */
static int read_aspeed_tables(struct reader *r, const struct members *root, size_t first)
{
	struct bs_socman_config *config = r->config;
	struct members m;

	for (size_t i = 0; i < BS_ASPEED_TABLES && !bs_failed(r->err); i++) {
		const struct bs_aspeed_table *known = &bs_aspeed_tables[i];
		json_t *table = member(root, first + i);

		if (table != NULL && !json_is_object(table))
			return fail_member(r, root, first + i, "must be a table");
		sort_members(r, table, bs_aspeed_key_names + known->first,
		             known->end - known->first, &m);
		for (size_t key = known->first; key < known->end; key++)
			read_text(r, &m, key - known->first, ANY_SCALAR, &r->aspeed[key]);
	}
	if (!bs_failed(r->err) && member(root, first) != NULL &&
	    bs_aspeed_find_dirs(config, r->path, r->key_dir, r->aspeed, r->err) == 0) {
		r->key_dir = config->aspeed.key_dir;
		r->image_dir = config->aspeed.prebuilt_dir;
	}
	config->bundle = r->aspeed[BS_ASPEED_BUNDLE];
	config->bundle.text = resolve(r, r->image_dir, config->bundle.text);
	config->mcu = r->aspeed[BS_ASPEED_MCU];
	config->mcu.text = resolve(r, r->image_dir, config->mcu.text);
	return bs_failed(r->err) ? -1 : 0;
}

static int read_root(struct reader *r, json_t *root)
{
	enum {
		TABLES = BS_SOCMAN_SETTINGS,
		IMAGES = TABLES + BS_SOCMAN_ROLES,
		SCHEMA,
		ASPEED,
		COUNT = ASPEED + BS_ASPEED_TABLES
	};
	const char *names[COUNT] = {
		[BS_SOCMAN_SET_LAYOUT] = "layout",   [BS_SOCMAN_SET_PQC] = "pqc",
		[BS_SOCMAN_SET_VERSION] = "version", [BS_SOCMAN_SET_SVN] = "svn",
		[BS_SOCMAN_SET_FLAGS] = "flags",     [BS_SOCMAN_SET_PAD] = "pad",
		[IMAGES] = "image_metadata_list",    [SCHEMA] = "$schema",
		[BS_SOCMAN_SET_ALIGN] = "align",
	};
	struct members m;

	for (enum bs_socman_role role = 0; role < BS_SOCMAN_ROLES; role++)
		names[TABLES + role] = bs_socman_roles[role].table;
	for (size_t i = 0; i < BS_ASPEED_TABLES; i++)
		names[ASPEED + i] = bs_aspeed_tables[i].name;
	if (!json_is_object(root))
		return BS_FAIL(r->err, "%s: the config must be a JSON object", r->config->name);
	if (sort_members(r, root, names, COUNT, &m) < 0 || read_aspeed_tables(r, &m, ASPEED) < 0)
		return -1;
	for (size_t i = 0; i < BS_SOCMAN_SETTINGS; i++)
		if (read_text(r, &m, i, SCALAR, &r->config->settings[i]) < 0)
			return -1;
	for (size_t role = 0; role < BS_SOCMAN_ROLES; role++) {
		json_t *table = member(&m, TABLES + role);

		if (table != NULL && !json_is_object(table))
			return fail_member(r, &m, TABLES + role, "must be a table of keys");
		if (table != NULL && read_key_table(r, table, r->config->keyring.specs[role]) < 0)
			return -1;
	}
	r->config->stated = r->config->keyring;
	return read_images(r, &m, IMAGES) < 0 ? -1 : bs_aspeed_apply(r->config, r->aspeed, r->err);
}

/* No TOML file opens with a brace or a slash, and a JSON config with nothing else. */
static bool is_json(const char *path, struct bs_span bytes)
{
	const char *suffix = strrchr(path, '.');
	struct bs_error ignored = { 0 };
	struct bs_buf text = { 0 };
	bool json = suffix != NULL && strcasecmp(suffix, ".json") == 0;

	if (!json && bs_text_decode(path, bytes.data, bytes.len, &text, &ignored) == 0 &&
	    text.len > 0)
		json = strspn(bs_trim((char *)text.data), "{/") > 0;
	bs_buf_free(&text);
	return json;
}

int bs_socman_config_parse(struct bs_socman_config *config, const char *path, struct bs_span bytes,
                           const char *key_dir, struct bs_error *e)
{
	struct reader r = { .config = config,
		            .path = path,
		            .key_dir = key_dir,
		            .image_dir = config->prebuilt_dir,
		            .err = e };

	if ((config->name = bs_arena_strdup(&config->arena, bs_input_name(path), e)) == NULL)
		return -1;
	if ((is_json(path, bytes)
	             ? bs_json_parse(&r.doc, config->name, bytes.data, bytes.len, 0, e)
	             : bs_toml_parse(&r.doc, config->name, bytes.data, bytes.len, e)) == 0)
		read_root(&r, r.doc.root);
	bs_json_free(&r.doc);
	return bs_failed(e) ? -1 : 0;
}

int bs_socman_config_load(struct bs_socman_config *config, const char *path, const char *key_dir,
                          struct bs_error *e)
{
	struct bs_buf file = { 0 };

	if (bs_kind_read_file(path, CONFIG_LIMIT, BS_KIND_JSON | BS_KIND_SOCMAN_TOML,
	                      "a Caliptra config", &file, e) == 0 &&
	    bs_socman_config_parse(config, path, bs_span_of_buf(&file), key_dir, e) < 0)
		bs_kind_refuse(bs_input_name(path), bs_span_of_buf(&file),
		               BS_KIND_JSON | BS_KIND_SOCMAN_TOML, "a Caliptra config", e);
	bs_buf_free(&file);
	return bs_failed(e) ? -1 : 0;
}

void bs_socman_config_free(struct bs_socman_config *config)
{
	bs_arena_free(&config->arena);
	*config = (struct bs_socman_config){ 0 };
}
