#include "engine.h"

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

int engine_check(const struct engine_request *request, struct bs_error *e)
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

static int choose(const struct engine_request *request, struct bs_error *e)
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
static int is_local(const char *engine, const struct engine_request *request, struct bs_error *e)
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

static int export_with_engine(const char *engine, const struct engine_request *request, int archive,
                              struct bs_error *e)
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

static int export_with_skopeo(const struct engine_request *request, int archive, struct bs_error *e)
{
	struct command copy = { { engines[SKOPEO], "copy", "--quiet" }, 3 };
	char *source, *platform, *rest;

	if (request->dir != NULL)
		return BS_FAIL_TROUBLE(e,
		                       "--docker-dir needs docker or podman; skopeo cannot build");
	source = bs_format(e, "%s%s", has_transport(request->uri) ? "" : "docker://", request->uri);
	rest = platform = request->platform == NULL ? NULL : bs_strdup(request->platform, e);
	add_option(&copy, "--override-os", strsep(&rest, "/"));
	add_option(&copy, "--override-arch", strsep(&rest, "/"));
	add_option(&copy, "--override-variant", strsep(&rest, "/"));
	add(&copy, source);
	add(&copy, "oci-archive:/dev/stdout");
	if (!bs_failed(e))
		run(&copy, archive, request->uri, e);
	free(source);
	free(platform);
	return bs_failed(e) ? -1 : 0;
}

int engine_export(const struct engine_request *request, struct bs_error *e)
{
	const int engine = choose(request, e);
	const int archive = engine < 0 ? -1 : bs_scratch_file(e);

	if (archive < 0)
		return -1;
	if ((engine == SKOPEO ? export_with_skopeo(request, archive, e)
	                      : export_with_engine(engines[engine], request, archive, e)) == 0)
		return archive;
	close(archive);
	return -1;
}
