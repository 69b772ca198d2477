/* Makes /rootfs the root, with the mounts that AWS's init gives it. */
#include "init.h"

#define INERT (MS_NOSUID | MS_NODEV | MS_NOEXEC)

static const struct mount {
	const char *target, *type, *options;
	long flags;
} mounts[] = {
	{ "/dev", "devtmpfs", NULL, MS_NOSUID | MS_NOEXEC },
	{ "/proc", "proc", NULL, INERT },
	{ "/run", "tmpfs", "mode=0755", INERT },
	{ "/tmp", "tmpfs", "mode=1777", INERT },
	{ "/dev/shm", "tmpfs", "mode=1777", INERT },
	{ "/dev/pts", "devpts", "mode=0620,ptmxmode=0666,gid=5", MS_NOSUID | MS_NOEXEC },
	{ "/sys", "sysfs", NULL, INERT },
};

static const struct link {
	const char *name, *target;
} links[] = {
	{ "/dev/fd", "/proc/self/fd" },
	{ "/dev/stdin", "/proc/self/fd/0" },
	{ "/dev/stdout", "/proc/self/fd/1" },
	{ "/dev/stderr", "/proc/self/fd/2" },
};

static long mount_at(const char *target, const char *type, long flags, const char *options)
{
	SYS(SYS_MKDIRAT, AT_FDCWD, target, 0755);
	return SYS(SYS_MOUNT, type, target, type, flags, options);
}

/* A version 1 hierarchy for each controller that allows one; failing that, version 2. */
static void mount_cgroups(void)
{
	char *table = read_file("/proc/cgroups"), *line;
	int mounted = 0;

	if (mount_at("/sys/fs/cgroup", "tmpfs", INERT, "mode=0755") < 0)
		return;
	while ((line = next_field(&table, '\n')) != NULL) {
		const char *name = next_field(&line, '\t');

		if (line != NULL && name[0] != '#' && line[length(line) - 1] == '1')
			mounted +=
				mount_at(JOIN("/sys/fs/cgroup/", name), "cgroup", INERT, name) == 0;
	}
	if (mounted == 0)
		mount_at("/sys/fs/cgroup", "cgroup2", INERT, NULL);
}

/* The kernel's first root cannot be pivoted away, so the new one is moved over it. */
void enter_root(void)
{
	must(SYS(SYS_MOUNT, "/rootfs", "/rootfs", NULL, MS_BIND), "bind", "/rootfs");
	must(SYS(SYS_CHDIR, "/rootfs"), "enter", "/rootfs");
	must(SYS(SYS_MOUNT, ".", "/", NULL, MS_MOVE), "move", "/rootfs");
	must(SYS(SYS_CHROOT, "."), "change the root to", "/rootfs");
	must(SYS(SYS_CHDIR, "/"), "enter", "/");

	for (const struct mount *m = mounts; m < mounts + COUNT(mounts); m++)
		must(mount_at(m->target, m->type, m->flags, m->options), "mount", m->target);
	for (const struct link *l = links; l < links + COUNT(links); l++)
		SYS(SYS_SYMLINKAT, l->target, AT_FDCWD, l->name);
	mount_cgroups();
}
