/* The two ramdisks of an enclave, as bootseal-ramdisk(5) lays them out. */
#ifndef BS_RAMDISK_WRITE_RAMDISK_H
#define BS_RAMDISK_WRITE_RAMDISK_H

#include "ramdisk/write/recipe.h"

struct bs_ramdisk;

/* Flattens `container`, which must outlive the ramdisk and serves only one. */
struct bs_ramdisk *bs_ramdisk_application(struct bs_container *container,
                                          const struct bs_ramdisk_options *options,
                                          struct bs_error *e);
struct bs_ramdisk *bs_ramdisk_bootstrap(const struct bs_bootstrap_spec *spec, struct bs_error *e);

/* The exact size before compression. */
uint64_t bs_ramdisk_size(const struct bs_ramdisk *ramdisk);
size_t bs_ramdisk_entries(const struct bs_ramdisk *ramdisk);
/* What its files take in the enclave, and about how many bytes zstd would make of them. */
uint64_t bs_ramdisk_memory(const struct bs_ramdisk *ramdisk);
uint64_t bs_ramdisk_guess_packed(const struct bs_ramdisk *ramdisk);
struct bs_ramdisk_needs bs_ramdisk_needs(const struct bs_ramdisk *ramdisk);

/*
 * Writes a multiple of four bytes, so that a plain archive may follow, in blocks of at most 1 MiB.
 * If compressed it is one member, since the kernel loses data where two meet inside a file. If an
 * input is damaged or has changed since it was opened, it fails before the trailer. May be called
 * again.
 */
int bs_ramdisk_write(struct bs_ramdisk *ramdisk, struct bs_compression compression,
                     const struct bs_drain *drain, struct bs_error *e);

void bs_ramdisk_free(struct bs_ramdisk *ramdisk);

#endif
