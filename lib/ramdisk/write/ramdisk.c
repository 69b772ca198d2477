#include "ramdisk/write/ramdisk.h"

#include <stdlib.h>

#include "compress/gzip.h"
#include "compress/zstd.h"
#include "ramdisk/read/scan.h"
#include "ramdisk/write/application.h"
#include "ramdisk/write/bootstrap.h"
#include "text/parse.h"

#define SAMPLES 48
#define SAMPLE_SIZE (32 << 10)
/* About what a name and its inode come to in a root image. */
#define PACKED_ENTRY 24

static int confirm(const void *context, struct bs_error *e)
{
	const struct bs_ramdisk *ramdisk = context;

	if (bs_host_unchanged(&ramdisk->host, e) < 0)
		return -1;
	return ramdisk->container == NULL ? 0 : bs_container_confirm(ramdisk->container, e);
}

static struct bs_ramdisk *new_ramdisk(struct bs_container *container, struct bs_error *e)
{
	struct bs_ramdisk *ramdisk;
	int64_t mtime;

	if (bs_source_date(&mtime, e) < 0)
		return NULL;
	if (mtime < 0 || mtime > UINT32_MAX) {
		BS_FAIL_TROUBLE(e,
		                "SOURCE_DATE_EPOCH: a ramdisk holds only times from 1970 to 2106");
		return NULL;
	}
	ramdisk = bs_alloc(1, sizeof(*ramdisk), e);
	if (ramdisk == NULL)
		return NULL;
	ramdisk->container = container;
	ramdisk->newc = (struct bs_newc){ .mtime = mtime, .confirm = confirm, .context = ramdisk };
	return ramdisk;
}

struct bs_ramdisk *bs_ramdisk_application(struct bs_container *container,
                                          const struct bs_ramdisk_options *options,
                                          struct bs_error *e)
{
	struct bs_ramdisk *ramdisk = new_ramdisk(container, e);

	if (ramdisk != NULL && bs_application_fill(ramdisk, options, e) == 0)
		return ramdisk;
	bs_container_explain(container, e);
	bs_ramdisk_free(ramdisk);
	return NULL;
}

struct bs_ramdisk *bs_ramdisk_bootstrap(const struct bs_bootstrap_spec *spec, struct bs_error *e)
{
	struct bs_ramdisk *ramdisk = new_ramdisk(NULL, e);

	if (ramdisk != NULL && bs_bootstrap_fill(ramdisk, spec, e) == 0)
		return ramdisk;
	bs_ramdisk_free(ramdisk);
	return NULL;
}

uint64_t bs_ramdisk_size(const struct bs_ramdisk *ramdisk)
{
	return ramdisk->newc.size;
}

struct bs_ramdisk_needs bs_ramdisk_needs(const struct bs_ramdisk *ramdisk)
{
	return ramdisk->needs;
}

size_t bs_ramdisk_entries(const struct bs_ramdisk *ramdisk)
{
	return ramdisk->newc.count;
}

uint64_t bs_ramdisk_memory(const struct bs_ramdisk *ramdisk)
{
	uint64_t memory = 0;

	for (size_t i = 0; i < ramdisk->newc.count; i++) {
		const struct bs_inode *inode = ramdisk->newc.nodes[i]->inode;

		memory += bs_scan_memory_of(S_ISREG(inode->mode) && inode->first == i ? inode->size
		                                                                      : 0);
	}
	return memory;
}

/* From samples that lie at even distances in the data. */
uint64_t bs_ramdisk_guess_packed(const struct bs_ramdisk *ramdisk)
{
	const uint64_t step = ramdisk->newc.size / SAMPLES + 1;
	uint64_t skip = step / 2, data = 0, plain = 1, packed = 1;
	struct bs_error ignored = { 0 };
	uint8_t sample[SAMPLE_SIZE];

	for (size_t i = 0; i < ramdisk->newc.count; i++) {
		const struct bs_inode *inode = ramdisk->newc.nodes[i]->inode;

		if (inode->first != i)
			continue;
		for (; skip < inode->size; skip += step) {
			const size_t len =
				inode->size < sizeof(sample) ? (size_t)inode->size : sizeof(sample);
			const uint64_t last = inode->size - len;

			if (bs_inode_peek(inode, skip < last ? skip : last, sample, len, &ignored) <
			    0)
				return ramdisk->newc.size;
			plain += sizeof(sample);
			packed += bs_zstd_size((struct bs_span){ sample, len }) * sizeof(sample) /
			          len;
		}
		skip -= inode->size;
		data += inode->size;
	}
	return (uint64_t)((double)data * (double)packed / (double)plain) +
	       ramdisk->newc.count * PACKED_ENTRY;
}

static int produce(const void *newc, const struct bs_drain *drain, struct bs_error *e)
{
	return bs_newc_write(newc, drain, e);
}

int bs_ramdisk_write(struct bs_ramdisk *ramdisk, struct bs_compression compression,
                     const struct bs_drain *drain, struct bs_error *e)
{
	if (compression.codec == BS_CODEC_GZIP)
		return bs_gzip_encode(produce, &ramdisk->newc, bs_compression_level(compression),
		                      drain, e);
	if (compression.codec == BS_CODEC_ZSTD)
		return bs_zstd_encode(produce, &ramdisk->newc, bs_compression_level(compression),
		                      drain, e);
	return bs_newc_write(&ramdisk->newc, drain, e);
}

void bs_ramdisk_free(struct bs_ramdisk *ramdisk)
{
	if (ramdisk == NULL)
		return;
	if (ramdisk->container == NULL)
		bs_tree_free(ramdisk->tree);
	bs_tree_free(ramdisk->outer);
	bs_newc_free(&ramdisk->newc);
	bs_host_close(&ramdisk->host);
	free(ramdisk);
}
