/* Reading ramdisks as the kernel does: archives one after another, padded, compressed or not. */
#ifndef BS_RAMDISK_READ_SCAN_H
#define BS_RAMDISK_READ_SCAN_H

#include "compress/codec.h"
#include "io/source.h"

/* The most that compressed ramdisks may expand to. */
#define BS_SCAN_EXPANSION_MAX ((uint64_t)64 << 30)

/* Valid from its `entry` callback to its `end` callback. */
struct bs_scan_entry {
	const char *name;   /* as stored, so perhaps with a leading "./" or "/" */
	const char *target; /* of a symbolic link, else NULL */
	uint32_t inode, mode, uid, gid, nlink, mtime, size;
	uint32_t dev_major, dev_minor, rdev_major, rdev_minor;
	uint64_t archive; /* how many trailers came before: hard links do not span them */
	enum bs_codec compression;
	uint64_t offset; /* in the source: of the data if plain, else of the compressed member */
};

/* What `entry` may return beside 0 and -1. */
enum {
	BS_SCAN_SKIP = 1, /* its data is not wanted */
	BS_SCAN_DISCOUNT, /* nor is it counted in the result */
};

/* The source may change `name` and `base` between ramdisks. */
struct bs_scan_input {
	const char *name; /* for messages */
	uint64_t base;    /* the offset in the source at which that ramdisk starts */
	struct bs_source source;
};

/* Hears of an entry that the kernel would skip without a word. */
typedef int bs_scan_lost_fn(void *context, const char *name, const char *why, struct bs_error *e);

/*
 * Each callback may be NULL, and fails with -1 and an error, which ends the scan. Only regular
 * files have data, and `end` follows every entry. Entries that the kernel ignores for their form (a
 * name over 4096 bytes, a directory with data) go to `lost`, and trailers go nowhere.
 */
struct bs_scan_visitor {
	int (*entry)(void *context, const struct bs_scan_entry *entry, struct bs_error *e);
	int (*data)(void *context, struct bs_span block, struct bs_error *e);
	int (*end)(void *context, struct bs_error *e);
	bs_scan_lost_fn *lost;
	void *context;
};

/* As far as the scan has come. The source and the visitor may read it on the way. */
struct bs_scan_result {
	uint64_t entries;
	uint64_t unpacked;     /* the length of the archives without compression */
	uint64_t memory;       /* what the files take in the enclave */
	unsigned compressions; /* bit N: enum bs_codec N was met */
	bool checksums;        /* an archive is in the "crc" form, which needs Linux 5.18 */
	bool partway;          /* a plain entry or a compressed member is unfinished */
	bool unterminated;     /* no trailer has followed the last entry */
	bool unsupported;      /* it failed on what this build cannot unpack, though a kernel may */
};

/* What a file of this size takes in the enclave: whole pages, and its inode and name. */
uint64_t bs_scan_memory_of(uint64_t size);

/* Fails as BS_INVALID, with the cause, where the kernel would stop unpacking. */
int bs_scan_read(const struct bs_scan_input *input, const struct bs_scan_visitor *visitor,
                 struct bs_scan_result *result, struct bs_error *e);

#endif
