#include "enclave/kernel/start.h"

#include <ctype.h>
#include <elf.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>

#include "ramdisk/squashfs/format.h"

struct check {
	const struct bs_start *start;
	const struct bs_inventory *ramdisks;
	const struct bs_eif_kconfig *config; /* or NULL */
	struct bs_error *err;
};

enum {
	FATAL = 1 << 0,
	FATAL_TO_KNOWN_INIT = 1 << 1,
	FATAL_TO_AWS_INIT = 1 << 2,
	X86_64_ONLY = 1 << 3,
	AARCH64_ONLY = 1 << 4,
	MAY_COME_LATE = 1 << 5, /* the application could load the module itself */
};

struct need {
	const char *option, *purpose;
	const char *module; /* that can stand in for it */
	unsigned flags;
};

static const struct need needs[] = {
	{ "BLK_DEV_INITRD", "its ramdisks", NULL, FATAL },
	{ "VIRTIO_MMIO", "its devices", "virtio_mmio", FATAL },
	{ "VSOCKETS", "the heartbeat", "vsock", FATAL },
	{ "VIRTIO_VSOCKETS", "the heartbeat", "vmw_vsock_virtio_transport", FATAL },
	{ "NSM", "attestation", "nsm", FATAL | MAY_COME_LATE },
	{ "BINFMT_ELF", "its programs", NULL, FATAL },
	{ "DEVTMPFS", "/dev", NULL, FATAL_TO_KNOWN_INIT },
	{ "PROC_FS", "/proc", NULL, FATAL_TO_KNOWN_INIT },
	{ "SYSFS", "/sys", NULL, FATAL_TO_KNOWN_INIT },
	{ "TMPFS", "/run and /tmp", NULL, 0 },
	{ "UNIX98_PTYS", "/dev/pts", NULL, FATAL_TO_KNOWN_INIT },
	{ "CGROUPS", "/sys/fs/cgroup", NULL, FATAL_TO_AWS_INIT },
	{ "SERIAL_8250_CONSOLE", "the console", NULL, 0 },
	{ "SERIAL_OF_PLATFORM", "the console", NULL, AARCH64_ONLY },
	{ "X86_MPPARSE", "its processors and interrupts, as it has no ACPI", NULL, X86_64_ONLY },
	{ "SMP", "more than one processor", NULL, X86_64_ONLY },
	{ "KVM_GUEST", "its clock", NULL, X86_64_ONLY },
};

static const struct need root_image_needs[] = {
	{ "BLK_DEV_LOOP", "its root image", "loop", FATAL },
	{ "SQUASHFS", "its root image", "squashfs", FATAL },
	{ "OVERLAY_FS", "its root image", "overlay", FATAL },
};

/* `place` may be NULL. */
static BS_PRINTF(4, 5) void report(const struct check *c, bool fatal, const char *place,
                                   const char *fmt, ...)
{
	char text[sizeof(c->err->msg)];
	const int len = place != NULL ? snprintf(text, sizeof(text), "%.400s: ", place) : 0;
	va_list args;

	va_start(args, fmt);
	vsnprintf(text + len, sizeof(text) - (size_t)len, fmt, args);
	va_end(args);
	if (fatal && c->start->strict)
		BS_FAIL(c->err, "%s", text);
	else if (!bs_failed(c->err))
		bs_warn(c->err, "%s", text);
}

/* 'y', 'm' or 'n'; '-' if it is only known not to be built in; or '?'. */
static char value_of(const struct check *c, const char *option)
{
	if (c->config != NULL)
		return bs_eif_kconfig_value(c->config, option);
	return bs_kernel_probe_lacks(c->start->kernel, option) ? '-' : '?';
}

static const char *kernel_name(const struct check *c)
{
	return c->config != NULL ? c->config->name : c->start->kernel->name;
}

static void report_option(const struct check *c, bool fatal, const char *option, const char *detail,
                          const char *purpose)
{
	const char value = value_of(c, option);

	report(c, fatal, kernel_name(c), "CONFIG_%s is %s%s; an enclave needs it for %s", option,
	       value == 'm'   ? "a module"
	       : value == 'n' ? "not set"
	                      : "not built in",
	       detail, purpose);
}

/* A module of that name, if possible one that the init loads. */
static const struct bs_inventory_module *find_module(const struct check *c, const char *name)
{
	const struct bs_inventory_module *found = NULL;

	for (size_t i = 0; i < c->ramdisks->module_count; i++) {
		const struct bs_inventory_module *module = &c->ramdisks->modules[i];

		if (strcmp(module->name, name) != 0)
			continue;
		if (bs_inventory_loads(c->ramdisks, module))
			return module;
		found = module;
	}
	return found;
}

static bool applies(const struct check *c, unsigned flags)
{
	return (flags & (c->start->arch == BS_ARCH_X86_64 ? AARCH64_ONLY : X86_64_ONLY)) == 0;
}

static void check_need(const struct check *c, const struct need *need)
{
	const enum bs_kernel_init init = c->ramdisks->init;
	const bool fatal = (need->flags & FATAL) != 0 ||
	                   ((need->flags & FATAL_TO_KNOWN_INIT) != 0 && init != BS_INIT_UNKNOWN) ||
	                   ((need->flags & FATAL_TO_AWS_INIT) != 0 && bs_kernel_init_is_aws(init));
	const bool late = (need->flags & MAY_COME_LATE) != 0;
	const struct bs_inventory_module *module =
		need->module != NULL ? find_module(c, need->module) : NULL;
	const char value = value_of(c, need->option);
	char detail[160] = "";

	if (value == 'y' || value == '?' || !applies(c, need->flags))
		return;
	if (module != NULL) {
		if (init == BS_INIT_UNKNOWN || bs_inventory_loads(c->ramdisks, module) ||
		    (late && strncmp(module->path, "rootfs/", strlen("rootfs/")) == 0))
			return;
		snprintf(detail, sizeof(detail), ", %s %s does not load%s",
		         value == 'm' ? "which" : "and", bs_kernel_init_name(init),
		         value == 'm' ? "" : " its module");
	} else if (need->module != NULL && (value != 'n' || late)) {
		if (!c->ramdisks->complete)
			return;
		snprintf(detail, sizeof(detail), ", and the ramdisks lack %s.ko", need->module);
	}
	/* A root image hides the application's files. */
	report_option(c, fatal && !(late && c->ramdisks->root_image), need->option, detail,
	              need->purpose);
}

static void check_not_off(const struct check *c, const char *option, const char *purpose)
{
	if (c->config != NULL && bs_eif_kconfig_is_off(c->config, option))
		report_option(c, false, option, "", purpose);
}

/* A short configuration leaves these out, so only a line that turns one off counts. */
static void check_application(const struct check *c)
{
	const struct bs_inventory *v = c->ramdisks;
	const bool x86 = c->start->arch == BS_ARCH_X86_64;

	check_not_off(c, "FUTEX", "programs with threads");
	if (v->user && (v->init == BS_INIT_OURS || v->init == BS_INIT_OURS_0_1))
		check_not_off(c, "MULTIUSER", "the image's USER");
	if (v->machine == (x86 ? EM_386 : EM_ARM))
		check_not_off(c, x86 ? "IA32_EMULATION" : "COMPAT", "its 32-bit command");
}

/* On x86_64 the command line alone names the devices. On aarch64 a device tree may. */
static void check_device_names(const struct check *c)
{
	static const char option[] = "VIRTIO_MMIO_CMDLINE_DEVICES";
	const bool x86 = c->start->arch == BS_ARCH_X86_64;
	const struct bs_inventory_module *module = find_module(c, "virtio_mmio");
	const char value = value_of(c, option);
	bool reads = value == 'y' || value == '?';

	if (module != NULL && value_of(c, "VIRTIO_MMIO") != 'y') {
		/* It may have been built apart from the kernel, with other options. */
		reads |= module->examined ? module->info.cmdline_devices : value == '-';
		if (reads && x86 && c->ramdisks->init == BS_INIT_OURS_0_1 &&
		    value_of(c, "VIRTIO_MMIO") != '?')
			report(c, true, c->start->image,
			       "%s gives virtio_mmio.ko no parameters, so it will find no devices",
			       bs_kernel_init_name(c->ramdisks->init));
	} else if (value == '-' && value_of(c, "VIRTIO_MMIO") == '-') {
		return;
	}
	if (!reads && (x86 || value != '-'))
		report(c, x86, kernel_name(c),
		       "CONFIG_%s is not set; an enclave needs it for its devices", option);
}

static void check_compressions(const struct check *c)
{
	for (enum bs_codec codec = BS_CODEC_GZIP; codec < BS_CODEC_COUNT; codec++) {
		char option[32];

		snprintf(option, sizeof(option), "RD_%s", bs_codec_name(codec));
		for (char *at = option; *at != '\0'; at++)
			*at = (char)toupper((unsigned char)*at);
		if ((c->ramdisks->compressions & 1U << codec) != 0 && value_of(c, option) == 'n')
			report(c, true, kernel_name(c),
			       "CONFIG_%s is not set, so this kernel cannot unpack the %s ramdisk",
			       option, bs_codec_name(codec));
	}
}

static void check_dependencies(const struct check *c, const struct bs_inventory_module *module)
{
	const char *list = module->info.depends;
	char name[BS_KERNEL_MODULE_NAME];

	while (c->ramdisks->complete && !c->ramdisks->more_modules &&
	       bs_kernel_module_next(&list, name)) {
		const struct bs_inventory_module *other = find_module(c, name);

		if (other == NULL || !bs_inventory_loads(c->ramdisks, other))
			report(c, true, c->start->image, "/%.200s needs %s.ko, which %s",
			       module->path, name,
			       other == NULL ? "the ramdisks lack" : "the init does not load");
	}
}

/* A known init ends the enclave if it cannot load a module. */
static void check_module(const struct check *c, const struct bs_inventory_module *module)
{
	const char *image = c->start->image, *release = c->start->kernel->release;
	const bool loaded = bs_inventory_loads(c->ramdisks, module);
	const enum bs_kernel_fit fit = bs_kernel_module_fit(&module->info, c->start->arch, release);

	if (!module->examined || (!loaded && fit == BS_KERNEL_NO_MODULE))
		return;
	if (fit == BS_KERNEL_NO_MODULE)
		report(c, true, image, "/%.200s is no kernel module, so the init will stop at it",
		       module->path);
	else if (fit == BS_KERNEL_OTHER_ARCH)
		report(c, loaded, image,
		       "/%.200s is not built for %s, so the kernel will refuse it", module->path,
		       bs_arch_names[c->start->arch]);
	else if (fit != BS_KERNEL_FITS)
		report(c, loaded && fit != BS_KERNEL_MAY_FIT, image,
		       "/%.200s is built for Linux %s, so the kernel, %s, %s refuse it",
		       module->path, module->info.release, release,
		       fit == BS_KERNEL_MAY_FIT ? "may" : "will");
	else if (value_of(c, "MODULES") == 'n')
		report(c, loaded, kernel_name(c),
		       "CONFIG_MODULES is not set, so this kernel cannot load /%.200s",
		       module->path);
	else if (loaded)
		check_dependencies(c, module);
}

static const char *init_fault(const struct check *c, const char *path)
{
	const struct bs_inventory *v = c->ramdisks;
	const unsigned narrow = c->start->arch == BS_ARCH_X86_64 ? EM_386 : EM_ARM;
	/* A directory on the way may be a link, and the command line may have come too late. */
	const bool watched = strcmp(path, v->init_path) == 0;

	if (!watched || (v->init_mode == 0 && strchr(path, '/') != NULL))
		return bs_inventory_may_hold(v, path) ? NULL : "is in none of the ramdisks";
	if (v->init_mode == 0)
		return "is in none of the ramdisks";
	if (S_ISLNK(v->init_mode))
		return bs_inventory_may_hold(v, v->init_target) ? NULL : "is a link to nothing";
	if (!S_ISREG(v->init_mode) || (v->init_mode & 0111) == 0)
		return "is not an executable file";
	if (v->init_empty)
		return "is empty";
	if (v->init_machine != EM_NONE && v->init_machine != narrow &&
	    v->init_machine != bs_kernel_arch_machine(c->start->arch))
		return "is built for another architecture";
	return NULL;
}

static void check_init(const struct check *c)
{
	const struct bs_inventory *v = c->ramdisks;
	char path[PATH_MAX];
	const char *fault;
	/* The kernel may have a ramdisk of its own. */
	const bool alone = c->config == NULL || !bs_eif_kconfig_has_ramdisk(c->config);

	bs_inventory_init_path(path, c->start->cmdline);
	/* Ramdisks without a byte are meant for a kernel that mounts a disk. */
	fault = v->complete && v->size > 0 ? init_fault(c, path) : NULL;
	if (fault != NULL && alone)
		report(c, true, c->start->image,
		       "/%.200s %s, so the kernel has no program to start", path, fault);
	else if (alone && v->complete && v->init != BS_INIT_UNKNOWN && !v->cmd &&
	         strcmp(path, v->init_path) == 0)
		report(c, true, c->start->image,
		       "/cmd is in none of the ramdisks, so %s has no command to start",
		       bs_kernel_init_name(v->init));
	if (v->options && v->init != BS_INIT_UNKNOWN && v->init != BS_INIT_OURS)
		report(c, false, c->start->image, "%s ignores /options",
		       bs_kernel_init_name(v->init));
}

static void check_root_image(const struct check *c)
{
	const struct bs_inventory *v = c->ramdisks;
	const char *option = bs_squashfs_kernel_option(v->root_codec), *image = c->start->image;

	if (v->init != BS_INIT_UNKNOWN && v->init != BS_INIT_OURS)
		report(c, true, image, "%s cannot start from /" BS_SQUASHFS_NAME,
		       bs_kernel_init_name(v->init));
	for (size_t i = 0; i < BS_COUNT(root_image_needs); i++)
		check_need(c, &root_image_needs[i]);
	if (v->root_examined && v->root_codec == BS_CODEC_NONE)
		report(c, true, image, "/" BS_SQUASHFS_NAME " is no SquashFS image");
	else if (v->root_examined && value_of(c, "SQUASHFS") != 'n' && value_of(c, option) == 'n')
		report(c, true, kernel_name(c),
		       "CONFIG_%s is not set, so this kernel cannot unpack the root image's %s",
		       option, bs_codec_name(v->root_codec));
	check_not_off(c, "SQUASHFS_XATTR", "the file capabilities in its root image");
	check_not_off(c, "TMPFS_XATTR",
	              "renaming directories and writing to hard links in its root image");
	if (v->init == BS_INIT_OURS && v->root_files)
		report(c, true, image,
		       "the ramdisks hold both /" BS_SQUASHFS_NAME
		       " and files at /rootfs, where the init mounts it; put all files in one");
}

/* x86 hands over address and size in 32 bits; arm64 wants kernel and ramdisk within 32 GiB. */
static void check_size(const struct check *c)
{
	const struct bs_kernel_probe *kernel = c->start->kernel;
	const uint64_t size = c->ramdisks->size;
	uint64_t limit = (uint64_t)(c->start->arch == BS_ARCH_X86_64 ? 4 : 32) << 30;
	bool fatal = size >= limit;

	if (!fatal && kernel->ramdisk_limit != 0) {
		limit = kernel->ramdisk_limit;
		fatal = !kernel->loads_high;
	}
	if (size >= limit)
		report(c, fatal, c->start->image,
		       "the ramdisks have %" PRIu64 " MiB, but the boot protocol %s under %" PRIu64
		       " MiB; compress them, or leave files out",
		       size >> 20, fatal ? "needs them" : "is only sure to load them", limit >> 20);
}

static struct check begin(const struct bs_start *start, struct bs_error *e)
{
	struct check c = { start, start->ramdisks, start->config, e };

	bs_kernel_probe_wait(start->kernel);
	if (c.config == NULL || c.config->name == NULL)
		c.config = start->kernel->config.name != NULL ? &start->kernel->config : NULL;
	return c;
}

int bs_start_check_root_image(const struct bs_start *start, struct bs_error *e)
{
	const struct check c = begin(start, e);

	check_root_image(&c);
	return bs_failed(e) ? -1 : 0;
}

int bs_start_check(const struct bs_start *start, struct bs_error *e)
{
	const struct check c = begin(start, e);
	const char *release = start->kernel->release;

	if (c.config != NULL && c.config == start->config && release[0] != '\0' &&
	    c.config->version[0] != '\0' && !bs_kernel_same_series(release, c.config->version))
		report(&c, false, c.config->name, "is for Linux %s, but the kernel is %s",
		       c.config->version, release);
	check_init(&c);
	check_device_names(&c);
	for (size_t i = 0; i < BS_COUNT(needs); i++)
		check_need(&c, &needs[i]);
	if (c.ramdisks->root_image)
		check_root_image(&c);
	check_application(&c);
	check_compressions(&c);
	for (size_t i = 0; i < c.ramdisks->module_count; i++)
		check_module(&c, &c.ramdisks->modules[i]);
	check_size(&c);
	return bs_failed(e) ? -1 : 0;
}
