/*
 * All that we ask of a system beyond POSIX. system-linux.c and system-posix.c each define every
 * function, and configure chooses one; docs/porting.md says what the second does without.
 * Unless a comment says otherwise, a failure is -1 with errno set.
 */
#ifndef BS_CORE_SYSTEM_H
#define BS_CORE_SYSTEM_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/types.h>

/* Repeats a system call that a signal has interrupted, and yields its result. */
#define BS_RETRY(call)                                                                             \
	__extension__({                                                                            \
		__typeof__(call) bs_result;                                                        \
		do                                                                                 \
			bs_result = (call);                                                        \
		while (bs_result < 0 && errno == EINTR);                                           \
		bs_result;                                                                         \
	})

/* Any of these may fail for want of support, and the caller then takes a slower way. */

/* A file without a name on the file system of `dir`, which never gets one. */
int bs_system_open_scratch(const char *dir);
/* The same in memory. */
int bs_system_open_memory(void);
/* A file without a name, to which bs_system_link gives one in `dir`. */
int bs_system_open_unnamed(int dir, mode_t mode);
int bs_system_link(int unnamed, int dir, const char *name);
/* As renameat(2), but never replaces a file. */
int bs_system_rename_new(int dir, const char *from, const char *to);
/* Copies up to `len` bytes at `offset` to the position of `to`, without reading them. */
ssize_t bs_system_copy(int from, uint64_t offset, int to, size_t len);
/* Gives a pipe a larger buffer, and leaves other files alone. */
void bs_system_widen_pipe(int fd);

/* A descriptor for openat(2) of a directory that we may search but not read. */
int bs_system_open_unreadable(const char *dir);
/* Syncs a file's data, and perhaps its times. */
int bs_system_sync_data(int fd);
/* Syncs the file system that holds `fd`, and perhaps others. */
int bs_system_sync_all(int fd);

/* False for a regular file that the kernel makes up, whose size says nothing of its content. */
bool bs_system_size_is_true(int fd, const struct stat *st);
/* Whether the symbolic links in `dir` stand for open files, so that their text leads nowhere. */
bool bs_system_links_are_descriptors(const char *dir);
/* When the file was made, in nanoseconds since 1970, or 0 if that is not known. */
uint64_t bs_system_birth_time(int fd);
/* The names of a file's extended attributes, each ended by a NUL. Follows no symbolic link. */
ssize_t bs_system_list_xattrs(const char *path, char *names, size_t size);
ssize_t bs_system_get_xattr(const char *path, const char *name, void *value, size_t size);
int bs_system_split_device(dev_t device, uint32_t *major_number, uint32_t *minor_number);

/* As pipe(2), but both ends close on exec. */
int bs_system_pipe(int ends[2]);
/* Between fork and exec: asks for SIGTERM when the parent ends, if the system can send it. */
int bs_system_end_with_parent(void);
/* The real path of the running program, which the caller frees, or NULL. See bs_own_path. */
char *bs_system_own_path(void);
/* How many cores this process may use; less than 1 if that is not known. */
long bs_system_cores(void);

/* For names and seeds, not for keys. `len` is at most 256. */
int bs_system_random(void *data, size_t len);
/* Zeroes a secret, even if nothing reads it again. */
void bs_wipe(void *data, size_t len);
/* Frees the nodes of a tree that tsearch(3) made, but not their keys. */
void bs_system_free_tree(void *root);

#endif
