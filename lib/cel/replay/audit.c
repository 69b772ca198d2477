#include "cel/replay/audit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cel/content.h"
#include "cel/describe.h"
#include "cel/names.h"
#include "cel/replay/findings.h"
#include "cel/values.h"
#include "core/memory.h"

struct bs_cel_audit *bs_cel_audit_new(const struct bs_cel_request *request, struct bs_error *e)
{
	struct bs_cel_audit *a = bs_alloc(1, sizeof(*a), e);

	if (a == NULL)
		return NULL;
	a->asked = *request;
	a->expected.exact = request->exact;
	a->replay.drtm = request->drtm;
	for (enum bs_hash hash = 0; hash < BS_HASH_COUNT; hash++)
		if (request->shown[hash] != BS_CEL_RECORDED)
			a->replay.derive[request->shown[hash]] |= 1U << hash;
	if (!(request->show_steps || request->will_compare) ||
	    (a->trace = bs_cel_trace_new(e)) != NULL)
		return a;
	free(a);
	return NULL;
}

/* An IMA list does not say how its other banks were extended, so both ways are tried. */
void bs_cel_audit_need_bank(struct bs_cel_audit *a, enum bs_hash bank)
{
	if (a->asked.shown[bank] == BS_CEL_RECORDED) {
		a->replay.derive[BS_CEL_REHASHED] |= 1U << bank;
		a->replay.derive[BS_CEL_PADDED] |= 1U << bank;
	}
}

static int take(void *context, const struct bs_register_value *v, struct bs_error *e)
{
	struct bs_cel_audit *a = context;

	a->offered++;
	bs_cel_audit_need_bank(a, v->bank);
	return bs_cel_expect(&a->expected, v, e);
}

static int take_wanted(void *context, const struct bs_register_value *v, struct bs_error *e)
{
	struct bs_cel_audit *a = context;

	if (bs_cel_wants_register(&a->asked.filter, v->reg) &&
	    bs_cel_wants_bank(&a->asked.filter, v->bank))
		return take(a, v, e);
	a->offered++;
	return 0;
}

int bs_cel_audit_expect(struct bs_cel_audit *a, const char *what, const char *text,
                        struct bs_error *e)
{
	const struct bs_register_sink sink = { .take = take, .context = a, .prefix = "PCR " };

	return bs_registers_parse(&sink, what, text, e);
}

int bs_cel_audit_expect_file(struct bs_cel_audit *a, const char *path, struct bs_error *e)
{
	const struct bs_register_sink sink = { .take = take_wanted,
		                               .context = a,
		                               .prefix = "PCR " };

	return bs_cel_values_load(&sink, path, NULL, e);
}

static int take_start(void *context, const struct bs_register_value *v, struct bs_error *e)
{
	struct bs_cel_audit *a = context;

	if (a->asked.shown[v->bank] == BS_CEL_RECORDED)
		a->replay.derive[BS_CEL_REHASHED] |= 1U << v->bank;
	return bs_cel_replay_resume(&a->replay, v, e);
}

int bs_cel_audit_resume(struct bs_cel_audit *a, const char *what, const char *text,
                        struct bs_error *e)
{
	const struct bs_register_sink sink = { .take = take_start, .context = a, .prefix = "PCR " };

	return bs_registers_parse(&sink, what, text, e);
}

int bs_cel_audit_resume_file(struct bs_cel_audit *a, const char *path, struct bs_error *e)
{
	const struct bs_register_sink sink = {
		.take = take_start, .context = a, .prefix = "PCR ", .needs_pass = true
	};

	return bs_cel_values_load(&sink, path, NULL, e);
}

int bs_cel_audit_resume_as(struct bs_cel_audit *a, const struct bs_cel_audit *model,
                           struct bs_error *e)
{
	for (size_t i = 0; i < model->replay.table.count * BS_HASH_COUNT; i++) {
		const struct bs_cel_table_entry entry =
			model->replay.table.entries[i / BS_HASH_COUNT];
		const struct bs_cel_state *state = model->replay.states[entry.slot];
		struct bs_register_value v = { .reg = entry.reg,
			                       .bank = (enum bs_hash)(i % BS_HASH_COUNT) };

		memcpy(v.bytes, state->start[v.bank], sizeof(v.bytes));
		if ((state->saved & 1U << v.bank) != 0 && take_start(a, &v, e) != 0)
			return -1;
	}
	return 0;
}

static void add_suspect(struct bs_cel_audit *a, const struct bs_cel_record *rec, struct bs_error *e)
{
	struct bs_cel_suspect *suspect = BS_APPEND(NULL, a->suspects, a->suspect_count, e);
	struct bs_buf summary = { .err = e };
	char label[BS_CEL_LABEL_SIZE];

	if (suspect == NULL)
		return;
	suspect->position = rec->position;
	suspect->reg = rec->reg;
	snprintf(suspect->event, sizeof(suspect->event), "%s", bs_cel_event_label(label, rec));
	bs_cel_describe(rec, &summary, NULL);
	if (!bs_failed(e))
		snprintf(suspect->summary, sizeof(suspect->summary), "%.*s", (int)summary.len,
		         summary.data);
	bs_buf_free(&summary);
}

int bs_cel_audit_record(struct bs_cel_audit *a, const struct bs_cel_record *rec, struct bs_error *e)
{
	if (a->asked.check_content)
		bs_cel_aggregate_observe(&a->aggregate, &a->replay, rec);
	if (bs_cel_replay_record(&a->replay, rec, e) != 0)
		return -1;
	bs_cel_observe(&a->expected, &a->replay, rec);
	if (!bs_cel_wants_register(&a->asked.filter, rec->reg))
		return 0;
	if (a->asked.check_content) {
		const enum bs_verdict verdict = bs_cel_check_content(&a->replay.hashers, rec, e);

		a->content[verdict]++;
		if (verdict == BS_VERDICT_FAIL && a->suspect_count < BS_CEL_LISTED_LIMIT)
			add_suspect(a, rec, e);
	}
	if (a->trace != NULL && a->replay.step_count > 0)
		bs_cel_trace_add(a->trace, &a->replay, rec, e);
	return bs_failed(e) ? -1 : 0;
}

int bs_cel_audit_finish(struct bs_cel_audit *a, struct bs_error *e)
{
	a->values_pass = bs_cel_judge(&a->expected, &a->replay);
	if (!bs_cel_wants_register(&a->asked.filter, a->aggregate.reg))
		a->aggregate.verdict = BS_VERDICT_SKIPPED;
	return a->aggregate.verdict == BS_VERDICT_SKIPPED
	               ? 0
	               : bs_cel_aggregate_judge(&a->aggregate, &a->replay, e);
}

static uint64_t extends_of(const struct bs_cel_state *state, enum bs_hash hash)
{
	return state == NULL ? 0 : state->lanes[hash][BS_CEL_RECORDED].extends;
}

static uint64_t events_of(const struct bs_cel_state *state)
{
	return state == NULL ? 0 : state->events;
}

/* Picks a bank in which the logs differ. False if they agree in all that both have. */
static bool choose_bank(struct bs_cel_audit *const logs[2], struct bs_cel_difference *d)
{
	const struct bs_cel_state *ours = bs_cel_replay_state(&logs[0]->replay, d->reg);
	const struct bs_cel_state *theirs = bs_cel_replay_state(&logs[1]->replay, d->reg);
	bool wanted = false, differs = false;

	for (enum bs_hash hash = 0; hash < BS_HASH_COUNT; hash++) {
		if (!bs_cel_wants_bank(&logs[0]->asked.filter, hash) ||
		    extends_of(ours, hash) + extends_of(theirs, hash) == 0)
			continue;
		wanted = true;
		if (ours != NULL && theirs != NULL &&
		    (extends_of(ours, hash) == 0 || extends_of(theirs, hash) == 0))
			continue;
		d->comparable = true;
		if ((ours == NULL || theirs == NULL ||
		     memcmp(ours->lanes[hash][BS_CEL_RECORDED].value,
		            theirs->lanes[hash][BS_CEL_RECORDED].value, bs_hash_size(hash)) != 0) &&
		    (!differs || hash == BS_SHA256)) {
			d->hash = hash;
			differs = true;
		}
	}
	if (differs || logs[0]->asked.filter.banks != 0)
		return differs || (wanted && !d->comparable);
	/* A record that lacks the common banks changes none of their values. */
	d->comparable = d->comparable && events_of(ours) == events_of(theirs);
	return !d->comparable;
}

/* Equal values mean equal histories, so it walks back from the ends until the values meet. */
static void walk_back(struct bs_cel_audit *const logs[2], struct bs_cel_difference *d,
                      struct bs_error *e)
{
	struct bs_cel_traced at[2];
	uint64_t left[2];

	for (size_t i = 0; i < 2; i++) {
		const int slot = bs_cel_table_find(&logs[i]->replay.table, d->reg);
		uint64_t cursor = bs_cel_trace_last(logs[i]->trace, slot, d->hash);

		d->last[i] = cursor;
		left[i] = extends_of(bs_cel_replay_state(&logs[i]->replay, d->reg), d->hash);
		if (!bs_cel_trace_next(logs[i]->trace, &cursor, &at[i], e))
			left[i] = 0;
	}
	while (left[0] + left[1] > 0 && !bs_failed(e)) {
		const uint64_t depth = left[0] > left[1] ? left[0] : left[1];

		if (left[0] == left[1] &&
		    memcmp(at[0].value, at[1].value, bs_hash_size(d->hash)) == 0)
			return;
		for (size_t i = 0; i < 2; i++) {
			d->has[i] = left[i] == depth;
			if (!d->has[i])
				continue;
			d->steps[i] = at[i];
			d->remaining[i]++;
			left[i]--;
			bs_cel_trace_next(logs[i]->trace, &(uint64_t){ at[i].previous }, &at[i], e);
		}
	}
}

static int compare_register(struct bs_cel_audit *const logs[2], struct bs_register reg,
                            struct bs_error *e)
{
	struct bs_cel_audit *a = logs[0];
	struct bs_cel_difference d = { .reg = reg }, *kept;
	bool differs;

	if (!bs_cel_wants_register(&a->asked.filter, reg))
		return 0;
	differs = choose_bank(logs, &d);
	a->compared += differs || d.comparable ? 1 : 0;
	if (!differs)
		return 0;
	if (d.comparable)
		walk_back(logs, &d, e);
	kept = BS_APPEND(NULL, a->differences, a->difference_count, e);
	if (kept != NULL)
		*kept = d;
	return bs_failed(e) ? -1 : 0;
}

static uint64_t position_of(const struct bs_cel_difference *d)
{
	return d->has[0] ? d->steps[0].position : d->has[1] ? d->steps[1].position : UINT64_MAX;
}

static int by_position(const void *left, const void *right)
{
	const struct bs_cel_difference *a = left, *b = right;

	if (position_of(a) != position_of(b))
		return position_of(a) < position_of(b) ? -1 : 1;
	return bs_cel_register_key(a->reg) < bs_cel_register_key(b->reg) ? -1 : 1;
}

int bs_cel_audit_compare(struct bs_cel_audit *a, struct bs_cel_audit *other, struct bs_error *e)
{
	struct bs_cel_audit *const logs[2] = { a, other };

	for (size_t i = 0; i < a->replay.table.count; i++)
		if (compare_register(logs, a->replay.table.entries[i].reg, e) != 0)
			return -1;
	for (size_t i = 0; i < other->replay.table.count; i++) {
		const struct bs_register reg = other->replay.table.entries[i].reg;

		if (bs_cel_replay_state(&a->replay, reg) == NULL &&
		    compare_register(logs, reg, e) != 0)
			return -1;
	}
	a->other_trace = other->trace;
	other->trace = NULL;
	if (a->difference_count > 1)
		qsort(a->differences, a->difference_count, sizeof(a->differences[0]), by_position);
	return 0;
}

void bs_cel_audit_free(struct bs_cel_audit *a)
{
	if (a == NULL)
		return;
	bs_cel_expectations_free(&a->expected);
	bs_cel_replay_free(&a->replay);
	bs_cel_trace_free(a->trace);
	bs_cel_trace_free(a->other_trace);
	free(a->suspects);
	free(a->differences);
	free(a);
}
