/*
 * Chunks of a fixed size are deflated side by side, each primed with the end of the one before.
 * It is always zlib that deflates: ISA-L is optional, and its bytes would differ.
 */
#include "compress/gzip.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#include "core/memory.h"
#include "core/thread.h"

#define MEMORY_LEVEL 8
#define WINDOW ((size_t)1 << MAX_WBITS)
#define CHUNK ((size_t)512 << 10)
/* Above deflate's worst case, which is stored blocks. */
#define PACKED_ROOM (CHUNK + CHUNK / 8)

struct chunk {
	bool deflated, failed;
	size_t primed, len, packed_len;
	uLong crc;
	uint8_t data[WINDOW + CHUNK]; /* the chunk starts at WINDOW */
	uint8_t packed[PACKED_ROOM];
};

struct gzip {
	const struct bs_drain *out;
	int level;
	struct chunk *ring;
	size_t slots;
	pthread_t *threads;
	size_t thread_count;
	pthread_mutex_t lock;
	pthread_cond_t work, done;
	uint64_t filled, claimed; /* counts of chunks, under the lock */
	bool stopping;
	uint64_t emitted, size, packed_size;
	uLong crc;
};

/* Level 1 tries two earlier places instead of zlib's four: a sixth faster, and 2% larger. */
static int tune(z_stream *z, int level)
{
	return level == Z_BEST_SPEED ? deflateTune(z, 4, 4, 8, 2) : Z_OK;
}

static void deflate_chunk(struct chunk *c, int level)
{
	const uint8_t *data = c->data + WINDOW;
	z_stream z = { .next_in = data, .avail_in = (uInt)c->len };

	z.next_out = c->packed;
	z.avail_out = PACKED_ROOM;
	c->crc = crc32(0, data, (uInt)c->len);
	c->failed = deflateInit2(&z, level, Z_DEFLATED, -MAX_WBITS, MEMORY_LEVEL,
	                         Z_DEFAULT_STRATEGY) != Z_OK ||
	            tune(&z, level) != Z_OK ||
	            deflateSetDictionary(&z, data - c->primed, (uInt)c->primed) != Z_OK ||
	            deflate(&z, Z_SYNC_FLUSH) != Z_OK || z.avail_out == 0;
	c->packed_len = PACKED_ROOM - z.avail_out;
	deflateEnd(&z);
}

/* Called with the lock held, when a chunk is waiting. */
static void take_chunk(struct gzip *g)
{
	struct chunk *c = &g->ring[g->claimed++ % g->slots];

	pthread_mutex_unlock(&g->lock);
	deflate_chunk(c, g->level);
	pthread_mutex_lock(&g->lock);
	c->deflated = true;
	pthread_cond_signal(&g->done);
}

static void *work(void *context)
{
	struct gzip *g = context;

	pthread_mutex_lock(&g->lock);
	while (!g->stopping) {
		if (g->claimed < g->filled)
			take_chunk(g);
		else
			pthread_cond_wait(&g->work, &g->lock);
	}
	pthread_mutex_unlock(&g->lock);
	return NULL;
}

static int emit(struct gzip *g, const void *data, size_t len, struct bs_error *e)
{
	g->packed_size += len;
	return g->out->write(g->out->context, data, len, e);
}

static int emit_oldest(struct gzip *g, struct bs_error *e)
{
	struct chunk *c = &g->ring[g->emitted++ % g->slots];

	pthread_mutex_lock(&g->lock);
	while (!c->deflated) {
		if (g->thread_count == 0)
			take_chunk(g);
		else
			pthread_cond_wait(&g->done, &g->lock);
	}
	c->deflated = false;
	pthread_mutex_unlock(&g->lock);
	if (c->failed)
		return BS_FAIL_TROUBLE(e, "out of memory");
	g->crc = crc32_combine(g->crc, c->crc, (z_off_t)c->len);
	g->size += c->len;
	c->len = 0;
	return emit(g, c->packed, c->packed_len, e);
}

/* Hands over the chunk that is being filled, and gets the next ready. */
static int submit(struct gzip *g, struct bs_error *e)
{
	const struct chunk *full = &g->ring[g->filled % g->slots];
	struct chunk *next = &g->ring[(g->filled + 1) % g->slots];

	pthread_mutex_lock(&g->lock);
	g->filled++;
	pthread_cond_signal(&g->work);
	pthread_mutex_unlock(&g->lock);
	if (g->filled - g->emitted == g->slots && emit_oldest(g, e) < 0)
		return -1;
	memcpy(next->data, full->data + CHUNK, WINDOW);
	next->primed = WINDOW;
	return 0;
}

static int feed(void *context, const void *data, size_t len, struct bs_error *e)
{
	struct gzip *g = context;

	for (size_t done = 0; done < len;) {
		struct chunk *c = &g->ring[g->filled % g->slots];
		const size_t n = len - done < CHUNK - c->len ? len - done : CHUNK - c->len;

		memcpy(c->data + WINDOW + c->len, (const uint8_t *)data + done, n);
		c->len += n;
		done += n;
		if (c->len == CHUNK && submit(g, e) < 0)
			return -1;
	}
	return 0;
}

static int finish(struct gzip *g, struct bs_error *e)
{
	static const uint8_t empty_block[] = { 0, 0, 0, 0xff, 0xff };
	uint8_t end[] = { 1, 0, 0, 0xff, 0xff, [12] = 0 }; /* a last empty block, CRC and size */

	if (g->ring[g->filled % g->slots].len > 0 && submit(g, e) < 0)
		return -1;
	while (g->emitted < g->filled) {
		if (emit_oldest(g, e) < 0)
			return -1;
	}
	while ((g->packed_size + sizeof(end)) % 4 != 0) {
		if (emit(g, empty_block, sizeof(empty_block), e) < 0)
			return -1;
	}
	bs_store_le(end + 5, g->crc, 4);
	bs_store_le(end + 9, g->size, 4); /* modulo 2^32, as RFC 1952 has it */
	return emit(g, end, sizeof(end), e);
}

static void stop_threads(struct gzip *g)
{
	pthread_mutex_lock(&g->lock);
	g->stopping = true;
	pthread_cond_broadcast(&g->work);
	pthread_mutex_unlock(&g->lock);
	for (size_t i = 0; i < g->thread_count; i++)
		pthread_join(g->threads[i], NULL);
}

int bs_gzip_encode(bs_producer_fn *produce, const void *context, int level,
                   const struct bs_drain *out, struct bs_error *e)
{
	/* No name, no time, and "Unix" on every system. */
	static const uint8_t header[] = { 0x1f, 0x8b, Z_DEFLATED, 0, 0, 0, 0, 0, 0, 3 };
	const size_t threads = bs_thread_count();
	struct gzip g = {
		.out = out,
		.level = level,
		.slots = threads + 3,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.work = PTHREAD_COND_INITIALIZER,
		.done = PTHREAD_COND_INITIALIZER,
	};

	g.ring = bs_alloc(g.slots, sizeof(*g.ring), e);
	g.threads = bs_alloc(threads, sizeof(*g.threads), e);
	while (!bs_failed(e) && g.thread_count < threads &&
	       bs_thread_start(&g.threads[g.thread_count], work, &g))
		g.thread_count++;
	if (!bs_failed(e) && emit(&g, header, sizeof(header), e) == 0 &&
	    produce(context, &(struct bs_drain){ .write = feed, .context = &g }, e) == 0)
		finish(&g, e);
	stop_threads(&g);
	free(g.threads);
	free(g.ring);
	return bs_failed(e) ? -1 : 0;
}
