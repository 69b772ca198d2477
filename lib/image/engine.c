#include "image/engine.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/files.h"
#include "core/memory.h"
#include "core/parse.h"
#include "core/process.h"

enum engine {
	DOCKER,
	PODMAN,
	SKOPEO,
};

static const char *const engines[] = { "docker", "podman", "skopeo" };

struct command {
	const char *words[16];
	size_t count;
};

static void add(struct command *command, const char *word)
{
	command->words[command->count++] = word;
}

static void add_option(struct command *command, const char *option, const char *value)
{
	if (value != NULL) {
		add(command, option);
		add(command, value);
	}
}

/* Our own standard output carries the result, so a tool's chatter goes to standard error. */
static int run(const struct command *command, int output, const char *uri, struct bs_error *e)
{
	const pid_t pid = bs_spawn(command->words, NULL, (const int[]){ -1, output, -1 }, e);
	const int status = pid < 0 ? -1 : bs_wait(pid, e);

	if (status > 0)
		return BS_FAIL_TROUBLE(e,
		                       "%s: %s %s failed with status %d; --engine chooses another "
		                       "tool, and an archive as SOURCE needs none",
		                       uri, command->words[0], command->words[1], status);
	return status;
}

static bool has_transport(const char *uri)
{
	static const char *const transports[] = {
		"containers-storage:", "dir:", "docker://",    "docker-archive:",
		"docker-daemon:",      "oci:", "oci-archive:",
	};

	for (size_t i = 0; i < BS_COUNT(transports); i++)
		if (strncmp(uri, transports[i], strlen(transports[i])) == 0)
			return true;
	return false;
}

static int parse_engine(const char *name, struct bs_error *e)
{
	return bs_parse_keyword("--engine", name, engines, BS_COUNT(engines), e);
}

int bs_engine_check(const struct bs_engine_request *request, struct bs_error *e)
{
	if (request->uri == NULL && (request->dir != NULL || request->engine != NULL))
		return BS_FAIL(e, "%s needs --docker-uri, which names the image",
		               request->dir != NULL ? "--docker-dir" : "--engine");
	/* The tools would take these for options. */
	if (request->uri != NULL && (request->uri[0] == '\0' || request->uri[0] == '-'))
		return BS_FAIL(e, "--docker-uri: '%s' is no image name", request->uri);
	if (request->dir != NULL && request->dir[0] == '-')
		return BS_FAIL(e, "--docker-dir: write ./%s for a directory of that name",
		               request->dir);
	return request->engine != NULL && parse_engine(request->engine, e) < 0 ? -1 : 0;
}

static int choose(const struct bs_engine_request *request, struct bs_error *e)
{
	if (request->engine != NULL)
		return parse_engine(request->engine, e);
	if (has_transport(request->uri) && bs_have_program(engines[SKOPEO]))
		return SKOPEO;
	for (int i = DOCKER; i <= SKOPEO; i++)
		if (bs_have_program(engines[i]))
			return i;
	return BS_FAIL_TROUBLE(e, "--docker-uri needs docker, podman or skopeo, and none is in "
	                          "PATH; give an image archive as SOURCE instead");
}

/* 1 if the engine has the image, for the platform that was asked for; else 0, or -1. */
static int is_local(const char *engine, const struct bs_engine_request *request, struct bs_error *e)
{
	const char *const argv[] = {
		engine,       "image", "inspect", "--format", "{{.Os}}/{{.Architecture}}",
		request->uri, NULL,
	};
	struct bs_buf output = { .err = e }, errors = { .err = e };
	const int status = bs_run(argv, NULL, (struct bs_span){ 0 }, 1 << 20, &output, &errors, e);
	const char *found = output.len > 0 ? (const char *)output.data : "";
	const bool fits = request->platform == NULL ||
	                  strncmp(request->platform, found, strcspn(found, "\n")) == 0;

	bs_buf_free(&output);
	bs_buf_free(&errors);
	return status < 0 ? -1 : status == 0 && fits;
}

static int export_with_engine(const char *engine, const struct bs_engine_request *request,
                              int archive, struct bs_error *e)
{
	const bool build = request->dir != NULL;
	const struct command save = { { engine, "save", request->uri }, 3 };
	struct command get = { { engine, build ? "build" : "pull" }, 2 };
	const int local = build ? 0 : is_local(engine, request, e);

	add_option(&get, "--platform", request->platform);
	if (build)
		add_option(&get, "--tag", request->uri);
	add(&get, build ? request->dir : request->uri);
	if (local < 0 || (local == 0 && run(&get, STDERR_FILENO, request->uri, e) < 0))
		return -1;
	return run(&save, archive, request->uri, e);
}

static int copy_with_skopeo(const struct bs_engine_request *request, const char *path,
                            struct bs_error *e)
{
	struct command copy = { { engines[SKOPEO], "copy", "--quiet" }, 3 };
	const char *transport = has_transport(request->uri) ? "" : "docker://";
	char *source = bs_format(e, "%s%s", transport, request->uri);
	char *target = bs_format(e, "oci-archive:%s", path);
	char *platform = request->platform == NULL ? NULL : bs_strdup(request->platform, e);
	char *rest = platform;

	add_option(&copy, "--override-os", strsep(&rest, "/"));
	add_option(&copy, "--override-arch", strsep(&rest, "/"));
	add_option(&copy, "--override-variant", strsep(&rest, "/"));
	add(&copy, source);
	add(&copy, target);
	if (!bs_failed(e))
		run(&copy, STDERR_FILENO, request->uri, e);
	free(source);
	free(target);
	free(platform);
	return bs_failed(e) ? -1 : 0;
}

/* The one scratch file that has a name, and the handlers that were there before ours. */
static char named_file[PATH_MAX];
static const int fatal_signals[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM };
static struct sigaction former_actions[BS_COUNT(fatal_signals)];

static void remove_named_file(void)
{
	unlink(named_file);
	for (size_t i = 0; i < BS_COUNT(fatal_signals); i++)
		sigaction(fatal_signals[i], &former_actions[i], NULL);
}

static void on_fatal_signal(int number)
{
	remove_named_file();
	raise(number);
}

static int make_named_file(struct bs_error *e)
{
	const struct sigaction action = { .sa_handler = on_fatal_signal };
	int fd;

	snprintf(named_file, sizeof(named_file), "%s/eif-build.XXXXXX", bs_scratch_dir());
	fd = mkostemp(named_file, O_CLOEXEC);
	if (fd < 0)
		return BS_FAIL_ERRNO(e, "cannot make a file in %s (TMPDIR)", bs_scratch_dir());
	for (size_t i = 0; i < BS_COUNT(fatal_signals); i++)
		if (sigaction(fatal_signals[i], NULL, &former_actions[i]) == 0 &&
		    former_actions[i].sa_handler != SIG_IGN)
			sigaction(fatal_signals[i], &action, NULL);
	return fd;
}

/*
 * skopeo needs a path, and that must be our own: it may delete its destination after a failure,
 * even if that is /dev/stdout.
 */
static int export_with_skopeo(const struct bs_engine_request *request, struct bs_error *e)
{
	int archive;

	if (request->dir != NULL)
		return BS_FAIL_TROUBLE(e,
		                       "--docker-dir needs docker or podman; skopeo cannot build");
	archive = make_named_file(e);
	if (archive < 0)
		return -1;
	close(archive);
	archive = -1;
	if (copy_with_skopeo(request, named_file, e) == 0 &&
	    (archive = open(named_file, O_RDONLY | O_CLOEXEC | O_NOFOLLOW)) < 0)
		BS_FAIL_ERRNO(e, "%s: cannot open what skopeo wrote", request->uri);
	remove_named_file();
	return archive;
}

int bs_engine_export(const struct bs_engine_request *request, struct bs_error *e)
{
	const int engine = choose(request, e);
	int archive;

	if (engine == SKOPEO)
		return export_with_skopeo(request, e);
	archive = engine < 0 ? -1 : bs_scratch_file(e);
	if (archive < 0 || export_with_engine(engines[engine], request, archive, e) == 0)
		return archive;
	close(archive);
	return -1;
}
