#include "oci/checker.h"

#include <stdlib.h>

#include "core/thread.h"
#include "oci/digest.h"

struct bs_checker {
	const struct bs_layer *layers;
	size_t count;
	pthread_t thread;
	bool running, done;
	_Atomic bool abandoned;
	struct bs_error errors[];
};

static void check_layer(void *checker, size_t index)
{
	struct bs_checker *c = checker;
	const struct bs_layer *layer = &c->layers[index];
	const char *digest = layer->digest, *diff_id = layer->diff_id;
	const struct bs_range unpacked = { &layer->scratch, 0, layer->scratch.size };
	struct bs_error *e = &c->errors[index];

	if (!layer->unchecked)
		return;
	if (digest != NULL && !layer->scratch.open)
		bs_oci_digest_check_range(layer->blob, "digest", digest, &c->abandoned, e);
	if (diff_id != NULL && (digest == NULL || strcmp(digest, diff_id) != 0))
		bs_oci_digest_check_range(layer->scratch.open ? unpacked : layer->blob, "diff_id",
		                          diff_id, &c->abandoned, e);
	bs_error_prefix(e, "%s", layer->name);
}

static void *check_all(void *checker)
{
	struct bs_checker *c = checker;

	bs_parallel(c->count, check_layer, c);
	return NULL;
}

struct bs_checker *bs_checker_start(const struct bs_layer *layers, size_t count, struct bs_error *e)
{
	struct bs_checker *c = bs_alloc(1, sizeof(*c) + count * sizeof(c->errors[0]), e);

	if (c == NULL)
		return NULL;
	c->layers = layers;
	c->count = count;
	c->done = true;
	for (size_t i = 0; i < count; i++) {
		c->errors[i] = bs_error_fork(e);
		c->done &= !layers[i].unchecked;
	}
	c->running = !c->done && bs_thread_count() > 1 && bs_thread_start(&c->thread, check_all, c);
	return c;
}

int bs_checker_wait(struct bs_checker *checker, struct bs_error *e)
{
	struct bs_checker *c = checker;

	if (c->running)
		pthread_join(c->thread, NULL);
	else if (!c->done)
		check_all(c);
	c->running = false;
	c->done = true;
	for (size_t i = 0; i < c->count; i++) {
		/* A layer that was written to is no damaged one. */
		if (bs_failed(&c->errors[i]) && bs_input_unchanged(c->layers[i].blob.input, e) == 0)
			bs_error_merge(e, &c->errors[i]);
	}
	return bs_failed(e) ? -1 : 0;
}

void bs_checker_free(struct bs_checker *checker)
{
	if (checker == NULL)
		return;
	checker->abandoned = true;
	if (checker->running)
		pthread_join(checker->thread, NULL);
	free(checker);
}
