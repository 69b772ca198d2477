#include "oci/layer.h"

#include <stdlib.h>
#include <string.h>

#include "core/thread.h"
#include "oci/digest.h"
#include "oci/prefetch.h"
#include "oci/scratch.h"

/* Each may have a second thread and a few MiB of buffers. */
#define MAX_WORKERS 8
/* For a smaller blob, a second thread costs more than it saves. */
#define PREFETCH_MIN ((uint64_t)64 << 10)

struct job {
	struct bs_layer *layer;
	struct bs_error err;
	bool abandoned;
};

struct team {
	struct job *jobs; /* the largest first */
	size_t count;
	unsigned threads;
	struct bs_budget *budget;
	uint64_t total;
	_Atomic uint64_t done;
	_Atomic size_t next;
	_Atomic bool failed;
};

/* One pass, in which every byte is hashed and kept. */
struct stream {
	struct team *team;
	struct job *job;
	struct bs_prefetch *prefetch;
	struct bs_hasher *blob_hasher, *tar_hasher;
	uint64_t position;
};

static int stream_next(void *context, struct bs_span *data, struct bs_error *e)
{
	struct stream *s = context;
	struct bs_input *scratch = &s->job->layer->scratch;
	const struct bs_range blob = s->job->layer->blob;
	struct bs_prefetch_block block;

	s->job->abandoned = s->team->failed;
	if (s->job->abandoned)
		return BS_FAIL_TROUBLE(e, "another layer failed");
	if (bs_prefetch_next(s->prefetch, &block, e) < 0)
		return -1;
	/* Not on the thread that inflates, which sets the pace. */
	if (s->blob_hasher != NULL &&
	    bs_oci_digest_feed(s->blob_hasher,
	                       (struct bs_range){ blob.input, blob.offset + s->position,
	                                          block.position - s->position },
	                       e) < 0)
		return -1;
	if (s->tar_hasher != NULL)
		bs_hasher_update(s->tar_hasher, block.data, block.len);
	if (bs_budget_spend_data(s->team->budget, block.len, e) < 0 ||
	    bs_scratch_append(scratch, block.data, block.len, e) < 0)
		return -1;
	atomic_fetch_add(&s->team->done, block.position - s->position);
	bs_progress(e, "unpacking", atomic_load(&s->team->done), s->team->total);
	s->position = block.position;
	*data = (struct bs_span){ block.data, block.len };
	return 0;
}

/* Only a layer that is more than one core's share. Further threads would slow that one down. */
static bool needs_two_threads(const struct team *team, const struct bs_layer *layer)
{
	return layer->blob.len >= PREFETCH_MIN && layer->blob.len > team->total / team->threads;
}

static int read_streaming(struct stream *s, struct bs_unpacker *unpacker, struct bs_error *e)
{
	struct bs_layer *layer = s->job->layer;
	const struct bs_source source = { stream_next, s };
	const struct bs_range place = { .input = &layer->scratch };
	struct bs_span rest;

	if (bs_scratch_open(&layer->scratch, e) < 0)
		return -1;
	s->prefetch = bs_prefetch_start(unpacker, needs_two_threads(s->team, layer), e);
	if (s->prefetch != NULL &&
	    bs_tar_scan(&source, place, s->team->budget, &layer->list, e) == 0) {
		while (stream_next(s, &rest, e) == 0 && rest.len > 0)
			continue;
	}
	bs_prefetch_free(s->prefetch);
	return bs_failed(e) ? -1 : 0;
}

static int read_compressed(struct stream *s, struct bs_unpacker *unpacker, struct bs_error *e)
{
	const struct bs_layer *layer = s->job->layer;

	if (layer->digest != NULL && layer->diff_id != NULL &&
	    strcmp(layer->digest, layer->diff_id) == 0)
		return BS_FAIL(e, "it is compressed, but its digest and its diff_id are the same");
	if (layer->digest != NULL)
		s->blob_hasher = bs_oci_digest_hasher(layer->digest, e);
	if (layer->diff_id != NULL && !layer->unchecked)
		s->tar_hasher = bs_oci_digest_hasher(layer->diff_id, e);
	if (!bs_failed(e) && read_streaming(s, unpacker, e) == 0 && s->blob_hasher != NULL)
		bs_oci_digest_expect(s->blob_hasher, "digest", layer->digest, e);
	if (!bs_failed(e) && s->tar_hasher != NULL)
		bs_oci_digest_expect(s->tar_hasher, "diff_id", layer->diff_id, e);
	bs_hasher_free(s->blob_hasher);
	bs_hasher_free(s->tar_hasher);
	return bs_failed(e) ? -1 : 0;
}

/* Of a plain layer only the headers are read. */
static int read_layer(struct team *team, struct job *job, struct bs_error *e)
{
	struct bs_layer *layer = job->layer;
	struct stream s = { .team = team, .job = job };
	struct bs_unpacker *unpacker = bs_unpacker_open(layer->blob, e);

	if (unpacker != NULL && bs_unpacker_compressed(unpacker)) {
		read_compressed(&s, unpacker, e);
	} else if (unpacker != NULL) {
		layer->unchecked = layer->digest != NULL || layer->diff_id != NULL;
		bs_tar_scan(NULL, layer->blob, team->budget, &layer->list, e);
	}
	bs_unpacker_free(unpacker);
	return bs_failed(e) ? -1 : 0;
}

static void work(void *context, size_t worker)
{
	struct team *team = context;
	size_t i;

	(void)worker;
	while (!team->failed && (i = atomic_fetch_add(&team->next, 1)) < team->count) {
		if (read_layer(team, &team->jobs[i], &team->jobs[i].err) < 0)
			team->failed = true;
	}
}

/* Data that does not parse is more often damaged than badly made, so look for that cause first. */
static int explain(const struct job *job, struct bs_error *e)
{
	const struct bs_layer *layer = job->layer;

	if (bs_input_unchanged(layer->blob.input, e) < 0)
		return -1;
	if (job->err.status == BS_INVALID && layer->digest != NULL)
		bs_oci_digest_check_range(layer->blob, "digest", layer->digest, NULL, e);
	bs_error_merge(e, &job->err);
	bs_error_prefix(e, "%s", layer->name);
	return -1;
}

static int larger_first(const void *left, const void *right)
{
	const struct bs_layer *a = ((const struct job *)left)->layer;
	const struct bs_layer *b = ((const struct job *)right)->layer;

	if (a->blob.len != b->blob.len)
		return a->blob.len > b->blob.len ? -1 : 1;
	return (a > b) - (a < b);
}

int bs_layer_read_all(struct bs_layer *layers, size_t count, struct bs_budget *budget,
                      struct bs_error *e)
{
	struct team team = { .count = count, .threads = bs_thread_count(), .budget = budget };

	team.jobs = bs_alloc(count, sizeof(*team.jobs), e);
	if (team.jobs == NULL)
		return -1;
	for (size_t i = 0; i < count; i++) {
		team.jobs[i] = (struct job){ .layer = &layers[i], .err = bs_error_fork(e) };
		team.total += layers[i].blob.len;
	}
	qsort(team.jobs, count, sizeof(*team.jobs), larger_first);
	bs_parallel(count < MAX_WORKERS ? count : MAX_WORKERS, work, &team);
	for (size_t i = 0; i < count && !bs_failed(e); i++) {
		if (bs_failed(&team.jobs[i].err) && !team.jobs[i].abandoned)
			explain(&team.jobs[i], e);
	}
	free(team.jobs);
	return bs_failed(e) ? -1 : 0;
}

void bs_layer_close(struct bs_layer *layer)
{
	bs_tar_list_free(&layer->list);
	bs_input_close(&layer->scratch);
}
