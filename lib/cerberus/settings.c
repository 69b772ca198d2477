#include "cerberus/settings.h"

#include <string.h>
#include <strings.h>

#include "cerberus/manifest.h"
#include "crypto/signer.h"
#include "io/kind.h"
#include "io/paths.h"
#include "text/parse.h"
#include "text/text.h"

#define RW_SECTIONS_MAX 6
#define LINE_MAX_BYTES 8192

static const char *const names[BS_SETTING_COUNT] = {
	[BS_SET_ID] = "ID",
	[BS_SET_OUTPUT] = "Output",
	[BS_SET_KEY] = "Key",
	[BS_SET_KEY_TYPE] = "KeyType",
	[BS_SET_KEY_SIZE] = "KeySize",
	[BS_SET_HASH] = "HashType",
	[BS_SET_MAX_RW_SECTIONS] = "MaxRWSections",
	[BS_SET_SELECTION] = "CFM",
	[BS_SET_COMPONENT_MAP] = "ComponentMap",
	[BS_SET_DEFAULTS] = "ComponentDefaults",
	[BS_SET_FLASH] = "Image",
	[BS_SET_RW_ALIGNMENT] = "RWAlignment",
	[BS_SET_BYPASS] = "Bypass",
	[BS_SET_IGNORE_OVERLAP] = "IgnoreOverlap",
	[BS_SET_NO_AGGREGATION] = "NoAggregation",
	[BS_SET_RELATIVE_TO] = "RelativeTo",
	[BS_SET_DIALECT] = "Dialect",
	[BS_SET_GEN_HASH] = "GenHash",
	[BS_SET_INPUT_IMAGE] = "InputImage",
	[BS_SET_XML] = "Xml",
	[BS_SET_SIGNING_KEY] = "Signing_Key",
	[BS_SET_CANCEL_KEY] = "Cancel_Key",
};

const char *bs_settings_name(enum bs_setting which)
{
	return names[which];
}

static const char **path_field(struct bs_settings *s, enum bs_setting which)
{
	const char **const fields[BS_SETTING_COUNT] = {
		[BS_SET_OUTPUT] = &s->output,           [BS_SET_KEY] = &s->key,
		[BS_SET_SELECTION] = &s->selection,     [BS_SET_COMPONENT_MAP] = &s->component_map,
		[BS_SET_DEFAULTS] = &s->defaults,       [BS_SET_FLASH] = &s->flash,
		[BS_SET_INPUT_IMAGE] = &s->input_image,
	};

	return fields[which];
}

static uint32_t number(const char *place, const char *value, uint32_t max, struct bs_error *e)
{
	uint64_t result = 0;

	bs_parse_uint(place, value, max, &result, e);
	return (uint32_t)result;
}

static uint32_t alignment(const char *place, const char *value, struct bs_error *e)
{
	uint64_t result = 0;

	bs_parse_size(place, value, UINT32_MAX, &result, e);
	if (result == 0 || (result & (result - 1)) != 0)
		BS_FAIL(e, "%s: %.64s is not a power of two below 4 GiB", place, value);
	return (uint32_t)result;
}

static void set_value(struct bs_settings *s, enum bs_setting which, const char *place,
                      const char *value, struct bs_error *e)
{
	static const char *const key_types[] = { "RSA", "ECC", "EC", "ECDSA" };
	static const char *const bases[] = { "WorkingDirectory", "Config" };

	switch (which) {
	case BS_SET_ID:
		s->id = number(place, value, UINT32_MAX, e);
		break;
	case BS_SET_KEY_TYPE:
		s->key_type = bs_parse_keyword(place, value, key_types, BS_COUNT(key_types), e) > 0
		                      ? BS_KEY_EC
		                      : BS_KEY_RSA;
		break;
	case BS_SET_KEY_SIZE:
		s->key_size = number(place, value, UINT16_MAX, e);
		break;
	case BS_SET_HASH:
		bs_manifest_parse_hash(place, value, &s->hash, e);
		break;
	case BS_SET_MAX_RW_SECTIONS:
		s->max_rw_sections = number(place, value, RW_SECTIONS_MAX, e);
		break;
	case BS_SET_RW_ALIGNMENT:
		s->rw_alignment = alignment(place, value, e);
		break;
	case BS_SET_BYPASS:
		bs_parse_bool(place, value, &s->bypass, e);
		break;
	case BS_SET_IGNORE_OVERLAP:
		bs_parse_bool(place, value, &s->ignore_overlap, e);
		break;
	case BS_SET_NO_AGGREGATION:
		bs_parse_bool(place, value, &s->no_aggregation, e);
		break;
	case BS_SET_RELATIVE_TO:
		s->beside_config = bs_parse_keyword(place, value, bases, BS_COUNT(bases), e) > 0;
		break;
	case BS_SET_DIALECT:
		s->dialect = bs_arena_strdup(&s->arena, value, e);
		break;
	case BS_SET_GEN_HASH:
		bs_parse_bool(place, value, &s->gen_hash, e);
		/* Only ASPEED's script has this setting. */
		if (s->dialect == NULL)
			s->dialect = "aspeed";
		break;
	default:
		*path_field(s, which) = bs_arena_strdup(&s->arena, value, e);
	}
}

int bs_settings_set(struct bs_settings *s, enum bs_setting which, const char *place,
                    const char *value, struct bs_error *e)
{
	s->place[which] = place;
	if (value[0] == '\0')
		return BS_FAIL(e, "%s has no value", place);
	set_value(s, which, place, value, e);
	return bs_failed(e) ? -1 : 0;
}

static char *unquote(char *text)
{
	size_t len = strlen(text);

	if (len < 2 || (text[0] != '"' && text[0] != '\'') || text[len - 1] != text[0])
		return text;
	text[len - 1] = '\0';
	return text + 1;
}

/* A comment fills its line, or starts at a # that stands alone: a path may be "board #2.xml". */
static char *uncomment(char *line)
{
	line = bs_trim(line);
	if (line[0] == '#' || line[0] == ';')
		line[0] = '\0';
	for (char *at = line; (at = strchr(at, '#')) != NULL; at++) {
		if (strchr(" \t", at[-1]) != NULL && strchr(" \t", at[1]) != NULL) {
			*at = '\0';
			break;
		}
	}
	return bs_trim(line);
}

/* The last value of a setting, which is the one that counts. */
struct assignment {
	const char *value;
	unsigned line;
};

static void add_file(struct bs_settings *s, bool is_key, const char *path, unsigned line,
                     struct bs_error *e)
{
	const struct bs_listed_file file = {
		bs_arena_strdup(&s->arena, path, e),
		bs_arena_move(&s->arena, bs_format(e, "%s:%u", s->name, line), e)
	};
	struct bs_listed_file *slot = NULL;

	if (!bs_failed(e))
		slot = is_key ? BS_APPEND(&s->arena, s->listed_keys, s->listed_key_count, e)
		              : BS_APPEND(&s->arena, s->files, s->file_count, e);
	if (slot != NULL)
		*slot = file;
}

static int find_setting(const struct bs_settings *s, const char *name, unsigned line,
                        struct bs_error *e)
{
	const char *nearest;

	for (int i = 0; i < BS_SETTING_COUNT; i++)
		if (strcasecmp(name, names[i]) == 0)
			return i;
	nearest = bs_nearest(name, names, BS_COUNT(names));
	if (nearest != NULL)
		return BS_FAIL(e, "%s:%u: unknown setting \"%.64s\"; did you mean %s?", s->name,
		               line, name, nearest);
	return BS_FAIL(e, "%s:%u: unknown setting \"%.64s\"; if this is a file, start it with ./",
	               s->name, line, name);
}

static void parse_line(struct bs_settings *s, char *text, unsigned line, struct assignment *all,
                       struct bs_error *e)
{
	char *mark = text + strcspn(text, "=/"), *value;
	int which;

	if (*mark != '=') {
		add_file(s, false, unquote(text), line, e);
		return;
	}
	*mark = '\0';
	value = unquote(bs_trim(mark + 1));
	which = find_setting(s, bs_trim(text), line, e);
	if (which < 0)
		return;
	if (bs_find_curly_quote(value, strnlen(value, 3)) == value) {
		BS_FAIL(e, "%s:%u: %s starts with a curly quote; remove the quotes", s->name, line,
		        names[which]);
		return;
	}
	if (which >= BS_SET_XML && value[0] != '\0') {
		add_file(s, which != BS_SET_XML, value, line, e);
		s->place[which] = bs_arena_move(
			&s->arena, bs_format(e, "%s:%u: %s", s->name, line, names[which]), e);
		return;
	}
	if (all[which].value != NULL && strcmp(all[which].value, value) != 0)
		bs_warn(e, "%s:%u: %s is also set on line %u; the last one counts", s->name, line,
		        names[which], all[which].line);
	all[which] = (struct assignment){ value, line };
}

static void assign(struct bs_settings *s, enum bs_setting which, struct assignment given,
                   struct bs_error *e)
{
	const char *place = bs_arena_move(
		&s->arena, bs_format(e, "%s:%u: %s", s->name, given.line, names[which]), e);
	bool essential = which == BS_SET_ID || which == BS_SET_HASH || which == BS_SET_FLASH;

	if (place == NULL)
		return;
	/* Configs made from a template leave such lines blank. */
	if (given.value[0] == '\0' && which == BS_SET_KEY)
		s->blank_key = place;
	else if (given.value[0] == '\0' && !essential)
		bs_warn(e, "%s has no value, and is ignored", place);
	else
		bs_settings_set(s, which, place, given.value, e);
}

static void move_beside_config(struct bs_settings *s, const char **path, struct bs_error *e)
{
	const char *beside;

	if (path == NULL || *path == NULL || strcmp(*path, "-") == 0)
		return;
	beside = bs_arena_move(&s->arena, bs_path_beside(s->name, *path, e), e);
	if (path != &s->key || !bs_signer_key_is_remote_at(*path, beside))
		*path = beside;
}

int bs_settings_parse(struct bs_settings *s, const char *name, char *text, struct bs_error *e)
{
	struct assignment all[BS_SETTING_COUNT] = { 0 };
	unsigned line = 0;

	s->name = name;
	/* Each line of a key would be taken for a path, and be printed as one. */
	if (strstr(text, "-----BEGIN ") != NULL)
		return BS_FAIL(
			e,
			"%s: holds a PEM block, not a config or XML; name a key's file with %s or Key=",
			name, bs_term(e, "a signing key"));
	if (bs_kind_refuse(name, bs_span_of_text(text), BS_KIND_CERBERUS_CONFIG,
	                   "a Cerberus config or XML", e) < 0)
		return -1;
	for (char *at; (at = bs_next_line(&text)) != NULL; bs_error_flush(e)) {
		line++;
		at = uncomment(at);
		if (strlen(at) > LINE_MAX_BYTES)
			BS_FAIL(e, "%s:%u: the line has over %d bytes", name, line, LINE_MAX_BYTES);
		else if (at[0] != '\0')
			parse_line(s, at, line, all, e);
		if (s->file_count > BS_SOURCES_MAX)
			return BS_FAIL(e, "%s:%u: more than %d XML files", name, line,
			               BS_SOURCES_MAX);
	}
	for (unsigned i = 0; i < BS_SETTING_COUNT; i++, bs_error_flush(e))
		if (all[i].value != NULL)
			assign(s, i, all[i], e);
	for (unsigned i = 0; s->beside_config && i < BS_SETTING_COUNT; i++)
		move_beside_config(s, path_field(s, i), e);
	for (size_t i = 0; s->beside_config && i < s->file_count; i++)
		move_beside_config(s, &s->files[i].path, e);
	return bs_failed(e) ? -1 : 0;
}

const char *bs_settings_path(const struct bs_settings *s, struct bs_arena *arena, const char *path,
                             struct bs_error *e)
{
	const char *copy;

	if (!s->beside_config || s->name == NULL || path[0] == '\0' ||
	    bs_signer_key_is_remote(path))
		return path;
	copy = bs_arena_move(arena, bs_path_beside(s->name, path, e), e);
	return copy == NULL ? path : copy;
}

int bs_settings_limit(const struct bs_settings *s, uint32_t known, const char *what,
                      struct bs_error *e)
{
	for (unsigned i = 0; i < BS_SETTING_COUNT; i++)
		if (s->place[i] != NULL && (known >> i & 1) == 0)
			return BS_FAIL(e, "%s is no setting of %s", s->place[i], what);
	return 0;
}

void bs_settings_free(struct bs_settings *s)
{
	bs_arena_free(&s->arena);
	*s = (struct bs_settings){ 0 };
}
