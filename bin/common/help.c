#include "help.h"

#include <stdio.h>
#include <string.h>

#define WIDTH 80
#define HELP_COLUMN 26

bool cli_next_name(const char **names, char name[CLI_NAME_MAX])
{
	const size_t len = strcspn(*names, "|");

	snprintf(name, CLI_NAME_MAX, "%.*s", (int)len, *names);
	*names += len + ((*names)[len] == '|' ? 1 : 0);
	return len > 0;
}

/* Prints the words of `text` from `column` on, and returns the new column. */
static int print_words(const char *text, int column, int indent)
{
	while (*(text += strspn(text, " \n")) != '\0') {
		const int len = (int)strcspn(text, " \n");

		if (column > indent && column + 1 + len > WIDTH)
			column = printf("\n%*s", indent, "") - 1;
		column += printf("%s%.*s", column > indent ? " " : "", len, text);
		text += len;
	}
	return column;
}

static void print_usage(const struct cli_program *program)
{
	const char *label = "usage:", *line = program->usage;

	do {
		const int len = (int)strcspn(line, "\n");

		/* A line that starts with a space continues the one before. */
		printf("%6s %s %.*s\n", label, line[0] == ' ' ? "" : program->name, len, line);
		label = "";
		line += len + (line[len] == '\n' ? 1 : 0);
	} while (*line != '\0');
}

static void print_option(const struct cli_option *option)
{
	const char *names = option->names;
	char name[CLI_NAME_MAX];
	int column = printf("  ");

	while (cli_next_name(&names, name) && name[1] == '\0')
		column += printf("-%s%s", name, *names == '\0' ? "" : ", ");
	if (name[0] != '\0')
		column += printf("--%s", name);
	if (option->arg != NULL)
		column += printf(" %s", option->arg);
	if (column > HELP_COLUMN - 2)
		column = printf("\n") - 1;
	printf("%*s", HELP_COLUMN - column, "");
	print_words(option->help, HELP_COLUMN, HELP_COLUMN);
	putchar('\n');
}

/* Names every spelling that print_option has not shown. */
static int print_other_names(const struct cli_option *option, int column)
{
	const char *names = option->names;
	char name[CLI_NAME_MAX], word[CLI_NAME_MAX + 2];
	bool shown = option->help != NULL;

	while (cli_next_name(&names, name)) {
		snprintf(word, sizeof(word), "%s%s", name[1] == '\0' ? "-" : "--", name);
		if (!shown)
			column = print_words(word, column, 2);
		shown = shown && name[1] == '\0';
	}
	return column;
}

void cli_print_help(const struct cli_program *program)
{
	const struct cli_option *option;
	int column;

	print_usage(program);
	print_words(program->summary, 0, 0);
	printf("\n\n");
	for (option = program->options; option->names != NULL; option++)
		if (option->help != NULL)
			print_option(option);
	column = printf("Also, see %s(1):", program->name);
	for (option = program->options; option->names != NULL; option++)
		column = print_other_names(option, column);
	print_words("-h --help -V", column, 2);
	printf("\n\nExample:\n");
	for (const char *line = program->example; *line != '\0';) {
		const int len = (int)strcspn(line, "\n");

		printf("  %.*s\n", len, line);
		line += len + (line[len] == '\n' ? 1 : 0);
	}
}
