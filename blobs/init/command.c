/* Starts the command as a container runtime would. All of this runs in the command's process. */
#include "init.h"

#define DEFAULT_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

/* The statuses of a shell. */
enum {
	CANNOT_RUN = 126,
	NOT_FOUND = 127,
};

/* The value of the variable whose entry starts with `prefix`, which is added if it is missing. */
static const char *variable(char **env, const char *prefix, const char *otherwise)
{
	for (; *env != NULL; env++)
		if (after(*env, prefix) != NULL)
			return after(*env, prefix);
	*env = JOIN(prefix, otherwise);
	return otherwise;
}

static const char *home_of(long uid)
{
	char *table = read_file("/etc/passwd"), *line;

	while ((line = next_field(&table, '\n')) != NULL) {
		const char *field[6];

		for (unsigned i = 0; i < COUNT(field); i++)
			field[i] = next_field(&line, ':');
		if (field[5] != NULL && field[5][0] != '\0' && parse_id(field[2]) == uid)
			return field[5];
	}
	return "/";
}

/* Makes what is missing of the path, as Docker does. */
static void enter_workdir(char *path)
{
	for (char *c = path + 1; *c != '\0'; c++)
		if (*c == '/') {
			*c = '\0';
			SYS(SYS_MKDIRAT, AT_FDCWD, path, 0755);
			*c = '/';
		}
	SYS(SYS_MKDIRAT, AT_FDCWD, path, 0755);
	must(SYS(SYS_CHDIR, path), "enter the working directory", path);
}

/* The console becomes the user's, or opening /dev/stdout would be refused. */
static void become_user(const unsigned *ids, long count)
{
	SYS(SYS_FCHOWN, 1, ids[0], -1);
	must(SYS(SYS_SETGROUPS, count - 1, ids + 1), "set", "the groups");
	must(SYS(SYS_SETGID, ids[1]), "become group", decimal(ids[1]));
	must(SYS(SYS_SETUID, ids[0]), "become user", decimal(ids[0]));
}

/* Returns only if there is no such file, or if the user may not execute it. */
static long try_program(const char *path, const struct command *command)
{
	long result = SYS(SYS_EXECVE, path, command->argv, command->env);

	if (result == -ENOENT && SYS(SYS_FACCESSAT, AT_FDCWD, path) == 0)
		FAIL_WITH(NOT_FOUND, "cannot run ", path,
		          ": the image lacks its interpreter (the #! line, or the dynamic loader)");
	if (result == -ENOEXEC)
		FAIL_WITH(CANNOT_RUN, "cannot run ", path,
		          ": it is built for another architecture, or is a script without #!");
	if (result != -ENOENT && result != -ENOTDIR && result != -EACCES)
		FAIL_WITH(CANNOT_RUN, "cannot run ", path, ": ", error_text(result));
	return result;
}

_Noreturn static void refuse_denied(const char *path)
{
	FAIL_WITH(CANNOT_RUN, "cannot run ", path,
	          ": permission denied; it must be a file that the user may execute");
}

_Noreturn static void execute(const struct command *command, const char *search)
{
	const char *name = command->argv[0], *denied = NULL;
	char *cursor = JOIN(search), *dir;

	for (const char *c = name; *c != '\0'; c++)
		if (*c == '/') {
			if (try_program(name, command) == -EACCES)
				refuse_denied(name);
			FAIL_WITH(NOT_FOUND, "command not found: ", name, " is not in the image");
		}
	while ((dir = next_field(&cursor, ':')) != NULL) {
		const char *path = JOIN(*dir == '\0' ? "." : dir, "/", name);

		if (try_program(path, command) == -EACCES && denied == NULL)
			denied = path;
	}
	if (denied != NULL)
		refuse_denied(denied);
	FAIL_WITH(NOT_FOUND, "command not found: ", name, " is not in PATH (", search, ")");
}

_Noreturn void run_command(struct command *command)
{
	const char *search = variable(command->env, "PATH=", DEFAULT_PATH);

	variable(command->env, "HOME=", home_of(command->id_count > 0 ? command->ids[0] : 0));
	SYS(SYS_SETSID);
	if (command->workdir != NULL)
		enter_workdir(command->workdir);
	if (command->id_count > 0)
		become_user(command->ids, command->id_count);
	execute(command, search);
}
