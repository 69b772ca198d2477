/* A stand-in for AWS's nitro-cli: our programs serve its commands on images, and it gets the rest.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../common/cli.h"
#include "../front/programs.h"
#include "core/system.h"
#include "io/input.h"
#include "io/paths.h"
#include "io/process.h"

#ifndef BINDIR
#define BINDIR "/usr/local/bin"
#endif
#define NAME "nitro-cli"
/* The files that this call has passed through, so that no two stand-ins call each other for ever.
 */
#define TRIED "BOOTSEAL_NITRO_CLI_TRIED"
#define MAX_OPTIONS 8
#define BLOCK 4096

struct option {
	const char *name, *arg;
	bool required;
};

struct command {
	const char *name;
	const char *program, *mode; /* ours, and an option that it always gets or NULL */
	struct option options[MAX_OPTIONS];
	const char *opening, *closing; /* nitro-cli's lines on standard error */
	bool one_option;               /* exactly one is to be given */
	bool lenient;                  /* an image that can be measured is a success */
};

static const struct command commands[] = {
	{
		.name = "build-enclave",
		.program = "eif-build",
		.mode = "--nitro-cmd",
		.options = { { "docker-uri", "NAME", true },
	                     { "output-file", "FILE", true },
	                     { "docker-dir", "DIR", false },
	                     { "private-key", "FILE", false },
	                     { "signing-certificate", "FILE", false },
	                     { "name", "TEXT", false },
	                     { "version", "TEXT", false },
	                     { "metadata", "FILE", false } },
		.opening = "Start building the Enclave Image...",
		.closing = "Enclave Image successfully created.",
	},
	{
		.name = "sign-eif",
		.program = "eif-sign",
		.options = { { "eif-path", "FILE", true },
	                     { "private-key", "FILE", true },
	                     { "signing-certificate", "FILE", true } },
		.closing = "Enclave Image successfully signed.",
	},
	{
		.name = "describe-eif",
		.program = "eif-info",
		.mode = "--json",
		.options = { { "eif-path", "FILE", true } },
		.lenient = true,
	},
	{
		.name = "pcr",
		.program = "eif-info",
		.options = { { "input", "FILE", false }, { "signing-certificate", "FILE", false } },
		.one_option = true,
	},
};

static const char help[] =
	"usage: nitro-cli build-enclave --docker-uri NAME --output-file FILE\n"
	"           [--docker-dir DIR] [--private-key KEY --signing-certificate FILE]\n"
	"           [--name TEXT] [--version TEXT] [--metadata FILE]\n"
	"       nitro-cli sign-eif --eif-path FILE --private-key KEY\n"
	"           --signing-certificate FILE\n"
	"       nitro-cli describe-eif --eif-path FILE\n"
	"       nitro-cli pcr --input FILE | --signing-certificate FILE\n"
	"This is bootseal's stand-in for AWS's nitro-cli. Other commands go to the real\n"
	"one, which is not in PATH. See bootseal-nitro-cli(7).\n\n"
	"Example:\n"
	"  nitro-cli build-enclave --docker-uri hello:latest --output-file hello.eif\n";

static bool is_program(const char *path, struct stat *st)
{
	return path != NULL && stat(path, st) == 0 && S_ISREG(st->st_mode) &&
	       access(path, X_OK) == 0;
}

/* Adds a program to the list of those tried. False if it is there already, or is no program. */
static bool try_once(const char *path, struct bs_buf *tried)
{
	struct stat st;
	char id[48];

	if (!is_program(path, &st))
		return false;
	snprintf(id, sizeof(id), "[%jx.%jx]", (uintmax_t)st.st_dev, (uintmax_t)st.st_ino);
	if (tried->len > 0 && strstr((const char *)tried->data, id) != NULL)
		return false;
	bs_put_format(tried, "%s", id);
	return !bs_failed(tried->err);
}

/* The first nitro-cli in PATH after this one, else the first before it. The caller's, or NULL. */
static char *find_real(const char *self, struct bs_buf *tried, struct bs_error *e)
{
	const char *const dirs = getenv("PATH");
	bool past = false;

	for (int round = 0; round < 2; round++, past = true) {
		const char *dir = dirs != NULL ? dirs : "/bin:/usr/bin";

		do {
			const int len = (int)strcspn(dir, ":");
			char *path =
				bs_format(e, "%.*s/" NAME, len > 0 ? len : 1, len > 0 ? dir : ".");

			if (path != NULL && past && try_once(path, tried))
				return path;
			past = past || (path != NULL && self != NULL && bs_same_file(path, self));
			free(path);
			dir += len;
		} while (*dir++ != '\0');
	}
	return NULL;
}

/* Returns only if there is no real nitro-cli, or with an error. */
static void hand_over(char *argv[], struct bs_error *e)
{
	struct bs_buf tried = { .err = e };
	const char *earlier = getenv(TRIED);
	char *self = bs_own_path(), *real;

	bs_put_format(&tried, "%s", earlier != NULL ? earlier : "");
	try_once(self, &tried);
	real = find_real(self, &tried, e);
	if (real != NULL) {
		argv[0] = real;
		if (setenv(TRIED, (const char *)tried.data, 1) == 0)
			execv(real, argv);
		BS_FAIL_ERRNO(e, "%s: cannot run", real);
	}
	free(real);
	free(self);
	bs_buf_free(&tried);
}

/* PREFIX/libexec/bootseal, like its twin in the build tree, is two levels from bin. */
static char *find_file(const char *name, struct bs_error *e)
{
	char *self = bs_own_path();
	char *dir = self != NULL ? bs_path_dir(self, e) : NULL;
	char *path = dir != NULL ? bs_format(e, "%s/../../bin/%s", dir, name) : NULL;
	struct stat st;

	if (!is_program(path, &st)) {
		free(path);
		path = bs_path_join(BINDIR, name, e);
	}
	if (!is_program(path, &st))
		BS_FAIL_TROUBLE(
			e,
			"%s is neither in ../../bin from this program nor in %s; link to this program instead of copying it",
			name, BINDIR);
	free(dir);
	free(self);
	return path;
}

/* In the static file a program is a function, and its name stands for it. */
static const struct program *find_linked(const char *name)
{
	const struct program *p = bs_program_find(name);

	return p != NULL && p->main != NULL ? p : NULL;
}

static pid_t start(char *argv[], int output, struct bs_error *e)
{
	const struct program *linked = find_linked(argv[0]);
	pid_t child;
	int argc = 0;

	if (linked == NULL)
		return bs_spawn((const char *const *)argv, NULL, (const int[3]){ -1, output, -1 },
		                e);
	if ((child = fork()) != 0)
		return child > 0 ? child : BS_FAIL_ERRNO(e, "cannot start %s", argv[0]);
	bs_system_end_with_parent();
	while (argv[argc] != NULL)
		argc++;
	exit(dup2(output, STDOUT_FILENO) < 0 ? BS_TROUBLE : linked->main(argc, argv));
}

/* Returns its status. Unlike bs_run, it leaves standard input alone, which a file name may mean. */
static int capture(char *argv[], struct bs_buf *output, struct bs_error *e)
{
	struct bs_input in = { .name = argv[0], .open = true };
	uint8_t block[BLOCK];
	int ends[2];
	ssize_t got;
	pid_t child;

	if (bs_system_pipe(ends) != 0)
		return BS_FAIL_ERRNO(e, "cannot make a pipe");
	child = start(argv, ends[1], e);
	close(ends[1]);
	in.fd = ends[0];
	while (!bs_failed(e) && (got = bs_input_read(&in, block, sizeof(block), e)) > 0)
		bs_put(output, block, (size_t)got);
	bs_input_close(&in);
	return child < 0 ? -1 : bs_wait(child, e);
}

static bool has_measurements(const struct bs_buf *output)
{
	struct bs_error ignored = { 0 };
	json_t *report = bs_json_from(
		bs_span_of_buf(output),
		BS_JSON_ALLOW_NUL | BS_JSON_BIG_NUMBERS | BS_JSON_LAST_KEY_WINS, &ignored);
	const bool found = json_object_get(json_object_get(report, "Measurements"), "PCR0") != NULL;

	json_decref(report);
	return found;
}

/* As with nitro-cli, a failure prints nothing on standard output. */
static void run_program(const struct command *c, char *argv[], struct cli *cli)
{
	struct bs_error *e = &cli->err;
	struct bs_buf output = { .err = e };
	int status;

	if (c->opening != NULL)
		fprintf(stderr, "%s\n", c->opening);
	status = capture(argv, &output, e);
	if (c->lenient && status <= BS_INVALID && has_measurements(&output))
		status = BS_OK;
	else if (c->lenient && status == BS_OK)
		BS_FAIL(e, "--eif-path names an attestation document, not an enclave image");
	if (status > BS_TROUBLE)
		BS_FAIL_TROUBLE(e, "%s ended with status %d", c->program, status);
	if (!bs_failed(e))
		cli_set_status(cli, (enum bs_status)status);
	if (!bs_failed(e) && status == BS_OK) {
		if (c->closing != NULL)
			fprintf(stderr, "%s\n", c->closing);
		if (output.len > 0)
			fwrite(output.data, 1, output.len, stdout);
	}
	bs_buf_free(&output);
}

/* Each value is joined to its option, so none can pass for one. To nitro-cli, "-" is a file. */
static void translate(const struct command *c, const char *const values[], char *words[],
                      struct bs_error *e)
{
	size_t count = 0;

	for (size_t i = 0; i < MAX_OPTIONS; i++) {
		const struct option *o = &c->options[i];

		if (values[i] == NULL && o->required)
			BS_FAIL_TROUBLE(e, "%s needs --%s %s", c->name, o->name, o->arg);
		if (values[i] != NULL) {
			const bool path = strcmp(o->arg, "FILE") == 0 || strcmp(o->arg, "DIR") == 0;

			words[count++] =
				bs_format(e, "--%s=%s%s", o->name,
			                  path && values[i][0] == '-' ? "./" : "", values[i]);
		}
	}
	if (c->one_option && count != 1)
		BS_FAIL_TROUBLE(e, "%s needs either --%s or --%s", c->name, c->options[0].name,
		                c->options[1].name);
	if (c->mode != NULL)
		words[count] = bs_strdup(c->mode, e);
}

static int serve(const struct command *c, int argc, char *argv[])
{
	const char *values[MAX_OPTIONS] = { NULL };
	struct cli_option options[MAX_OPTIONS + 1] = { CLI_END };
	const struct cli_program program = { .name = NAME, .options = options, .max_operands = 1 };
	char *words[MAX_OPTIONS + 3] = { NULL };
	struct cli cli;

	for (size_t i = 0; i < MAX_OPTIONS && c->options[i].name != NULL; i++)
		options[i] = (struct cli_option)CLI_VALUE(c->options[i].name, c->options[i].arg,
		                                          &values[i], NULL);
	if (cli_start(&cli, &program, argc, argv)) {
		translate(c, values, words + 1, &cli.err);
		words[0] = find_linked(c->program) != NULL ? bs_strdup(c->program, &cli.err)
		                                           : find_file(c->program, &cli.err);
		if (!bs_failed(&cli.err))
			run_program(c, words, &cli);
	}
	for (size_t i = 0; i < BS_COUNT(words); i++)
		free(words[i]);
	return cli_finish(&cli);
}

static bool is_either(const char *word, const char *a, const char *b)
{
	return word != NULL && (strcmp(word, a) == 0 || strcmp(word, b) == 0);
}

/* Every option of our commands takes a value, which may look like anything. */
static bool asks_for_help(char *const words[])
{
	for (; *words != NULL; words++) {
		if (is_either(*words, "-h", "--help"))
			return true;
		if (strncmp(*words, "--", 2) == 0 && strchr(*words, '=') == NULL &&
		    words[1] != NULL)
			words++;
	}
	return false;
}

/* `e` may hold why the real one could not be run. */
static int answer_alone(const char *word, bool ours, const struct bs_error *e)
{
	const struct cli_option options[] = { CLI_END };
	const struct cli_program program = { .name = NAME, .options = options };
	struct cli cli;

	cli_start(&cli, &program, 0, (char *[]){ NULL });
	if (bs_error_merge(&cli.err, e) < 0)
		return cli_finish(&cli);
	if (word == NULL)
		BS_FAIL_TROUBLE(&cli.err, "missing command; try --help");
	else if (ours || is_either(word, "-h", "--help") || strcmp(word, "help") == 0)
		fputs(help, stdout);
	else if (is_either(word, "-V", "--version"))
		printf(NAME " (bootseal) %s\n", PACKAGE_VERSION);
	else
		BS_FAIL_TROUBLE(
			&cli.err,
			"'%s' needs AWS's nitro-cli, which is not in PATH; bootseal's stand-in "
			"serves only build-enclave, sign-eif, describe-eif and pcr",
			word);
	return cli_finish(&cli);
}

int main(int argc, char *argv[])
{
	const char *word = argc > 1 ? argv[1] : NULL;
	const struct command *command = NULL;
	struct bs_error e = { 0 };

	bs_own_name_set(argv[0]);
	for (size_t i = 0; i < BS_COUNT(commands) && word != NULL; i++)
		if (strcmp(word, commands[i].name) == 0)
			command = &commands[i];
	if (command != NULL && !asks_for_help(argv + 2))
		return serve(command, argc, argv);
	if (argc > 0)
		hand_over(argv, &e);
	return answer_alone(word, command != NULL, &e);
}
