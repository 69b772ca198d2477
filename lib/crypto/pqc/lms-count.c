#include "crypto/pqc/lms-count.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "crypto/pqc/lms-mark.h"
#include "crypto/pqc/lms-reserve.h"
#include "io/paths.h"

enum {
	FEW_LEAVES = 1000
};

static bool is_other_state(const struct bs_lms_private *s, const char *path)
{
	const size_t len = strlen(path), suffix = strlen(BS_LMS_STATE_SUFFIX);
	struct bs_error ignored = { 0 };
	struct bs_lms_state_file file;

	if (len < suffix || strcmp(path + len - suffix, BS_LMS_STATE_SUFFIX) != 0 ||
	    bs_same_file(path, s->state_path) ||
	    bs_lms_state_open(&file, path, false, &ignored) < 0)
		return false;
	bs_lms_state_close(&file);
	return bs_lms_same_identifier(&file.state.public_key, &s->private_key);
}

int bs_lms_count_refuse_other(const struct bs_lms_private *s, struct bs_error *e)
{
	char *name = bs_path_dir(s->path, e);
	DIR *dir = name != NULL ? opendir(name) : NULL;
	const struct dirent *entry;

	while (dir != NULL && !bs_failed(e) && (entry = readdir(dir)) != NULL) {
		char *other = bs_path_beside(s->path, entry->d_name, e);

		if (other != NULL && is_other_state(s, other))
			BS_FAIL(e,
			        "%s: the state of this LMS key is %s; use the key by that name, "
			        "or rename that state to %s",
			        s->path, other, s->state_path);
		free(other);
	}
	if (dir != NULL)
		closedir(dir);
	free(name);
	return bs_failed(e) ? -1 : 0;
}

static int open_state(struct bs_lms_private *s, struct bs_lms_state_file *file, bool writable,
                      struct bs_error *e)
{
	if (bs_lms_file_is_missing(s->state_path)) {
		bs_lms_count_refuse_other(s, e);
		return BS_FAIL(
			e,
			"%s: the LMS state is missing, so used leaves are unknown; for a key "
			"made elsewhere, run %s %s %s N",
			s->state_path, bs_term(e, "adoption"), s->path, bs_term(e, "a next leaf"));
	}
	if (bs_lms_state_open(file, s->state_path, writable, e) < 0)
		return -1;
	if (!bs_lms_same_identifier(&file->state.public_key, &s->private_key))
		BS_FAIL(e, "%s: this is the state of another LMS key", s->state_path);
	else if (bs_lms_private_expect(s, file->state.public_key.bytes, e) == 0)
		return 0;
	bs_lms_state_close(file);
	return -1;
}

static int refuse_copy(const struct bs_lms_private *s, const struct bs_lms_state *state,
                       uint32_t lowest, struct bs_error *e)
{
	if (!state->is_copy || !state->refuse_copies)
		return 0;
	return BS_FAIL(e,
	               "%s: this LMS state is a copy, and the original may have signed since; if "
	               "only this one will be used, run %s %s %s N, "
	               "with N above every used leaf (at least %u)",
	               s->state_path, bs_term(e, "adoption"), s->path, bs_term(e, "a next leaf"),
	               lowest);
}

static void warn_of_copy(const struct bs_lms_private *s, uint32_t leaf, const struct bs_error *e)
{
	bs_warn(e,
	        "%s: this LMS state is a copy, and goes on from leaf %u; the original must never "
	        "sign again, or signatures can be forged; see socman-lms(5)",
	        s->state_path, leaf);
}

/* Everything that knows of used leaves, locked together. */
struct count {
	const struct bs_lms_rules *rules; /* only when signing */
	struct bs_lms_state_file file;    /* zeroed if the key has none */
	bool has_state, writes_state;
	struct bs_lms_mark mark;
	struct bs_lms_floor floor; /* without a witness, it is the state's own */
};

static void raise_to_mark(const struct bs_lms_private *s, const struct bs_lms_mark *mark,
                          struct bs_lms_floor *floor)
{
	if (mark->next_leaf > floor->leaf)
		*floor = (struct bs_lms_floor){ mark->next_leaf, s->mark_path };
}

/* With a reserve command, a state is only more evidence, and may be absent or read-only. */
static int open_count(struct bs_lms_private *s, const struct bs_lms_rules *rules, struct count *c,
                      bool update, struct bs_error *e)
{
	const bool reserves = rules->reserve_command != NULL;

	*c = (struct count){ .rules = rules,
		             .has_state = !reserves || !bs_lms_file_is_missing(s->state_path),
		             .writes_state = !reserves || access(s->state_path, W_OK) == 0 };
	if (c->has_state && open_state(s, &c->file, c->writes_state, e) < 0)
		return -1;
	bs_lms_mark_open(&c->mark, s->mark_path, update, e);
	c->floor.leaf = c->file.state.next_leaf;
	bs_lms_seen_raise(rules->seen, &s->private_key, &s->public_key, &c->floor);
	raise_to_mark(s, &c->mark, &c->floor);
	return 0;
}

static void close_count(struct count *c)
{
	bs_lms_mark_close(&c->mark);
	if (c->has_state)
		bs_lms_state_close(&c->file);
}

#define BEHIND "%s: this LMS state is behind: its next leaf is %u, but %s shows that %u is used; "

static int refuse_lag(const struct bs_lms_private *s, uint32_t next_leaf,
                      const struct bs_lms_floor *floor, struct bs_error *e)
{
	return BS_FAIL(e, BEHIND "run %s %s %s N, with N above every used leaf (at least %u)",
	               s->state_path, next_leaf, floor->witness, floor->leaf - 1,
	               bs_term(e, "adoption"), s->path, bs_term(e, "a next leaf"), floor->leaf);
}

static void warn_of_lag(const struct bs_lms_private *s, uint32_t next_leaf,
                        const struct bs_lms_floor *floor, const struct bs_error *e)
{
	bs_warn(e,
	        BEHIND "it goes on from leaf %u, which is safe only if no later one has signed "
	               "elsewhere; see socman-lms(5)",
	        s->state_path, next_leaf, floor->witness, floor->leaf - 1, floor->leaf);
}

static int require_leaf(const struct bs_lms_private *s, const struct count *c, struct bs_error *e)
{
	const struct bs_lms_state *state = &c->file.state;

	if (c->floor.leaf >> s->private_key.height != 0)
		return BS_FAIL(
			e,
			"%s: the LMS key is exhausted: all %u leaves are used%s%s; make a new key",
			s->path, 1U << s->private_key.height,
			c->floor.witness != NULL ? ", according to " : "",
			c->floor.witness != NULL ? c->floor.witness : "");
	if (c->rules->reserve_command != NULL)
		return 0;
	if (refuse_copy(s, state, c->floor.leaf, e) < 0)
		return -1;
	if (state->refuse_copies && c->floor.witness != NULL)
		return refuse_lag(s, state->next_leaf, &c->floor, e);
	return 0;
}

/* If this run signs nothing, the next must still know, though it may not be shown the same file. */
static void remember_floor(const struct bs_lms_private *s, const struct count *c,
                           struct bs_error *e)
{
	struct bs_lms_mark mark;

	if (c->floor.witness == NULL || c->floor.leaf <= c->mark.next_leaf)
		return;
	bs_lms_mark_open(&mark, s->mark_path, true, e);
	bs_lms_mark_raise(&mark, s->mark_path, c->floor.leaf, e);
	bs_lms_mark_close(&mark);
}

int bs_lms_count_peek(struct bs_lms_private *s, const struct bs_lms_rules *rules, uint32_t *leaf,
                      struct bs_error *e)
{
	struct count c;

	if (open_count(s, rules, &c, false, e) < 0)
		return -1;
	close_count(&c);
	remember_floor(s, &c, e);
	if ((!c.has_state || c.file.state.is_copy) && bs_lms_count_refuse_other(s, e) < 0)
		return -1;
	*leaf = c.floor.leaf;
	return require_leaf(s, &c, e);
}

static int take_from_state(const struct bs_lms_private *s, struct count *c, uint32_t *leaf,
                           struct bs_error *e)
{
	*leaf = c->floor.leaf;
	/* Before the state is rewritten, so that no crash can lose a warning. */
	if (c->file.state.is_copy)
		warn_of_copy(s, *leaf, e);
	if (c->floor.witness != NULL)
		warn_of_lag(s, c->file.state.next_leaf, &c->floor, e);
	return bs_lms_state_advance(&c->file, *leaf + 1, e);
}

/* A copy stays one, so that it is still caught if it ever signs without the command. */
static int take_from_command(const struct bs_lms_private *s, struct count *c, uint32_t *leaf,
                             struct bs_error *e)
{
	if (bs_lms_reserve(c->rules->reserve_command, &s->private_key, c->floor.leaf, leaf, e) < 0)
		return -1;
	return c->has_state && c->writes_state ? bs_lms_state_record(&c->file, *leaf + 1, e) : 0;
}

int bs_lms_count_take(struct bs_lms_private *s, const struct bs_lms_rules *rules, uint32_t *leaf,
                      struct bs_error *e)
{
	struct count c;

	if (open_count(s, rules, &c, true, e) < 0)
		return -1;
	if (require_leaf(s, &c, e) == 0 &&
	    (rules->reserve_command != NULL ? take_from_command(s, &c, leaf, e)
	                                    : take_from_state(s, &c, leaf, e)) == 0) {
		const uint32_t left = (1U << s->private_key.height) - *leaf - 1;

		bs_lms_mark_raise(&c.mark, s->mark_path, *leaf + 1, e);
		if (left < FEW_LEAVES)
			bs_warn(e, "%s: LMS leaves left: %u", s->path, left);
	}
	close_count(&c);
	return bs_failed(e) ? -1 : 0;
}

int bs_lms_status(const char *path, struct bs_lms_state *state, uint32_t *mark, struct bs_error *e)
{
	struct bs_lms_private *s = bs_lms_private_load(path, e);
	struct count c = { .has_state = true };

	if (s != NULL && open_state(s, &c.file, false, e) == 0) {
		bs_lms_mark_open(&c.mark, s->mark_path, false, e);
		*state = c.file.state;
		*mark = c.mark.next_leaf;
		close_count(&c);
	}
	bs_lms_private_free(s);
	return bs_failed(e) ? -1 : 0;
}

/* A number below the mark is stored as given, and the next signature moves past the mark. */
static int settle_state(struct bs_lms_private *s, const struct bs_lms_adoption *how,
                        struct count *c, struct bs_error *e)
{
	struct bs_lms_state *state = &c->file.state;
	const uint32_t next_leaf = how->next_leaf != NULL ? *how->next_leaf : state->next_leaf;

	c->floor.leaf = next_leaf > state->next_leaf ? next_leaf : state->next_leaf;
	raise_to_mark(s, &c->mark, &c->floor);
	if (how->next_leaf == NULL && refuse_copy(s, state, c->floor.leaf, e) < 0)
		return -1;
	if (how->refuse_copies != NULL)
		state->refuse_copies = *how->refuse_copies;
	if (c->floor.witness != NULL && state->refuse_copies)
		return refuse_lag(s, next_leaf, &c->floor, e);
	if (how->next_leaf == NULL && state->is_copy)
		warn_of_copy(s, c->floor.leaf, e);
	if (bs_lms_state_advance(&c->file, next_leaf, e) < 0)
		return -1;
	if (c->floor.witness != NULL)
		warn_of_lag(s, next_leaf, &c->floor, e);
	bs_lms_mark_raise(&c->mark, s->mark_path, next_leaf, e);
	return 0;
}

int bs_lms_count_change(struct bs_lms_private *s, const struct bs_lms_adoption *how,
                        struct bs_error *e)
{
	struct count c = { .has_state = true };

	if (open_state(s, &c.file, true, e) < 0)
		return -1;
	bs_lms_mark_open(
		&c.mark, s->mark_path,
		c.file.state.next_leaf > 0 || (how->next_leaf != NULL && *how->next_leaf > 0), e);
	settle_state(s, how, &c, e);
	close_count(&c);
	return bs_failed(e) ? -1 : 0;
}

int bs_lms_count_create(struct bs_lms_private *s, const struct bs_lms_adoption *how,
                        struct bs_error *e)
{
	const struct bs_lms_state state = {
		.public_key = s->public_key,
		.next_leaf = *how->next_leaf,
		.refuse_copies = how->refuse_copies != NULL && *how->refuse_copies,
	};

	return bs_lms_state_create(s->state_path, &state, e);
}
