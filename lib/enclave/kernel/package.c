#include "enclave/kernel/package.h"

#include <archive.h>
#include <archive_entry.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "compress/decoder.h"
#include "core/memory.h"
#include "eif/kernel.h"
#include "enclave/kernel/unwrap.h"
#include "ramdisk/read/scan.h"
#include "text/text.h"

#define RPM_MAGIC "\xed\xab\xee\xdb"
#define DEB_MAGIC "!<arch>\ndebian-binary"

#define NEEDED "virtio_mmio,vmw_vsock_virtio_transport,nsm"
#define FOR_ROOT_IMAGE "loop,squashfs,overlay"
/* What those usually depend on. Any other dependency costs a further pass over the package. */
#define LIKELY "virtio,virtio_ring,vsock,vmw_vsock_virtio_transport_common,rng_core"

enum {
	BLOCK = 128 << 10,
	PASSES_MAX = 4,
};

/*
 * One reading of the package. `outer` gives the payload, `decoder` unpacks that, and `files` or
 * the cpio scanner reads the result. libarchive's own filters would pass over a wrong checksum, and
 * its cpio reader allocates whatever a header asks for.
 */
struct pass {
	struct bs_kernel_package *package;
	struct bs_range left;
	bool first, deb;
	struct archive *outer, *files;
	struct bs_window payload;
	struct bs_decoder *decoder; /* NULL if the payload is plain */
	uint64_t unpacked;
	enum {
		NOTHING,
		KERNEL,
		CONFIG,
		MODULE
	} taking; /* what the current file is */
	struct bs_kernel_package_module *module;
	const char *path;
	size_t limit;
	struct bs_buf file;
	struct bs_error *err;
	uint8_t raw[BLOCK], packed[BLOCK], plain[BLOCK];
};

static bool starts_with(struct bs_span head, const char *magic)
{
	return head.len >= strlen(magic) && memcmp(head.data, magic, strlen(magic)) == 0;
}

bool bs_kernel_package_recognise(struct bs_span head)
{
	return starts_with(head, RPM_MAGIC) || starts_with(head, DEB_MAGIC);
}

static int damaged(struct pass *p, struct archive *archive)
{
	const char *why = archive_error_string(archive);

	return BS_FAIL(p->err, "the package is damaged or cut short: %s",
	               why != NULL ? why : "its files cannot be read");
}

static la_ssize_t supply_raw(struct archive *archive, void *pass, const void **data)
{
	struct pass *p = pass;

	(void)archive;
	*data = p->raw;
	bs_progress(p->err, "reading the kernel's package", p->left.offset, p->left.input->size);
	return bs_source_read_range(&p->left, p->raw, sizeof(p->raw), p->err);
}

static int next_packed(void *pass, struct bs_span *block, struct bs_error *e)
{
	struct pass *p = pass;
	const la_ssize_t len = archive_read_data(p->outer, p->packed, sizeof(p->packed));

	(void)e;
	*block = (struct bs_span){ p->packed, len > 0 ? (size_t)len : 0 };
	return len < 0 ? damaged(p, p->outer) : 0;
}

static la_ssize_t supply_plain(struct archive *archive, void *pass, const void **data)
{
	struct pass *p = pass;
	ssize_t len;

	(void)archive;
	if (p->decoder == NULL) {
		const struct bs_span block = bs_window_peek(&p->payload, 1, p->err);

		*data = block.data;
		if (block.len > 0)
			bs_window_skip(&p->payload, block.len);
		return bs_failed(p->err) ? -1 : (la_ssize_t)block.len;
	}
	*data = p->plain;
	/* There may be several members. */
	do
		len = bs_decoder_read(p->decoder, p->plain, sizeof(p->plain), p->err);
	while (len == 0 && bs_window_skip_zeros(&p->payload, p->err));
	if (len == 0) {
		if (bs_decoder_findings(p->decoder).bad_checksum)
			BS_FAIL(p->err, "the package is damaged: its gzip checksum is wrong");
		bs_decoder_free(p->decoder);
		p->decoder = NULL;
	}
	p->unpacked += len > 0 ? (uint64_t)len : 0;
	if (p->unpacked > BS_KERNEL_PACKAGE_SIZE_MAX)
		BS_FAIL(p->err, "the package unpacks to over the limit of %" PRIu64 " GiB",
		        BS_KERNEL_PACKAGE_SIZE_MAX >> 30);
	return bs_failed(p->err) ? -1 : len;
}

/* The next entry's name; NULL at the end, and after an error. */
static const char *next_entry(struct pass *p, struct archive *archive, struct archive_entry **entry)
{
	const int status = archive_read_next_header(archive, entry);
	const char *name;

	if (status != ARCHIVE_OK && status != ARCHIVE_WARN) {
		if (status != ARCHIVE_EOF)
			damaged(p, archive);
		return NULL;
	}
	name = archive_entry_pathname(*entry);
	return name != NULL ? name : "";
}

/* A DEB is an ar archive with a member data.tar; an RPM has a cpio archive behind its headers. */
static int find_payload(struct pass *p)
{
	struct archive_entry *entry;
	const char *name;

	if (p->deb) {
		archive_read_support_format_ar(p->outer);
		archive_read_support_format_tar(p->files);
	} else {
		archive_read_support_filter_rpm(p->outer);
		archive_read_support_format_raw(p->outer);
	}
	if (archive_read_open(p->outer, p, NULL, supply_raw, NULL) != ARCHIVE_OK)
		return damaged(p, p->outer);
	do
		name = next_entry(p, p->outer, &entry);
	while (p->deb && name != NULL && fnmatch("data.tar*", name, 0) != 0);
	return name != NULL
	               ? 0
	               : BS_FAIL(p->err, "the package is damaged or cut short: it has no files");
}

static int open_files(struct pass *p)
{
	struct bs_span head;
	enum bs_codec codec;
	char first;

	p->outer = archive_read_new();
	p->files = archive_read_new();
	if (p->outer == NULL || p->files == NULL)
		return BS_FAIL_TROUBLE(p->err, "out of memory");
	if (bs_input_pread(p->left.input, &first, 1, 0, p->err) < 0)
		return -1;
	p->deb = first == DEB_MAGIC[0];
	if (find_payload(p) < 0)
		return -1;
	p->payload.source = (struct bs_source){ next_packed, p };
	head = bs_window_peek(&p->payload, BS_CODEC_HEAD, p->err);
	codec = bs_codec_guess(head) == BS_CODEC_LZMA ? BS_CODEC_LZMA : bs_codec_recognise(head);
	if (codec != BS_CODEC_NONE && !bs_decoder_has(codec))
		return BS_FAIL(p->err, "this build has no library to unpack %s",
		               bs_codec_name(codec));
	if (codec != BS_CODEC_NONE)
		p->decoder = bs_decoder_new(codec, &p->payload, false, p->err);
	return bs_failed(p->err) ? -1 : 0;
}

/* Signatures and the like have such names too, so the contents decide. */
static void take_kernel(struct pass *p)
{
	struct bs_buf *kernel = &p->package->kernel;
	enum bs_arch arch;

	if (!bs_eif_kernel_arch(bs_span_of_buf(&p->file), &arch))
		return;
	if (kernel->len == 0) {
		*kernel = p->file;
		p->file = (struct bs_buf){ 0 };
	} else if (!bs_span_equal(bs_span_of_buf(kernel), bs_span_of_buf(&p->file))) {
		BS_FAIL(p->err, "is a second kernel; unpack the package and choose one");
	}
}

static struct bs_kernel_package_module *sought(const struct bs_kernel_package *package,
                                               const char *name)
{
	for (size_t i = 0; i < package->sought_count; i++) {
		if (strcmp(package->sought[i].name, name) == 0)
			return &package->sought[i];
	}
	return NULL;
}

static void take_module(struct pass *p)
{
	p->module->found = true;
	p->module->data = p->file;
	p->file = (struct bs_buf){ 0 };
	bs_kernel_module_read(&p->module->info, bs_span_of_buf(&p->module->data));
	if (!p->module->info.valid)
		BS_FAIL(p->err, "is no kernel module");
}

static bool matches(const char *path, const char *const *patterns)
{
	while (*patterns != NULL && fnmatch(*patterns, path, FNM_PATHNAME) != 0)
		patterns++;
	return *patterns != NULL;
}

/* Whether a regular file that is not empty is wanted. `path` holds until its end. */
static bool begin_file(struct pass *p, const char *path)
{
	static const char *const kernels[] = {
		"boot/vmlinuz*",          "boot/Image*",
		"lib/modules/*/vmlinuz",  "lib/modules/*/Image",
		"lib/modules/*/Image.gz", NULL,
	};
	static const char *const configs[] = { "boot/config-*", "lib/modules/*/config", NULL };
	char name[BS_KERNEL_MODULE_NAME];
	const char *place = path + strspn(path, "./");

	if (fnmatch("usr/*", place, 0) == 0)
		place += strlen("usr/");
	if (fnmatch("lib/modules/*", place, 0) == 0 && bs_kernel_module_name(name, place)) {
		p->module = sought(p->package, name);
		p->taking = p->module != NULL && !p->module->found ? MODULE : NOTHING;
		p->limit = BS_KERNEL_MODULE_SIZE_MAX;
	} else if (p->first && matches(place, kernels)) {
		p->taking = KERNEL;
		p->limit = BS_KERNEL_SIZE_MAX;
	} else if (p->first && matches(place, configs) && p->package->config.len == 0) {
		p->taking = CONFIG;
		p->limit = BS_TEXT_LIMIT;
	}
	p->path = path;
	p->file.len = 0;
	p->file.err = p->err;
	return p->taking != NOTHING;
}

static int add_data(void *pass, struct bs_span block, struct bs_error *e)
{
	struct pass *p = pass;

	if (block.len > p->limit - p->file.len)
		return BS_FAIL(e, "%.200s: is larger than the limit of %zu MiB", p->path,
		               p->limit >> 20);
	bs_put(&p->file, block.data, block.len);
	return bs_failed(e) ? -1 : 0;
}

static int end_file(void *pass, struct bs_error *e)
{
	struct pass *p = pass;

	if (p->taking == NOTHING)
		return 0;
	if (bs_kernel_unwrap(&p->file, p->limit, e) == 0) {
		if (p->taking == KERNEL)
			take_kernel(p);
		else if (p->taking == MODULE)
			take_module(p);
		else
			bs_put(&p->package->config, p->file.data, p->file.len);
	}
	p->taking = NOTHING;
	bs_error_prefix(e, "%.200s", p->path);
	return bs_failed(e) ? -1 : 0;
}

static void read_tar(struct pass *p)
{
	struct archive_entry *entry;
	uint8_t block[16 << 10];
	const char *path;
	const void *rest;
	la_ssize_t len;

	if (archive_read_open(p->files, p, NULL, supply_plain, NULL) != ARCHIVE_OK)
		damaged(p, p->files);
	while (!bs_failed(p->err) && (path = next_entry(p, p->files, &entry)) != NULL) {
		if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_size(entry) <= 0 ||
		    !begin_file(p, path))
			continue;
		do
			len = archive_read_data(p->files, block, sizeof(block));
		while (len > 0 && add_data(p, (struct bs_span){ block, (size_t)len }, p->err) == 0);
		if (len < 0)
			damaged(p, p->files);
		else if (len == 0)
			end_file(p, p->err);
	}
	/* The checksum comes after the archive's end. */
	while (!bs_failed(p->err) && supply_plain(p->files, p, &rest) > 0)
		continue;
}

static int next_plain(void *pass, struct bs_span *block, struct bs_error *e)
{
	const void *data;
	const la_ssize_t len = supply_plain(NULL, pass, &data);

	(void)e;
	*block = (struct bs_span){ data, len > 0 ? (size_t)len : 0 };
	return len < 0 ? -1 : 0;
}

static int on_cpio_entry(void *pass, const struct bs_scan_entry *entry, struct bs_error *e)
{
	(void)e;
	return S_ISREG(entry->mode) && entry->size > 0 && begin_file(pass, entry->name)
	               ? 0
	               : BS_SCAN_SKIP;
}

static void read_cpio(struct pass *p)
{
	const struct bs_scan_input input = { "its cpio archive", 0, { next_plain, p } };
	const struct bs_scan_visitor visitor = { on_cpio_entry, add_data, end_file, NULL, p };
	struct bs_scan_result result;

	if (bs_scan_read(&input, &visitor, &result, p->err) == 0 && result.unterminated)
		BS_FAIL(p->err, "the package is cut short");
}

static int run_pass(struct bs_kernel_package *package, const struct bs_input *in, bool first,
                    struct bs_error *e)
{
	struct pass *p = bs_alloc(1, sizeof(*p), e);

	if (p == NULL)
		return -1;
	p->package = package;
	p->left = (struct bs_range){ in, 0, in->size };
	p->first = first;
	p->err = package->config.err = e;
	if (open_files(p) == 0)
		(p->deb ? read_tar : read_cpio)(p);
	archive_read_free(p->files);
	archive_read_free(p->outer);
	bs_decoder_free(p->decoder);
	bs_window_free(&p->payload);
	bs_buf_free(&p->file);
	free(p);
	return bs_failed(e) ? -1 : 0;
}

static int seek(struct bs_kernel_package *package, const char *list, struct bs_error *e)
{
	char name[BS_KERNEL_MODULE_NAME];

	while (bs_kernel_module_next(&list, name)) {
		struct bs_kernel_package_module *module = &package->sought[package->sought_count];

		if (sought(package, name) != NULL)
			continue;
		if (package->sought_count == BS_KERNEL_PACKAGE_MODULES_MAX)
			return BS_FAIL(e,
			               "an enclave would need over the limit of %d of its modules",
			               BS_KERNEL_PACKAGE_MODULES_MAX);
		package->sought_count++;
		snprintf(module->name, sizeof(module->name), "%s", name);
		snprintf(module->file, sizeof(module->file), "%s.ko", name);
	}
	return 0;
}

/* What the package lacks is left out, for the check of the whole image to report. */
static void put_in_order(struct bs_kernel_package *package, const char *list)
{
	char name[BS_KERNEL_MODULE_NAME];

	while (bs_kernel_module_next(&list, name)) {
		struct bs_kernel_package_module *module = sought(package, name);

		if (module == NULL || !module->found || module->reached)
			continue;
		module->reached = true;
		put_in_order(package, module->info.depends);
		package->modules[package->module_count++] = module;
	}
}

int bs_kernel_package_read(struct bs_kernel_package *package, const struct bs_input *in,
                           struct bs_error *e)
{
	size_t tried = 0;

	package->sought = bs_alloc(BS_KERNEL_PACKAGE_MODULES_MAX, sizeof(*package->sought), e);
	if (package->sought == NULL)
		return -1;
	seek(package, NEEDED "," LIKELY, e);
	if (package->for_root_image)
		seek(package, FOR_ROOT_IMAGE, e);
	for (int i = 0; i < PASSES_MAX && tried < package->sought_count && !bs_failed(e); i++) {
		tried = package->sought_count;
		if (run_pass(package, in, i == 0, e) == 0 && package->kernel.len == 0)
			BS_FAIL(e,
			        "the package holds no bzImage or arm64 Image; the kernel is usually "
			        "in kernel-core or linux-image-RELEASE");
		for (size_t m = 0; m < tried && !bs_failed(e); m++)
			seek(package, package->sought[m].info.depends, e);
	}
	bs_error_prefix(e, "%s", in->name);
	if (bs_failed(e))
		return -1;
	put_in_order(package, NEEDED);
	if (package->for_root_image)
		put_in_order(package, FOR_ROOT_IMAGE);
	return 0;
}

void bs_kernel_package_free(struct bs_kernel_package *package)
{
	for (size_t i = 0; i < package->sought_count; i++)
		bs_buf_free(&package->sought[i].data);
	free(package->sought);
	bs_buf_free(&package->kernel);
	bs_buf_free(&package->config);
}
