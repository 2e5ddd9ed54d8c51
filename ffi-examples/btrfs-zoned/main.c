/* btrfs-zoned: finding the subcommand, and help. */
#include "cli.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static const struct command *const commands[] = {
	&image_create_command,	&report_command, &super_show_command, &super_history_command,
	&super_recover_command, &plan_command,	 &audit_command,      NULL,
};

static const struct command *running;

static void print_overview(void)
{
	puts("Usage: btrfs-zoned COMMAND [OPTIONS] ARGUMENTS\n"
	     "Inspects, plans and repairs btrfs on zoned drives.\n");
	for (size_t i = 0; commands[i]; i++)
		printf("  %-14s %s\n", commands[i]->name, commands[i]->summary);
	puts("\nEach command has --help. See also --version and btrfs-zoned(8).");
}

int next_option(int argc, char **argv, const struct option *options)
{
	int option = getopt_long(argc, argv, ":h", options, NULL);

	if (option == 'h') {
		printf("Usage: btrfs-zoned %s %s\n\n%s", running->name, running->arguments,
		       running->help);
		exit(0);
	}
	if (option == ':')
		die(EXIT_USAGE, "%s needs a value", argv[optind - 1]);
	if (option == '?') {
		char letter[] = { '-', (char)optopt, '\0' };
		bool is_long = strncmp(argv[optind - 1], "--", 2) == 0;

		die(EXIT_USAGE, "unknown option %s; see btrfs-zoned %s --help",
		    is_long ? argv[optind - 1] : letter, running->name);
	}
	return option;
}

const char *only_argument(int argc, char **argv, const char *name)
{
	if (optind != argc - 1)
		die(EXIT_USAGE, "%s takes one %s; see btrfs-zoned %s --help", running->name, name,
		    running->name);
	return argv[optind];
}

static bool is_help(const char *word)
{
	return !strcmp(word, "--help") || !strcmp(word, "-h") || !strcmp(word, "help");
}

static int dispatch(int argc, char **argv)
{
	char valid[64] = "";

	if (argc < 2)
		return complain(EXIT_USAGE, "no command given; see btrfs-zoned --help");
	if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V")) {
		printf("btrfs-zoned %s\n", btrz_version());
		return 0;
	}
	for (size_t i = 0; (running = commands[i]); i++) {
		size_t length = strcspn(running->name, " ");
		const char *second = running->name + length;

		if (strlen(argv[1]) != length || strncmp(argv[1], running->name, length))
			continue;
		if (!*second)
			return running->run(argc - 1, argv + 1);
		if (argc > 2 && !strcmp(argv[2], second + 1))
			return running->run(argc - 2, argv + 2);
		strcat(strcat(valid, *valid ? "," : ""), second);
	}
	if (is_help(argv[1]) || (*valid && argc > 2 && is_help(argv[2]))) {
		print_overview();
		return 0;
	}
	if (*valid)
		return complain(EXIT_USAGE, "%s must be followed by one of:%s", argv[1], valid);
	return complain(EXIT_USAGE, "unknown command \"%s\"; see btrfs-zoned --help", argv[1]);
}

int main(int argc, char **argv)
{
	int status = dispatch(argc, argv);

	if ((fflush(stdout) || ferror(stdout)) && status != EXIT_FAILED)
		return complain(EXIT_FAILED, "cannot write the output: %s", strerror(errno));
	return status;
}
