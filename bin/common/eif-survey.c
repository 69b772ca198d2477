#include "eif-survey.h"

#include <stdlib.h>

#include "core/memory.h"
#include "cpio/scan.h"

struct survey {
	struct bs_eif_reader *reader;
	struct bs_error *err, *fault;
	const char *name;
};

/* A failure to read is no fault of the ramdisks. */
static int next_block(void *survey, struct bs_span *block, struct bs_error *e)
{
	struct survey *s = survey;

	return bs_eif_reader_ramdisks(s->reader, block, s->err) < 0 ? bs_error_merge(e, s->err) : 0;
}

static int on_lost(void *survey, const char *name, const char *why, struct bs_error *e)
{
	struct survey *s = survey;

	(void)e;
	BS_FAIL(s->fault, "%s: the kernel silently drops %.200s: %s", s->name, name, why);
	return 0;
}

static void scan_ramdisks(struct survey *s, struct bs_eif_contents *contents)
{
	struct bs_error stop = bs_error_fork(s->err);
	struct bs_scan scan = {
		.name = s->name,
		.next = next_block,
		.source = s,
		.lost = on_lost,
		.context = s,
		.check_parents = true,
	};

	contents->known = bs_scan_run(&scan, &stop) == 0;
	contents->entries = scan.entries;
	contents->unpacked = scan.unpacked;
	contents->memory = scan.memory;
	bs_error_merge(stop.status == BS_TROUBLE ? s->err : s->fault, &stop);
}

int eif_survey(struct bs_eif *eif, struct bs_input *in, struct bs_eif_contents *contents,
               struct bs_error *fault, struct bs_error *e)
{
	struct survey s = { .err = e, .fault = fault };
	char *name = bs_format(e, "%s: ramdisks", in->name);

	s.name = name;
	s.reader = bs_eif_reader_new(eif, in, (struct bs_span){ 0 }, 0, e);
	if (s.reader != NULL && name != NULL)
		scan_ramdisks(&s, contents);
	if (s.reader != NULL && !bs_failed(e))
		bs_eif_reader_finish(s.reader, e);
	if (eif->defect_count > 0)
		bs_error_clear(fault);
	bs_eif_reader_free(s.reader);
	free(name);
	return bs_failed(e) ? -1 : 0;
}
