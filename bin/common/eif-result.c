#include "eif-result.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Under any name, such as /dev/stdout. */
static bool is_stdout(const char *path)
{
	struct stat ours, named;

	return bs_is_stdout(path) || (fstat(STDOUT_FILENO, &ours) == 0 && stat(path, &named) == 0 &&
	                              !S_ISCHR(named.st_mode) && ours.st_dev == named.st_dev &&
	                              ours.st_ino == named.st_ino);
}

int eif_result_open(struct eif_result *r, struct bs_error *e)
{
	const char *listing = r->measurements_path;
	bool piped = !r->no_image && is_stdout(r->path);
	bool listed = listing != NULL && is_stdout(listing);

	if ((piped && listed) ||
	    (listing != NULL && r->path != NULL && strcmp(listing, r->path) == 0))
		return BS_FAIL_TROUBLE(e, "the image and --measurements cannot share one output");
	r->print = !r->no_image && !piped && !listed;
	if (listing != NULL)
		r->measurements = bs_output_open(listing, BS_OUTPUT_TEXT, e);
	if (!r->no_image && !bs_failed(e))
		r->image = bs_output_open(r->path, BS_OUTPUT_SEEKABLE, e);
	return bs_failed(e) ? -1 : 0;
}

int eif_result_commit(struct eif_result *r, const struct bs_eif_measurements *m, struct bs_error *e)
{
	struct bs_buf text = { .err = e };

	bs_eif_measurements_put(&text, m, false);
	if (r->measurements != NULL && !bs_failed(e))
		bs_output_write(r->measurements, text.data, text.len, e);
	bs_buf_free(&text);
	if (bs_failed(e) || (r->image != NULL && bs_output_commit(r->image, e) < 0) ||
	    (r->measurements != NULL && bs_output_commit(r->measurements, e) < 0))
		return -1;
	return r->print ? bs_eif_measurements_write(m, r->wrapped, "-", e) : 0;
}

void eif_result_free(struct eif_result *r)
{
	bs_output_free(r->image);
	bs_output_free(r->measurements);
}
