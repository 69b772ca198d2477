/* A scratch directory for an outside tool that needs names. Not even SIGKILL leaves it behind. */
#ifndef BS_CORE_TEMPDIR_H
#define BS_CORE_TEMPDIR_H

#include <sys/types.h>

#include "core/error.h"

struct bs_tempdir {
	char *path;
	pid_t sweeper;
	int lifeline;
};

/*
 * Makes it under bs_scratch_dir, and forks, so call it while there is one thread. If we die, it
 * goes once the programs that we started in the meantime have ended too.
 */
int bs_tempdir_open(struct bs_tempdir *dir, struct bs_error *e);

/* Removes it with all that it holds. Also after a failed open. */
void bs_tempdir_close(struct bs_tempdir *dir);

#endif
