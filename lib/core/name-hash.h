/* Hashing a name in a directory, for the indexes of file trees. */
#ifndef BS_CORE_NAME_HASH_H
#define BS_CORE_NAME_HASH_H

#include "core/system.h"

/* Random, so that no input can aim at one place in an index. Let no order depend on it. */
static inline uint64_t bs_name_hash_seed(void)
{
	uint64_t seed;

	return bs_system_random(&seed, sizeof(seed)) == 0 ? seed : (uintptr_t)&errno;
}

static inline uint64_t bs_name_hash(uint64_t seed, const void *dir, const char *name, size_t len)
{
	uint64_t hash = (seed ^ (uintptr_t)dir) * 0xbf58476d1ce4e5b9;

	for (size_t i = 0; i < len; i++) {
		hash = (hash ^ (uint8_t)name[i]) * 0x9e3779b97f4a7c15;
		hash ^= hash >> 32;
	}
	return hash;
}

#endif
