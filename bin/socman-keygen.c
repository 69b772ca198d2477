#include "caliptra/keyset.h"
#include "common/socman.h"
#include "core/escape.h"
#include "crypto/pqc/lms-adopt.h"
#include "text/json.h"

struct options {
	const char *dir, *types, *adopt, *next_leaf, *public_key;
	bool status, json, refuse_copies, allow_copies;
};

static json_t *describe(const char *path, const struct bs_lms_state *state, uint32_t mark)
{
	return json_pack("{s:o,s:o,s:I,s:I,s:b,s:b,s:I,s:b}", "key", bs_json_text(path),
	                 "public_key", bs_json_hex(state->public_key.bytes, BS_LMS_KEY_SIZE),
	                 "next_leaf", (json_int_t)state->next_leaf, "leaves_left",
	                 (json_int_t)bs_lms_leaves_left(state), "copy", state->is_copy,
	                 "refuse_copies", state->refuse_copies, "high_water_mark", (json_int_t)mark,
	                 "behind", mark > state->next_leaf);
}

static void print_status(const char *path, const struct bs_lms_state *state, uint32_t mark)
{
	bs_print_text(stdout, path);
	printf(": next leaf %u, %u leaves left", state->next_leaf, bs_lms_leaves_left(state));
	if (mark > state->next_leaf)
		printf("; behind its high-water mark, %u", mark);
	if (state->is_copy)
		printf("; the state is a copy%s",
		       state->refuse_copies ? ", and needs --adopt" : "");
	else if (state->refuse_copies)
		printf("; copies are refused");
	putchar('\n');
}

static int show_status(const char *const *paths, size_t count, bool json, struct bs_error *e)
{
	json_t *list = json_array();
	struct bs_lms_state state;
	uint32_t mark;

	for (size_t i = 0; i < count; i++) {
		if (bs_lms_status(paths[i], &state, &mark, e) < 0)
			bs_error_flush(e);
		else if (json)
			bs_json_append(list, describe(paths[i], &state, mark), e);
		else
			print_status(paths[i], &state, mark);
	}
	if (json && bs_error_status(e) == BS_OK)
		bs_json_print(stdout, list, e);
	json_decref(list);
	return bs_error_status(e) == BS_OK ? 0 : -1;
}

static int adopt(struct cli *cli, const struct options *o)
{
	struct bs_error *e = &cli->err;
	uint8_t public_key[BS_LMS_KEY_SIZE];
	uint32_t next_leaf = 0;
	const struct bs_lms_adoption how = {
		.public_key = o->public_key != NULL ? public_key : NULL,
		.next_leaf = o->next_leaf != NULL ? &next_leaf : NULL,
		.refuse_copies = o->refuse_copies || o->allow_copies ? &o->refuse_copies : NULL,
	};

	if (how.next_leaf == NULL && how.refuse_copies == NULL)
		return BS_FAIL_TROUBLE(e,
		                       "--adopt needs --next-leaf, a number above every used leaf");
	if (cli_socman_number(cli, "--next-leaf", o->next_leaf, &next_leaf) < 0 ||
	    (o->public_key != NULL &&
	     bs_pqc_load_public(BS_PQC_LMS, o->public_key, public_key, e) < 0) ||
	    bs_lms_adopt(o->adopt, &how, e) < 0)
		return -1;
	return show_status(&o->adopt, 1, o->json, e);
}

static int generate(struct cli *cli, const struct options *o)
{
	const char *roles[BS_SOCMAN_ROLES];
	struct bs_strings names = cli->operands;
	unsigned types;

	if (bs_socman_parse_key_types("--type", o->types != NULL ? o->types : "ecc,lms", &types,
	                              &cli->err) < 0)
		return cli_bad_usage(cli);
	if (o->refuse_copies && !(types >> BS_PQC_LMS & 1))
		return BS_FAIL_TROUBLE(&cli->err,
		                       "--refuse-copies is for LMS keys, and --type names none");
	for (size_t i = 0; i < names.count; i++) {
		const char *base = bs_path_base(names.items[i]);

		if (base[strspn(base, ".")] == '\0')
			return BS_FAIL_TROUBLE(
				&cli->err,
				"'%s' is no name for a key set; to make the keys in a directory, give --key-dir %s",
				names.items[i], names.items[i][0] != '\0' ? names.items[i] : "DIR");
	}
	for (enum bs_socman_role role = 0; role < BS_SOCMAN_ROLES; role++)
		roles[role] = bs_socman_roles[role].name;
	if (names.count == 0)
		names = (struct bs_strings){ roles, BS_COUNT(roles) };
	return bs_socman_make_keysets(o->dir, names.items, names.count, types, o->refuse_copies,
	                              &cli->err);
}

static int run(struct cli *cli, const struct options *o)
{
	struct bs_error *e = &cli->err;
	const struct bs_strings *operands = &cli->operands;
	const bool makes_keys = o->adopt == NULL && !o->status;

	if (o->adopt == NULL && (o->next_leaf != NULL || o->public_key != NULL))
		return BS_FAIL_TROUBLE(e, "--next-leaf and --public-key go with --adopt");
	if (o->refuse_copies && o->allow_copies)
		return BS_FAIL_TROUBLE(e, "--refuse-copies and --allow-copies exclude each other");
	if (o->status && (o->refuse_copies || o->allow_copies))
		return BS_FAIL_TROUBLE(e, "--status changes nothing; use --adopt KEY");
	if (makes_keys && o->json)
		return BS_FAIL_TROUBLE(e, "--json goes with --status or --adopt");
	if (makes_keys)
		return generate(cli, o);
	if (o->dir != NULL || o->types != NULL)
		return BS_FAIL_TROUBLE(
			e, "--key-dir and --type are for making keys; give the key's path");
	if (o->adopt != NULL && (o->status || operands->count > 0))
		return BS_FAIL_TROUBLE(e, "--adopt takes one key, and no --status");
	if (o->adopt != NULL)
		return adopt(cli, o);
	if (operands->count == 0)
		return BS_FAIL_TROUBLE(e, "--status needs an LMS private key");
	return show_status(operands->items, operands->count, o->json, e);
}

int main(int argc, char *argv[])
{
	struct options o = { 0 };
	const struct cli_option options[] = {
		CLI_VALUE("o|key-dir|output", "DIR", &o.dir, "make the keys here (default: .)"),
		CLI_VALUE("type", "TYPES", &o.types, "of ecc, lms and mldsa (default: ecc,lms)"),
		CLI_FLAG("status", &o.status, "show how many leaves LMS keys have left"),
		CLI_INPUT("adopt", "KEY", &o.adopt, "start the state of an LMS key made elsewhere"),
		CLI_VALUE("next-leaf", "N", &o.next_leaf, "its first leaf that was never used"),
		CLI_INPUT("public-key", "FILE", &o.public_key, "the public key that it must match"),
		CLI_FLAG("refuse-copies", &o.refuse_copies,
		         "a copied or old LMS state must be adopted"),
		CLI_FLAG("allow-copies", &o.allow_copies,
		         "it signs on, with a warning (the default)"),
		CLI_FLAG("json", &o.json, "print the status as JSON"),
		CLI_SOCMAN_TERMS,
		CLI_END,
	};
	const struct cli_program program = {
		.name = "socman-keygen",
		.usage = "[--key-dir DIR] [--type TYPES] [NAME]...\n"
			 "--status PRIVATE_KEY...\n"
			 "--adopt PRIVATE_KEY --next-leaf N",
		.summary = "Make Caliptra key sets: vendor-fw, owner-fw, vendor-man and owner-man.",
		.example = "socman-keygen --key-dir keys --refuse-copies owner-fw owner-man",
		.options = options,
		.max_operands = CLI_ANY,
	};
	struct cli cli;

	if (cli_start(&cli, &program, argc, argv))
		run(&cli, &o);
	return cli_finish(&cli);
}
