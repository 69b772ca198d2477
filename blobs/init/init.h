/*
 * The enclave's init; see bootseal-init(8). It is measured into PCR0 and PCR1, so a change to its
 * code changes every user's PCRs. It uses no C library, and ends the enclave on any failure.
 */
#ifndef INIT_H
#define INIT_H

#include "linux.h"

#ifndef NULL
#define NULL ((void *)0)
#endif
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

struct command {
	char **argv;
	char **env; /* has room for two more entries */
	char *workdir;
	unsigned *ids; /* the user, the group, and further groups */
	long id_count; /* 0 without a user file */
};

_Noreturn void init_start(void);

/* base.c. Memory comes zeroed, and is never given back. */
void *allocate(long size);
long length(const char *text);
int compare(const char *a, const char *b);
/* What follows `prefix` in `text`, or NULL if it does not start so. */
char *after(char *text, const char *prefix);
/* Cuts `*cursor` at the next `separator`, in place. Returns NULL after the last field. */
char *next_field(char **cursor, char separator);
/* A decimal user or group ID, or -1. */
long parse_id(const char *text);
/* The result lasts until the next call. */
const char *decimal(long value);
const char *error_text(long result);
/* NULL if there is no such file. */
char *read_file(const char *path);
/* Restarts the machine, which ends an enclave. In the command's process, exits with `status`. */
_Noreturn void finish(int status);

/* Each takes strings, and puts them together. */
#define PARTS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define JOIN(...) join(PARTS(__VA_ARGS__))
#define SAY(...) say(PARTS(__VA_ARGS__))
#define FAIL_WITH(status, ...) (SAY("error: ", __VA_ARGS__), finish(status))
#define FAIL(...) FAIL_WITH(125, __VA_ARGS__)
char *join(const char *const *parts);
void say(const char *const *parts);
/* Passes on the result of a system call, or fails with "cannot ACTION OBJECT: reason". */
long must(long result, const char *action, const char *object);

/* devices.c */
void open_console(void);
void load_modules(void);
void send_heartbeat(void);
void start_loopback(void);

/* ramdisk.c */
void check_unpacked(void);
void read_command(struct command *command);

/* root.c */
void enter_root(void);

/* command.c */
_Noreturn void run_command(struct command *command);

#endif
