/*
 * A second process, the sweeper, waits on a pipe whose other end we and our children hold. It
 * removes the directory when a byte arrives, or when the last holder is gone.
 */
#include "core/tempdir.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/files.h"

#define OPEN_DIRECTORIES 16

static int remove_entry(const char *path, const struct stat *st, int type, struct FTW *place)
{
	(void)st;
	(void)type;
	(void)place;
	(void)remove(path);
	return 0;
}

static void remove_tree(const char *path)
{
	(void)nftw(path, remove_entry, OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

/* Standard output stays open, so that whoever reads it to its end finds the directory gone. */
static _Noreturn void sweep(const char *path, const int ends[2])
{
	char byte;

	close(ends[1]);
	if (TEMP_FAILURE_RETRY(read(ends[0], &byte, 1)) >= 0)
		remove_tree(path);
	_exit(0);
}

static int start_sweeper(struct bs_tempdir *dir, struct bs_error *e)
{
	int ends[2];

	if (pipe(ends) != 0)
		return BS_FAIL_ERRNO(e, "cannot make a pipe");
	dir->lifeline = ends[1];
	dir->sweeper = fork();
	if (dir->sweeper == 0)
		sweep(dir->path, ends);
	/* In a group of its own, it outlives a SIGKILL to ours. */
	if (dir->sweeper < 0 || setpgid(dir->sweeper, 0) != 0)
		BS_FAIL_ERRNO(e, "cannot start a process");
	close(ends[0]);
	return bs_failed(e) ? -1 : 0;
}

int bs_tempdir_open(struct bs_tempdir *dir, struct bs_error *e)
{
	sigset_t all, before;

	*dir = (struct bs_tempdir){ bs_path_join(bs_scratch_dir(), "bootseal.XXXXXX", e), -1, -1 };
	if (dir->path == NULL)
		return -1;
	/* The sweeper keeps this mask. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	if (mkdtemp(dir->path) == NULL)
		BS_FAIL_ERRNO(e, "%s: cannot make a scratch directory (TMPDIR)", bs_scratch_dir());
	else if (start_sweeper(dir, e) < 0)
		remove_tree(dir->path);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return bs_failed(e) ? -1 : 0;
}

void bs_tempdir_close(struct bs_tempdir *dir)
{
	if (dir->sweeper > 0 && bs_write_all(dir->lifeline, "", 1) < 0)
		remove_tree(dir->path);
	if (dir->lifeline >= 0)
		close(dir->lifeline);
	if (dir->sweeper > 0)
		(void)TEMP_FAILURE_RETRY(waitpid(dir->sweeper, NULL, 0));
	free(dir->path);
	*dir = (struct bs_tempdir){ NULL, -1, -1 };
}
