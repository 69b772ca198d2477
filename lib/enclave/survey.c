#include "enclave/survey.h"

#include <stdlib.h>

#include "core/memory.h"

/* Moves on to the next ramdisk, if any, and shows the probe a kernel on the way. */
static bool reach_ramdisk(struct bs_enclave_survey *s)
{
	const struct bs_eif_section *section;
	struct bs_span block;

	while ((section = bs_eif_reader_section(s->reader, s->err)) != NULL &&
	       section->type != BS_EIF_RAMDISK) {
		if (section->type != BS_EIF_KERNEL || !s->with_start)
			continue;
		while (bs_eif_reader_block(s->reader, &block, s->err) == 0 && block.len > 0)
			bs_kernel_probe_feed(&s->kernel, block);
		bs_kernel_probe_end(&s->kernel);
	}
	return section != NULL;
}

/* A failure to read is no fault of the ramdisks. */
static int next_block(void *survey, struct bs_span *block, struct bs_error *e)
{
	struct bs_enclave_survey *s = survey;

	*block = (struct bs_span){ 0 };
	while (!bs_failed(s->err) && bs_eif_reader_block(s->reader, block, s->err) == 0 &&
	       block->len == 0 && reach_ramdisk(s))
		continue;
	return bs_error_merge(e, s->err);
}

static int on_lost(void *survey, const char *name, const char *why, struct bs_error *e)
{
	struct bs_enclave_survey *s = survey;

	(void)e;
	BS_FAIL(&s->fault, "%s: the kernel silently drops %.200s: %s", s->name, name, why);
	return 0;
}

static void scan_ramdisks(struct bs_enclave_survey *s, struct bs_error *e)
{
	struct bs_error stop = bs_error_fork(e);
	const struct bs_scan_input input = { .name = s->name, .source = { next_block, s } };
	struct bs_scan_result scan = { 0 };

	/* The command line usually comes first, and may name the init. */
	reach_ramdisk(s);
	if (s->with_start)
		bs_inventory_scan(&s->inventory, bs_span_of_buf(&s->eif.cmdline), &input, on_lost,
		                  s, &scan, &stop);
	else if (!s->with_files)
		bs_kernel_tree_check(&input, on_lost, s, &scan, &stop);
	else if ((s->assembly = bs_kernel_tree_create(e)) != NULL)
		bs_kernel_tree_unpack(s->assembly, &input, &scan, &stop);
	s->contents.known = !bs_failed(&stop);
	s->contents.load = (struct bs_eif_load){ scan.entries, scan.memory };
	s->contents.unpacked = scan.unpacked;
	/* A listing that ends where the kernel would go on is wrong. */
	if (stop.status == BS_TROUBLE || (scan.unsupported && s->with_files))
		bs_error_merge(e, &stop);
	bs_error_merge(&s->fault, &stop);
	if (s->with_files && !bs_failed(e))
		s->files = bs_kernel_tree_finish(s->assembly, e);
}

int bs_enclave_survey_run(struct bs_enclave_survey *s, const char *path, struct bs_error *e)
{
	struct bs_input in = { 0 };

	if (bs_input_open(&in, path, e) < 0)
		return -1;
	s->err = e;
	s->kernel.name = in.name;
	s->name = bs_format(e, "%s: ramdisks", in.name);
	s->reader = bs_eif_reader_new(&s->eif, &in, s->flags, e);
	if (!bs_failed(e) && s->with_ramdisks)
		scan_ramdisks(s, e);
	if (!bs_failed(e))
		bs_eif_reader_finish(s->reader, e);
	for (size_t i = 0; i < s->eif.count; i++) {
		if (s->eif.sections[i].type == BS_EIF_RAMDISK)
			s->inventory.size += s->eif.sections[i].size;
	}
	if (s->eif.defect_count > 0)
		bs_error_clear(&s->fault);
	bs_eif_reader_free(s->reader);
	bs_input_close(&in);
	return bs_failed(e) ? -1 : 0;
}

void bs_enclave_survey_free(struct bs_enclave_survey *s)
{
	bs_kernel_tree_free(s->assembly);
	bs_kernel_probe_free(&s->kernel);
	bs_inventory_free(&s->inventory);
	bs_eif_free(&s->eif);
	free(s->name);
}
