/* Any system with POSIX.1-2008. The compiler is shown nothing else, so nothing else can creep in.
 */
#undef _GNU_SOURCE
#define _XOPEN_SOURCE 700 // NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

#include "core/system.h"

#include <fcntl.h>
#include <search.h>
#include <string.h>
#include <unistd.h>

/* The files that a kernel makes up claim to hold nothing, or one page. */
#define LARGEST_PAGE 65536

static int unsupported(void)
{
	errno = ENOTSUP;
	return -1;
}

int bs_system_open_scratch(const char *dir)
{
	(void)dir;
	return unsupported();
}

int bs_system_open_memory(void)
{
	return unsupported();
}

int bs_system_open_unnamed(int dir, mode_t mode)
{
	(void)dir, (void)mode;
	return unsupported();
}

int bs_system_link(int unnamed, int dir, const char *name)
{
	(void)unnamed, (void)dir, (void)name;
	return unsupported();
}

int bs_system_rename_new(int dir, const char *from, const char *to)
{
	(void)dir, (void)from, (void)to;
	return unsupported();
}

ssize_t bs_system_copy(int from, uint64_t offset, int to, size_t len)
{
	(void)from, (void)offset, (void)to, (void)len;
	return unsupported();
}

void bs_system_widen_pipe(int fd)
{
	(void)fd;
}

/* POSIX asks for O_SEARCH, but glibc lacks it. */
int bs_system_open_unreadable(const char *dir)
{
#ifdef O_SEARCH
	return open(dir, O_SEARCH | O_DIRECTORY | O_CLOEXEC);
#else
	return open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
#endif
}

int bs_system_sync_data(int fd)
{
#if defined(_POSIX_SYNCHRONIZED_IO) && _POSIX_SYNCHRONIZED_IO > 0
	return fdatasync(fd);
#else
	return fsync(fd);
#endif
}

int bs_system_sync_all(int fd)
{
	(void)fd;
	sync();
	return 0;
}

/* A small file that is one hole counts as made up too, which costs only a copy of it. */
bool bs_system_size_is_true(int fd, const struct stat *st)
{
	(void)fd;
	return st->st_blocks > 0 || st->st_size > LARGEST_PAGE;
}

bool bs_system_links_are_descriptors(const char *dir)
{
	struct stat given, descriptors;

	return stat(dir, &given) == 0 && stat("/dev/fd/.", &descriptors) == 0 &&
	       given.st_dev == descriptors.st_dev && given.st_ino == descriptors.st_ino;
}

uint64_t bs_system_birth_time(int fd)
{
	(void)fd;
	return 0;
}

// NOLINTBEGIN(readability-non-const-parameter): other systems write there
ssize_t bs_system_list_xattrs(const char *path, char *names, size_t size)
{
	(void)path, (void)names, (void)size;
	return unsupported();
}

ssize_t bs_system_get_xattr(const char *path, const char *name, void *value, size_t size)
{
	(void)path, (void)name, (void)value, (void)size;
	return unsupported();
}

int bs_system_split_device(dev_t device, uint32_t *major_number, uint32_t *minor_number)
{
	(void)device, (void)major_number, (void)minor_number;
	return unsupported();
}
// NOLINTEND(readability-non-const-parameter)

int bs_system_pipe(int ends[2])
{
	if (pipe(ends) != 0)
		return -1;
	/* These fail only for a descriptor that is not open. */
	(void)fcntl(ends[0], F_SETFD, FD_CLOEXEC);
	(void)fcntl(ends[1], F_SETFD, FD_CLOEXEC);
	return 0;
}

int bs_system_end_with_parent(void)
{
	return 0;
}

char *bs_system_own_path(void)
{
	return NULL;
}

long bs_system_cores(void)
{
#ifdef _SC_NPROCESSORS_ONLN
	return sysconf(_SC_NPROCESSORS_ONLN);
#else
	return 0;
#endif
}

int bs_system_random(void *data, size_t len)
{
	const int fd = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
	ssize_t got;

	if (fd < 0)
		return -1;
	got = BS_RETRY(read(fd, data, len));
	close(fd);
	if (got >= 0 && (size_t)got != len)
		errno = EIO;
	return got == (ssize_t)len ? 0 : -1;
}

/* The compiler cannot know which function it calls, and so cannot leave the call out. */
void bs_wipe(void *data, size_t len)
{
	static void *(*const volatile fill)(void *, int, size_t) = memset;

	fill(data, 0, len);
}

static int take_first(const void *a, const void *b)
{
	(void)a, (void)b;
	return 0;
}

void bs_system_free_tree(void *root)
{
	while (root != NULL)
		tdelete(*(void **)root, &root, take_first);
}
