#include "enclave/boot/image.h"

#include <unistd.h>

#include "eif/memory.h"
#include "io/fd.h"
#include "ramdisk/read/kernel-tree.h"
#include "ramdisk/squashfs/format.h"

/* For the kernel and the command, on top of what the ramdisks take. */
#define SPARE_MIB 512
#define AWS_INIT_SAYS "child exited with error"
#define AWS_INIT_SIZE_MAX (4 << 20)

static int copy_section(struct bs_eif_reader *reader, int fd, struct bs_error *e)
{
	struct bs_span block;

	while (bs_eif_reader_block(reader, &block, e) == 0 && block.len > 0)
		if (bs_write_all(fd, block.data, block.len) < 0)
			return BS_FAIL_ERRNO(e, "cannot write to %s (TMPDIR)", bs_scratch_dir());
	return bs_failed(e) ? -1 : 0;
}

/* The ramdisks are joined with nothing between them, as the hypervisor joins them. */
static int extract(struct bs_boot_image *image, struct bs_input *in, struct bs_error *e)
{
	struct bs_eif_reader *reader = bs_eif_reader_new(&image->eif, in, BS_EIF_UNMEASURED, e);
	const struct bs_eif_section *section;

	while (!bs_failed(e) && (section = bs_eif_reader_section(reader, e)) != NULL)
		if (section->type == BS_EIF_KERNEL || section->type == BS_EIF_RAMDISK)
			copy_section(reader,
			             section->type == BS_EIF_KERNEL ? image->kernel
			                                            : image->ramdisks,
			             e);
	if (!bs_failed(e) && bs_eif_reader_finish(reader, e) == 0)
		bs_eif_intact(&image->eif, e);
	bs_eif_reader_free(reader);
	return bs_failed(e) ? -1 : 0;
}

struct ramdisk_file {
	int fd;
	off_t offset;
	uint8_t block[64 << 10];
};

static int next_block(void *source, struct bs_span *block, struct bs_error *e)
{
	struct ramdisk_file *file = source;
	const ssize_t len = pread(file->fd, file->block, sizeof(file->block), file->offset);

	if (len < 0)
		return BS_FAIL_ERRNO(e, "cannot read from %s (TMPDIR)", bs_scratch_dir());
	file->offset += len;
	*block = (struct bs_span){ file->block, (size_t)len };
	return 0;
}

struct findings {
	struct bs_buf init;
	bool root_image;
};

static int find_init(void *findings, const struct bs_scan_entry *entry, struct bs_error *e)
{
	struct findings *f = findings;
	const char *name = entry->name + strspn(entry->name, "./");

	(void)e;
	f->root_image |= strcmp(name, BS_SQUASHFS_NAME) == 0;
	if (strcmp(name, "init") != 0)
		return BS_SCAN_SKIP;
	f->init.len = 0;
	return entry->size <= AWS_INIT_SIZE_MAX ? 0 : BS_SCAN_SKIP;
}

static int keep_init(void *findings, struct bs_span block, struct bs_error *e)
{
	bs_put(&((struct findings *)findings)->init, block.data, block.len);
	return bs_failed(e) ? -1 : 0;
}

static int pass_over(void *context, const char *name, const char *why, struct bs_error *e)
{
	(void)context, (void)name, (void)why, (void)e;
	return 0;
}

static void survey(struct bs_boot_image *image)
{
	struct ramdisk_file file = { .fd = image->ramdisks };
	struct bs_error ignored = { 0 };
	struct findings f = { .init.err = &ignored };
	const struct bs_scan_input input = { .name = image->name, .source = { next_block, &file } };
	const struct bs_scan_visitor visitor = { .entry = find_init,
		                                 .data = keep_init,
		                                 .context = &f };
	struct bs_scan_result scan = { 0 };
	uint64_t room;

	/* Where the scan stops, so will the kernel, and then the console says why. */
	if (bs_scan_read(&input, &visitor, &scan, &ignored) == 0 && f.root_image) {
		/* Again, to count what the init copies out of that. */
		file.offset = 0;
		bs_kernel_tree_check(&input, pass_over, NULL, &scan, &ignored);
	}
	/* The image is in memory while it is unpacked, into a tmpfs that may take half the rest. */
	room = bs_eif_memory_room((struct bs_eif_load){ scan.entries, scan.memory });
	image->ample_mib = SPARE_MIB + ((image->eif.size + room * 9 / 4) >> 20);
	image->aws_init = f.init.len > 0 && memmem(f.init.data, f.init.len, AWS_INIT_SAYS,
	                                           strlen(AWS_INIT_SAYS)) != NULL;
	bs_buf_free(&f.init);
}

int bs_boot_image_read(struct bs_boot_image *image, struct bs_input *in, struct bs_error *e)
{
	*image = (struct bs_boot_image){
		.name = in->name, .kernel = -1, .ramdisks = -1, .whole = in->seekable ? in->fd : -1
	};
	if ((image->kernel = bs_scratch_file(e)) < 0 ||
	    (image->ramdisks = bs_scratch_file(e)) < 0 || extract(image, in, e) < 0)
		return -1;
	image->arch = bs_eif_header_arch(&image->eif.header);
	image->cmdline = image->eif.cmdline.len > 0 ? (const char *)image->eif.cmdline.data : "";
	survey(image);
	return 0;
}

void bs_boot_image_free(struct bs_boot_image *image)
{
	if (image->kernel >= 0)
		close(image->kernel);
	if (image->ramdisks >= 0)
		close(image->ramdisks);
	bs_eif_free(&image->eif);
}
