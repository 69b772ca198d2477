/*
 * Linux, with glibc or musl. Before 1.2.6 musl lacks wrappers for some of these calls, and it comes
 * without the kernel's headers, so the few numbers and the one structure that we need stand here.
 */
#include "core/system.h"

#include <fcntl.h>
#include <sched.h>
#include <search.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#define PROC_FS 0x9fa0
#define SYS_FS 0x62656572
#define SECURITY_FS 0x73636673
#define DEBUG_FS 0x64626720
#define NO_REPLACE 1
#define HAS_BIRTH_TIME 0x800
#define PIPE_SIZE (1 << 20)

/* struct statx, which is the same on every architecture. */
struct extended_status {
	uint32_t mask;
	uint8_t before[76];
	int64_t birth_seconds;
	uint32_t birth_nanoseconds;
	uint8_t after[164];
};
_Static_assert(sizeof(struct extended_status) == 256, "the kernel fills 256 bytes");

int bs_system_open_scratch(const char *dir)
{
	return open(dir, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
}

int bs_system_open_memory(void)
{
	return memfd_create("input", MFD_CLOEXEC);
}

/* Only root may link a descriptor without the help of /proc. */
int bs_system_open_unnamed(int dir, mode_t mode)
{
	if (access("/proc/self/fd", X_OK) != 0)
		return -1;
	return openat(dir, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
}

int bs_system_link(int unnamed, int dir, const char *name)
{
	char self[32];

	snprintf(self, sizeof(self), "/proc/self/fd/%d", unnamed);
	return linkat(AT_FDCWD, self, dir, name, AT_SYMLINK_FOLLOW);
}

int bs_system_rename_new(int dir, const char *from, const char *to)
{
	return (int)syscall(SYS_renameat2, dir, from, dir, to, NO_REPLACE);
}

ssize_t bs_system_copy(int from, uint64_t offset, int to, size_t len)
{
	off_t at = (off_t)offset;
	const ssize_t copied = copy_file_range(from, &at, to, NULL, len, 0);

	return copied < 0 ? sendfile(to, from, &at, len) : copied;
}

void bs_system_widen_pipe(int fd)
{
	(void)fcntl(fd, F_SETPIPE_SZ, PIPE_SIZE);
}

int bs_system_open_unreadable(const char *dir)
{
	return open(dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
}

int bs_system_sync_data(int fd)
{
	return fdatasync(fd);
}

int bs_system_sync_all(int fd)
{
	return syncfs(fd);
}

bool bs_system_size_is_true(int fd, const struct stat *st)
{
	struct statfs fs;

	(void)st;
	return fstatfs(fd, &fs) != 0 || (fs.f_type != PROC_FS && fs.f_type != SYS_FS &&
	                                 fs.f_type != SECURITY_FS && fs.f_type != DEBUG_FS);
}

bool bs_system_links_are_descriptors(const char *dir)
{
	struct statfs fs;

	return statfs(dir, &fs) == 0 && fs.f_type == PROC_FS;
}

uint64_t bs_system_birth_time(int fd)
{
	struct extended_status status = { 0 };

	if (syscall(SYS_statx, fd, "", AT_EMPTY_PATH, HAS_BIRTH_TIME, &status) != 0 ||
	    (status.mask & HAS_BIRTH_TIME) == 0)
		return 0;
	return (uint64_t)status.birth_seconds * 1000000000 + status.birth_nanoseconds;
}

ssize_t bs_system_list_xattrs(const char *path, char *names, size_t size)
{
	return llistxattr(path, names, size);
}

ssize_t bs_system_get_xattr(const char *path, const char *name, void *value, size_t size)
{
	return lgetxattr(path, name, value, size);
}

int bs_system_split_device(dev_t device, uint32_t *major_number, uint32_t *minor_number)
{
	*major_number = major(device);
	*minor_number = minor(device);
	return 0;
}

int bs_system_pipe(int ends[2])
{
	return pipe2(ends, O_CLOEXEC);
}

int bs_system_end_with_parent(void)
{
	return prctl(PR_SET_PDEATHSIG, SIGTERM);
}

/* The name that was given to exec serves where /proc is not mounted. */
char *bs_system_own_path(void)
{
	// NOLINTNEXTLINE(performance-no-int-to-ptr)
	const char *given = (const char *)getauxval(AT_EXECFN);
	char *path = realpath("/proc/self/exe", NULL);

	return path != NULL || given == NULL ? path : realpath(given, NULL);
}

long bs_system_cores(void)
{
	cpu_set_t cores;

	return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores)
	                                                        : sysconf(_SC_NPROCESSORS_ONLN);
}

int bs_system_random(void *data, size_t len)
{
	return BS_RETRY(getrandom(data, len, 0)) == (ssize_t)len ? 0 : -1;
}

void bs_wipe(void *data, size_t len)
{
	explicit_bzero(data, len);
}

static void keep(void *key)
{
	(void)key;
}

void bs_system_free_tree(void *root)
{
	tdestroy(root, keep);
}
