#include "cel/order.h"

#include <inttypes.h>
#include <stdlib.h>

#include "cel/names.h"
#include "cel/table.h"
#include "core/memory.h"

#define GAP "recnum is %" PRIu64 ", but the next for %s is %" PRIu64

/* The first measured record of a register, since its numbers last began. */
struct opening {
	uint64_t recnum;
	struct bs_cel_digest digest; /* of length 0 if there has been none */
};

/* The numbers of one register. */
struct sequence {
	uint64_t next;            /* after the last record that was passed on */
	uint64_t lowest, highest; /* of all its records, if `begun` */
	uint64_t held;
	uint64_t log; /* of its last record, as are the next two */
	enum bs_cel_kind kind;
	bool numbered, begun;
	bool opened; /* or else `opening` is that of the log before */
	struct opening opening;
};

struct held {
	uint64_t recnum;
	size_t offset; /* in `store`, which is also the order of arrival */
	int slot;
};

struct bs_cel_order {
	bool strict, resumed, warned, warned_of_twin;
	struct bs_cel_table table;
	struct sequence sequences[BS_CEL_REGISTER_LIMIT];

	uint64_t log, last; /* the count of files, and the number of the last record */
	bool counts_on;     /* so far one count has run through all registers, from 0 or 1 */
	bool shuffled;      /* a held record came after one with a higher number */
	bool skips;         /* gaps have proved to be the log's habit, and are not waited on */

	struct bs_buf store;
	struct held *held;
	size_t count, open_gaps;
	size_t due, taken; /* so many of `held` are to be passed on, and have been */
	bool sorted;
	bool restart_waits; /* the last of `held` starts anew, once the others are passed on */
	struct bs_cel_record rec;
};

struct bs_cel_order *bs_cel_order_new(const struct bs_cel_read_options *options, struct bs_error *e)
{
	struct bs_cel_order *order = bs_alloc(1, sizeof(*order), e);

	if (order != NULL) {
		order->strict = options->strict;
		order->resumed = options->resumed;
	}
	return order;
}

static void store(struct bs_buf *out, const struct bs_cel_record *rec)
{
	bs_put(out, rec,
	       offsetof(struct bs_cel_record, digests) +
	               rec->digest_count * sizeof(rec->digests[0]));
	bs_put(out, rec->management, rec->management_count * sizeof(rec->management[0]));
	if (rec->kind == BS_CEL_CERBERUS)
		bs_put(out, &rec->cerberus, sizeof(rec->cerberus));
	bs_put(out, rec->name.data, rec->name.len);
	bs_put(out, rec->data.data, rec->data.len);
	for (size_t i = 0; i < rec->management_count; i++)
		bs_put(out, rec->management[i].data.data, rec->management[i].data.len);
}

static void restore(struct bs_cel_order *order, size_t offset, struct bs_error *e)
{
	struct bs_reader in =
		bs_reader_on("", order->store.data + offset, order->store.len - offset, e);
	struct bs_cel_record *rec = &order->rec;

	bs_take_into(&in, rec, offsetof(struct bs_cel_record, digests));
	bs_take_into(&in, rec->digests, rec->digest_count * sizeof(rec->digests[0]));
	bs_take_into(&in, rec->management, rec->management_count * sizeof(rec->management[0]));
	if (rec->kind == BS_CEL_CERBERUS)
		bs_take_into(&in, &rec->cerberus, sizeof(rec->cerberus));
	rec->name.data = bs_take(&in, rec->name.len);
	rec->data.data = bs_take(&in, rec->data.len);
	for (size_t i = 0; i < rec->management_count; i++)
		rec->management[i].data.data = bs_take(&in, rec->management[i].data.len);
}

static int keep(struct bs_cel_order *order, const struct bs_cel_record *rec, int slot,
                struct bs_error *e)
{
	struct held *held = BS_APPEND(NULL, order->held, order->count, e);

	if (held == NULL)
		return -1;
	*held = (struct held){ rec->recnum, order->store.len, slot };
	order->store.err = e;
	store(&order->store, rec);
	return bs_failed(e) ? -1 : 0;
}

static bool has_gap(const struct sequence *s)
{
	return s->held > 0 && s->highest - s->next != s->held - 1;
}

/* Whether the record begins another log's numbers, as opposed to filling a gap or repeating. */
static bool starts_anew(const struct bs_cel_order *order, const struct sequence *s,
                        const struct bs_cel_record *rec, bool counted_on)
{
	if (!s->begun || rec->recnum > s->highest)
		return false;
	if (rec->recnum == s->lowest || !s->numbered)
		return true;
	return rec->kind != s->kind &&
	       (rec->recnum < s->next || (counted_on && s->log != order->log));
}

static void note(const struct bs_cel_order *order, struct sequence *s,
                 const struct bs_cel_record *rec, uint64_t recnum)
{
	s->lowest = s->begun && s->lowest < recnum ? s->lowest : recnum;
	s->highest = s->begun && s->highest > recnum ? s->highest : recnum;
	s->log = order->log;
	s->kind = rec->kind;
	s->numbered = rec->numbered;
	s->begun = true;
}

static void warn_once(struct bs_cel_order *order, const struct bs_cel_record *rec, uint64_t next,
                      const char *outcome, const struct bs_error *e)
{
	char label[BS_CEL_LABEL_SIZE];

	if (!order->warned)
		bs_warn(e, "%s: record %" PRIu64 ": " GAP "; %s", rec->log, rec->place, rec->recnum,
		        bs_cel_register_label(label, rec->reg), next, outcome);
	order->warned = true;
}

/* Numbers that begin again are another log's, but hardly if the same thing is measured first. */
static void check_opening(struct bs_cel_order *order, struct sequence *s,
                          const struct bs_cel_record *rec, const struct bs_error *e)
{
	const struct bs_cel_digest *digest = &rec->digests[0], *earlier = &s->opening.digest;
	char label[BS_CEL_LABEL_SIZE];

	if (s->opened || rec->digest_count == 0 || !bs_cel_measured(rec))
		return;
	if (!order->warned_of_twin && earlier->len > 0 && rec->recnum == s->opening.recnum &&
	    bs_span_equal((struct bs_span){ digest->value, digest->len },
	                  (struct bs_span){ earlier->value, earlier->len })) {
		bs_warn(e,
		        "%s: record %" PRIu64 ": repeats recnum %" PRIu64
		        " of %s with the same digest, "
		        "and counts again as part of another log; give each part once",
		        rec->log, rec->place, rec->recnum, bs_cel_register_label(label, rec->reg));
		order->warned_of_twin = true;
	}
	s->opening = (struct opening){ rec->recnum, *digest };
	s->opened = true;
}

/* Passes a numbered record on, whose turn has come. */
static void advance(struct bs_cel_order *order, struct sequence *s, const struct bs_cel_record *rec,
                    const struct bs_error *e)
{
	if (rec->recnum != s->next && !(order->resumed && s->next == 0) &&
	    !(order->counts_on && order->table.count > 1))
		warn_once(order, rec, s->next, "records may be missing", e);
	check_opening(order, s, rec, e);
	s->next = rec->recnum + 1;
}

static int refuse_repeat(const struct sequence *s, const struct bs_cel_record *rec,
                         struct bs_error *e)
{
	char label[BS_CEL_LABEL_SIZE];

	return BS_FAIL(e,
	               GAP "; it is repeated, or comes too late to be put in order; give each part "
	                   "once, the earliest first",
	               rec->recnum, bs_cel_register_label(label, rec->reg), s->next);
}

static int put_strictly(struct bs_cel_order *order, struct sequence *s,
                        const struct bs_cel_record *rec, struct bs_error *e)
{
	char label[BS_CEL_LABEL_SIZE];
	const bool another_log = rec->recnum == 0 && s->log != order->log && s->lowest == 0;

	if (rec->recnum != s->next && !another_log && !(order->resumed && !s->begun))
		return BS_FAIL(e, GAP, rec->recnum, bs_cel_register_label(label, rec->reg),
		               s->next);
	s->opened = s->opened && !another_log;
	note(order, s, rec, rec->recnum);
	check_opening(order, s, rec, e);
	s->next = rec->recnum + 1;
	return 1;
}

static int hold(struct bs_cel_order *order, const struct bs_cel_record *rec, int slot,
                struct bs_error *e)
{
	struct sequence *s = &order->sequences[slot];

	if (s->held > 0 && rec->recnum < s->highest) {
		order->shuffled = true;
		warn_once(order, rec, s->highest + 1, "putting the records in order", e);
	}
	order->open_gaps -= has_gap(s) ? 1 : 0;
	note(order, s, rec, rec->recnum);
	s->held++;
	order->open_gaps += has_gap(s) ? 1 : 0;
	if (keep(order, rec, slot, e) != 0)
		return -1;
	if (order->store.len >= BS_CEL_HELD_LIMIT)
		order->skips = !order->shuffled;
	if (order->open_gaps == 0 || order->store.len >= BS_CEL_HELD_LIMIT)
		order->due = order->count;
	return 0;
}

/* For a record that is unnumbered or starts anew, when none is held. Returns as the next does. */
static int put_first(struct bs_cel_order *order, const struct bs_cel_record *rec, int slot,
                     struct bs_error *e)
{
	struct sequence *s = &order->sequences[slot];

	if (!rec->numbered) {
		note(order, s, rec, s->next++);
		return 1;
	}
	if (s->log == order->log)
		warn_once(order, rec, s->next, "taking it for the start of another log", e);
	*s = (struct sequence){ .opening = s->opening };
	note(order, s, rec, rec->recnum);
	advance(order, s, rec, e);
	return 1;
}

int bs_cel_order_put(struct bs_cel_order *order, const struct bs_cel_record *rec,
                     struct bs_error *e)
{
	const int slot = bs_cel_table_add(&order->table, rec->reg, e);
	const bool counted_on = order->counts_on && order->table.count > 1;
	struct sequence *s;

	if (slot < 0)
		return -1;
	s = &order->sequences[slot];
	order->log += rec->place == 0 ? 1 : 0;
	if (rec->numbered && order->strict)
		return put_strictly(order, s, rec, e);
	if (!rec->numbered || starts_anew(order, s, rec, counted_on)) {
		if (order->count == 0)
			return put_first(order, rec, slot, e);
		order->due = order->count;
		order->restart_waits = true;
		return keep(order, rec, slot, e);
	}
	order->counts_on =
		(rec->place == 0 && rec->recnum <= 1 && (order->count == 0 || counted_on)) ||
		(order->counts_on && rec->recnum == order->last + 1);
	order->last = rec->recnum;
	if (rec->recnum < s->next)
		return refuse_repeat(s, rec, e);
	if (order->count > 0 || (rec->recnum != s->next && !order->skips))
		return hold(order, rec, slot, e);
	note(order, s, rec, rec->recnum);
	advance(order, s, rec, e);
	return 1;
}

void bs_cel_order_end(struct bs_cel_order *order)
{
	order->due = order->count;
}

static int by_arrival(const void *left, const void *right)
{
	const struct held *a = left, *b = right;

	return (a->offset > b->offset) - (a->offset < b->offset);
}

static int by_number(const void *left, const void *right)
{
	const struct held *a = left, *b = right;

	if (a->slot != b->slot)
		return a->slot < b->slot ? -1 : 1;
	return a->recnum != b->recnum ? (a->recnum < b->recnum ? -1 : 1) : by_arrival(a, b);
}

/* Each register's records trade places among themselves, so the registers stay interleaved. */
static int sort(struct bs_cel_order *order, struct bs_error *e)
{
	struct held *sorted = bs_alloc(order->due, sizeof(*sorted), e);
	size_t *first = bs_alloc(order->table.count, sizeof(*first), e);

	if (sorted != NULL && first != NULL) {
		memcpy(sorted, order->held, order->due * sizeof(*sorted));
		qsort(sorted, order->due, sizeof(*sorted), by_number);
		for (size_t i = order->due; i-- > 0;)
			first[sorted[i].slot] = i;
		for (size_t i = 0; i < order->due; i++)
			order->held[i] = sorted[first[order->held[i].slot]++];
	}
	free(sorted);
	free(first);
	order->sorted = true;
	return bs_failed(e) ? -1 : 0;
}

/* The store keeps its bytes, into which the last record points. */
static void empty(struct bs_cel_order *order)
{
	free(order->held);
	order->held = NULL;
	order->count = order->due = order->taken = order->open_gaps = order->store.len = 0;
	order->sorted = order->shuffled = order->restart_waits = false;
}

const struct bs_cel_record *bs_cel_order_take(struct bs_cel_order *order, struct bs_error *e)
{
	const struct bs_cel_record *rec = &order->rec;
	struct sequence *s;
	struct held held;

	if (order->due == 0 || bs_failed(e) ||
	    (order->shuffled && !order->sorted && sort(order, e) != 0))
		return NULL;
	held = order->held[order->taken++];
	s = &order->sequences[held.slot];
	restore(order, held.offset, e);
	if (order->taken > order->due) {
		put_first(order, rec, held.slot, e);
	} else if (rec->recnum < s->next) {
		refuse_repeat(s, rec, e);
		bs_error_prefix(e, "%s: record %" PRIu64, rec->log, rec->place);
	} else {
		s->held--;
		advance(order, s, rec, e);
	}
	if (order->taken == order->due + (order->restart_waits ? 1 : 0))
		empty(order);
	return bs_failed(e) ? NULL : rec;
}

void bs_cel_order_free(struct bs_cel_order *order)
{
	if (order == NULL)
		return;
	bs_buf_free(&order->store);
	free(order->held);
	free(order);
}
