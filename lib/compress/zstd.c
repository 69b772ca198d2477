#include "compress/zstd.h"

#include <stdlib.h>
#include <zstd.h>

#include "core/memory.h"
#include "core/thread.h"

/* The kernel allocates this window while it unpacks. */
#define WINDOW_LOG 21
#define JOB_SIZE (4 << 20)
#define ROOM ((size_t)256 << 10)

struct zstd {
	const struct bs_drain *out;
	ZSTD_CCtx *context;
	size_t begun; /* the result of the first call */
	uint64_t packed_size;
	uint8_t packed[ROOM];
};

static int check(size_t result, struct bs_error *e)
{
	if (ZSTD_isError(result))
		return BS_FAIL_TROUBLE(e, "cannot compress with zstd: %s",
		                       ZSTD_getErrorName(result));
	return 0;
}

static int emit(struct zstd *z, const void *data, size_t len, struct bs_error *e)
{
	z->packed_size += len;
	return len == 0 ? 0 : z->out->write(z->out->context, data, len, e);
}

static int pump(struct zstd *z, ZSTD_inBuffer in, ZSTD_EndDirective directive, struct bs_error *e)
{
	size_t pending;

	do {
		ZSTD_outBuffer out = { z->packed, ROOM, 0 };

		pending = ZSTD_compressStream2(z->context, &out, &in, directive);
		if (check(pending, e) < 0 || emit(z, z->packed, out.pos, e) < 0)
			return -1;
	} while (directive == ZSTD_e_continue ? in.pos < in.size : pending > 0);
	return 0;
}

static int feed(void *context, const void *data, size_t len, struct bs_error *e)
{
	return pump(context, (ZSTD_inBuffer){ data, len, 0 }, ZSTD_e_continue, e);
}

/* After a flush the frame is between blocks, and its end is an empty block and the checksum. */
static int finish(struct zstd *z, struct bs_error *e)
{
	static const uint8_t empty_block[3];
	ZSTD_inBuffer nothing = { 0 };
	ZSTD_outBuffer end = { z->packed, ROOM, 0 };
	size_t pending;

	if (pump(z, nothing, ZSTD_e_flush, e) < 0)
		return -1;
	do {
		pending = ZSTD_compressStream2(z->context, &end, &nothing, ZSTD_e_end);
		if (check(pending, e) < 0)
			return -1;
	} while (pending > 0);
	while ((z->packed_size + end.pos) % 4 != 0) {
		if (emit(z, empty_block, sizeof(empty_block), e) < 0)
			return -1;
	}
	return emit(z, z->packed, end.pos, e);
}

/* zstd gives the same bytes with any number of workers but none, so there is always one. */
static int configure(ZSTD_CCtx *context, int level, struct bs_error *e)
{
	if (context == NULL)
		return BS_FAIL_TROUBLE(e, "out of memory");
	if (ZSTD_isError(ZSTD_CCtx_setParameter(context, ZSTD_c_nbWorkers, (int)bs_thread_count())))
		bs_warn(e,
		        "this libzstd has no threads, and its bytes differ from those of one that has");
	else
		check(ZSTD_CCtx_setParameter(context, ZSTD_c_jobSize, JOB_SIZE), e);
	check(ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, level), e);
	check(ZSTD_CCtx_setParameter(context, ZSTD_c_windowLog, WINDOW_LOG), e);
	check(ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1), e);
	return bs_failed(e) ? -1 : 0;
}

static void *begin_frame(void *context)
{
	struct zstd *z = context;

	z->begun = ZSTD_compressStream2(z->context, &(ZSTD_outBuffer){ z->packed, 0, 0 },
	                                &(ZSTD_inBuffer){ 0 }, ZSTD_e_continue);
	return NULL;
}

/* The workers inherit the signal mask of the thread that makes the first call. */
static int start_workers(struct zstd *z, struct bs_error *e)
{
	pthread_t thread;

	if (bs_thread_start(&thread, begin_frame, z))
		pthread_join(thread, NULL);
	return check(z->begun, e);
}

int bs_zstd_encode(bs_producer_fn *produce, const void *context, int level,
                   const struct bs_drain *out, struct bs_error *e)
{
	struct zstd *z = bs_alloc(1, sizeof(*z), e);

	if (z == NULL)
		return -1;
	z->out = out;
	z->context = ZSTD_createCCtx();
	if (configure(z->context, level, e) == 0 && start_workers(z, e) == 0 &&
	    produce(context, &(struct bs_drain){ .write = feed, .context = z }, e) == 0)
		finish(z, e);
	ZSTD_freeCCtx(z->context);
	free(z);
	return bs_failed(e) ? -1 : 0;
}

size_t bs_zstd_size(struct bs_span data)
{
	const size_t room = ZSTD_compressBound(data.len);
	void *packed = malloc(room);
	const size_t size =
		packed == NULL ? data.len : ZSTD_compress(packed, room, data.data, data.len, 1);

	free(packed);
	return ZSTD_isError(size) || size > data.len ? data.len : size;
}
