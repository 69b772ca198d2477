/* The console, kernel modules, the heartbeat and the loopback interface. */
#include "init.h"

enum {
	PARENT_CID = 3,
	HEARTBEAT_PORT = 9000,
	HEARTBEAT = 0xb7,
};

void open_console(void)
{
	long fd;

	SYS(SYS_MKDIRAT, AT_FDCWD, "/dev", 0755);
	must(SYS(SYS_MOUNT, "dev", "/dev", "devtmpfs", MS_NOSUID | MS_NOEXEC), "mount", "/dev");
	fd = SYS(SYS_OPENAT, AT_FDCWD, "/dev/console", O_RDWR | O_NOCTTY);
	if (fd < 0)
		fd = must(SYS(SYS_OPENAT, AT_FDCWD, "/dev/null", O_RDWR), "open", "/dev/null");
	for (long stream = 0; stream <= 2; stream++)
		if (stream != fd)
			SYS(SYS_DUP3, fd, stream);
	if (fd > 2)
		SYS(SYS_CLOSE, fd);
}

static const char *module_error_text(long result)
{
	if (result == -ENOEXEC || result == -EINVAL)
		return "it was not built for this kernel";
	if (result == -ENOENT)
		return "it needs another module, which the ramdisk lacks";
	if (result == -EOPNOTSUPP)
		return "it is no ELF file; if it is compressed, unpack it first";
	return error_text(result);
}

/*
 * Deletes the file afterwards, since it takes the enclave's memory. If `may_wait`, a module that
 * needs another stays, and the result is 0.
 */
static int load_module(const char *path, int may_wait)
{
	long fd = SYS(SYS_OPENAT, AT_FDCWD, path, O_RDONLY), result;
	char first = 0;

	if (fd == -ENOENT)
		return 0;
	SYS(SYS_READ, must(fd, "open", path), &first, 1);
	result = SYS(SYS_FINIT_MODULE, fd, "", first == 0x7f ? 0 : MODULE_INIT_COMPRESSED_FILE);
	SYS(SYS_CLOSE, fd);
	if (result == -ENOENT && may_wait)
		return 0;
	if (result == -EINVAL && first != 0x7f)
		result = -EOPNOTSUPP; /* before Linux 5.17 the flag itself is unknown */
	if (result < 0 && result != -EEXIST)
		FAIL("cannot load ", path, ": ", module_error_text(result));
	return SYS(SYS_UNLINKAT, AT_FDCWD, path) == 0;
}

/* The least name in a directory that sorts after `previous`, or NULL. */
static const char *next_name(long dir, const char *previous)
{
	static _Alignas(struct dirent64) char entries[4096];
	const char *least = NULL;
	long len;

	SYS(SYS_LSEEK, dir, 0, SEEK_SET);
	while ((len = must(SYS(SYS_GETDENTS64, dir, entries, sizeof(entries)), "list", "/modules")))
		for (long at = 0; at < len;) {
			const struct dirent64 *entry = (const void *)(entries + at);

			if (entry->name[0] != '.' && compare(entry->name, previous) > 0 &&
			    (least == NULL || compare(entry->name, least) < 0))
				least = JOIN(entry->name);
			at += entry->length;
		}
	return least;
}

/* Returns how many it loaded. */
static int load_all(long dir, int may_wait)
{
	int count = 0;

	for (const char *name = ""; (name = next_name(dir, name)) != NULL;)
		count += load_module(JOIN("/modules/", name), may_wait);
	return count;
}

/* nsm.ko comes last, since the virtio transport that it needs may be one of the others. */
void load_modules(void)
{
	long dir = SYS(SYS_OPENAT, AT_FDCWD, "/modules", O_RDONLY);

	if (dir >= 0) {
		while (load_all(dir, 1) > 0)
			continue;
		load_all(dir, 0);
		SYS(SYS_CLOSE, dir);
	}
	load_module("/nsm.ko", 0);
}

/* nitro-cli ends an enclave that does not report in this way. */
void send_heartbeat(void)
{
	static const struct sockaddr_vm parent = { AF_VSOCK, 0, HEARTBEAT_PORT, PARENT_CID, 0 };
	long fd = SYS(SYS_SOCKET, AF_VSOCK, SOCK_STREAM);
	long result = fd < 0 ? fd : SYS(SYS_CONNECT, fd, &parent, sizeof(parent));
	unsigned char byte = HEARTBEAT;

	if (result == -EAFNOSUPPORT || result == -ENODEV) {
		SAY("no vsock ", result == -ENODEV ? "device" : "driver",
		    "; going on without the heartbeat");
	} else {
		must(result, "connect to", "the parent instance (vsock 3:9000)");
		must(SYS(SYS_WRITE, fd, &byte, 1), "send", "the heartbeat");
		if (must(SYS(SYS_READ, fd, &byte, 1), "receive", "the heartbeat") != 1 ||
		    byte != HEARTBEAT)
			FAIL("the parent instance did not return the heartbeat");
	}
	if (fd >= 0)
		SYS(SYS_CLOSE, fd);
}

/* The kernel adds 127.0.0.1 and ::1 itself. The host name is one that /etc/hosts resolves. */
void start_loopback(void)
{
	static struct ifreq request = { .name = "lo", .flags = IFF_UP };
	long fd = SYS(SYS_SOCKET, AF_INET, SOCK_DGRAM);
	long result = fd < 0 ? fd : SYS(SYS_IOCTL, fd, SIOCSIFFLAGS, &request);

	if (result < 0)
		SAY("warning: loopback stays down: ",
		    result == -EAFNOSUPPORT ? "the kernel has no IPv4" : error_text(result));
	if (fd >= 0)
		SYS(SYS_CLOSE, fd);
	SYS(SYS_SETHOSTNAME, "localhost", length("localhost"));
}
