/* The few parts of Linux's interface that the init uses, so that no system header shapes it. */
#ifndef INIT_LINUX_H
#define INIT_LINUX_H

#if defined(__x86_64__)
#define BY_ARCH(x86_64, aarch64) (x86_64)
#elif defined(__aarch64__)
#define BY_ARCH(x86_64, aarch64) (aarch64)
#else
#error "enclaves run on x86_64 and aarch64"
#endif

enum system_call {
	SYS_CHDIR = BY_ARCH(80, 49),
	SYS_CHROOT = BY_ARCH(161, 51),
	SYS_CLONE = BY_ARCH(56, 220),
	SYS_CLOSE = BY_ARCH(3, 57),
	SYS_CONNECT = BY_ARCH(42, 203),
	SYS_DUP3 = BY_ARCH(292, 24),
	SYS_EXECVE = BY_ARCH(59, 221),
	SYS_EXIT = BY_ARCH(60, 93),
	SYS_FACCESSAT = BY_ARCH(269, 48),
	SYS_FCHOWN = BY_ARCH(93, 55),
	SYS_FINIT_MODULE = BY_ARCH(313, 273),
	SYS_GETDENTS64 = BY_ARCH(217, 61),
	SYS_GETPID = BY_ARCH(39, 172),
	SYS_IOCTL = BY_ARCH(16, 29),
	SYS_LSEEK = BY_ARCH(8, 62),
	SYS_MKDIRAT = BY_ARCH(258, 34),
	SYS_MMAP = BY_ARCH(9, 222),
	SYS_MOUNT = BY_ARCH(165, 40),
	SYS_MUNMAP = BY_ARCH(11, 215),
	SYS_OPENAT = BY_ARCH(257, 56),
	SYS_READ = BY_ARCH(0, 63),
	SYS_REBOOT = BY_ARCH(169, 142),
	SYS_SETGID = BY_ARCH(106, 144),
	SYS_SETGROUPS = BY_ARCH(116, 159),
	SYS_SETHOSTNAME = BY_ARCH(170, 161),
	SYS_SETSID = BY_ARCH(112, 157),
	SYS_SETUID = BY_ARCH(105, 146),
	SYS_SOCKET = BY_ARCH(41, 198),
	SYS_STATFS = BY_ARCH(137, 43),
	SYS_SYMLINKAT = BY_ARCH(266, 36),
	SYS_SYSLOG = BY_ARCH(103, 116),
	SYS_UNLINKAT = BY_ARCH(263, 35),
	SYS_WAIT4 = BY_ARCH(61, 260),
	SYS_WRITE = BY_ARCH(1, 64),
};

enum {
	EPERM = 1,
	ENOENT = 2,
	E2BIG = 7,
	ENOEXEC = 8,
	ENOMEM = 12,
	EACCES = 13,
	EEXIST = 17,
	ENODEV = 19,
	ENOTDIR = 20,
	EINVAL = 22,
	ENOSPC = 28,
	ENAMETOOLONG = 36,
	ENOSYS = 38,
	ELOOP = 40,
	EOPNOTSUPP = 95,
	EAFNOSUPPORT = 97,
	ECONNRESET = 104,
	ETIMEDOUT = 110,
	EKEYREJECTED = 129,
};

enum {
	AF_INET = 2,
	AF_VSOCK = 40,
	AT_FDCWD = -100,
	IFF_UP = 1,
	MAP_PRIVATE_ANONYMOUS = 0x22,
	MODULE_INIT_COMPRESSED_FILE = 4,
	MS_NOSUID = 2,
	MS_NODEV = 4,
	MS_NOEXEC = 8,
	MS_BIND = 0x1000,
	MS_MOVE = 0x2000,
	O_RDONLY = 0,
	O_RDWR = 2,
	O_NOCTTY = 0x100,
	O_NONBLOCK = 0x800,
	PROT_READ_WRITE = 3,
	REBOOT_MAGIC2 = 0x28121969,
	REBOOT_RESTART = 0x01234567,
	SEEK_SET = 0,
	SEEK_END = 2,
	SIGCHLD = 17,
	SIOCSIFFLAGS = 0x8914,
	SOCK_STREAM = 1,
	SOCK_DGRAM = 2,
	SYSLOG_READ_ALL = 3,
	SYSLOG_SIZE = 10,
	TCSBRK = 0x5409,
};
#define REBOOT_MAGIC1 0xfee1deadUL

struct sockaddr_vm {
	unsigned short family, reserved;
	unsigned port, cid, zero;
};

struct ifreq {
	char name[16];
	short flags;
	char rest[22];
};

struct dirent64 {
	unsigned long inode, offset;
	unsigned short length;
	unsigned char type;
	char name[];
};

struct statfs {
	long type, block_size, blocks, free_blocks, available_blocks, files, free_files, rest[8];
};

/* Returns the call's result, or minus an error number. */
long system_call(enum system_call number, long a, long b, long c, long d, long e, long f);

/* SYS(SYS_CLOSE, fd): takes integers and pointers, and makes the missing arguments 0. */
#define SYS(...) SYS_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define SYS_PADDED(number, a, b, c, d, e, f, ...)                                                  \
	system_call((number), (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

#endif
