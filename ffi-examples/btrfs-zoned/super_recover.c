/* btrfs-zoned super recover */
#include "cli.h"
#include <stdlib.h>

struct outcome {
	const char *path;
	bool json, write, begun;
	struct btrz_recovery result;
};

/* The library tells what it skipped only once it has succeeded. */
static void begin(struct outcome *outcome)
{
	clear_progress();
	if (outcome->json && !outcome->begun) {
		json_open(NULL, '{');
		json_string("device", outcome->path);
		json_open("skipped", '[');
	}
	outcome->begun = true;
}

static int show_skipped(void *context, const struct btrz_entry *run)
{
	struct outcome *outcome = context;

	begin(outcome);
	if (outcome->json) {
		json_open(NULL, '{');
		json_number("mirror", run->mirror);
		json_number("offset", run->offset);
		json_number("slots", run->slots);
		json_string("reason", run->fault);
		json_close('}');
		return 0;
	}
	if (run->slots)
		printf("Skipped %s at %" PRIu64 " in mirror %" PRIu32 ": ",
		       count_text(run->slots, "slot").s, run->offset, run->mirror);
	print_text(stdout, run->fault);
	putchar('\n');
	return 0;
}

static void json_mirrors(const char *key, uint32_t set)
{
	json_open(key, '[');
	for (uint32_t i = 0; i < BTRZ_MIRROR_COUNT; i++)
		if (set & 1u << i)
			json_number(NULL, i);
	json_close(']');
}

static void print_json(const struct outcome *outcome)
{
	const struct btrz_recovery *result = &outcome->result;

	json_close(']');
	json_number("generation", result->generation);
	json_number("mirror", result->mirror);
	json_number("offset", result->offset);
	json_bool("healthy", !result->repairs && !result->dead_mirrors);
	json_mirrors("repairs", result->repairs);
	json_mirrors("dead_mirrors", result->dead_mirrors);
	json_bool("written", outcome->write && result->repairs);
	json_bool("log_is_gone", result->log_is_gone);
	json_close('}');
}

static void print_outcome(const struct outcome *outcome)
{
	const struct btrz_recovery *result = &outcome->result;

	printf("The newest valid superblock is generation %" PRIu64 ", at %" PRIu64
	       " in mirror %" PRIu32 ".\n",
	       result->generation, result->offset, result->mirror);
	for (uint32_t i = 0; i < BTRZ_MIRROR_COUNT; i++)
		if (result->dead_mirrors & 1u << i)
			printf("Mirror %" PRIu32 " has a dead zone, which the kernel cannot commit to: "
			       "mount read-only, and copy the files off.\n", i);
	if (!result->repairs) {
		puts(result->dead_mirrors ? "Nothing was written." : "The ring is healthy. Nothing was written.");
		return;
	}
	puts("Its chunk tree and root tree are on the disk.");
	for (uint32_t i = 0; i < BTRZ_MIRROR_COUNT; i++)
		if (result->repairs & 1u << i)
			printf("%s mirror %" PRIu32 ".\n", outcome->write ? "Repaired" : "Would repair", i);
	if (result->log_is_gone)
		puts("Its fsync log is gone: run \"btrfs rescue zero-log\" before mounting.");
	if (!outcome->write)
		puts("Nothing was written. Run again with --write to repair.");
}

static int run(int argc, char **argv)
{
	static const struct option options[] = {
		{ "write", no_argument, NULL, 'w' }, JSON_OPTION, HELP_OPTION, END_OPTIONS,
	};
	struct outcome outcome = { 0 };
	struct btrz_device **devices;
	int option, count;

	while ((option = next_option(argc, argv, options)) != -1)
		*(option == 'w' ? &outcome.write : &outcome.json) = true;
	count = argc - optind;
	if (count < 1)
		die(EXIT_USAGE, "no DEVICE given");
	outcome.path = argv[optind];
	devices = must_have(calloc((size_t)count, sizeof(*devices)));
	for (int i = 0; i < count; i++)
		must(btrz_device_open(argv[optind + i], i == 0 && outcome.write ? BTRZ_OPEN_WRITE : 0,
				      &devices[i]));
	must(btrz_ring_recover(devices[0], (const struct btrz_device *const *)devices + 1,
			       (size_t)count - 1, outcome.write ? BTRZ_RECOVER_WRITE : 0, show_skipped,
			       show_progress, &outcome, &outcome.result, sizeof(outcome.result)));
	begin(&outcome);
	(outcome.json ? print_json : print_outcome)(&outcome);
	for (int i = 0; i < count; i++)
		btrz_device_close(devices[i]);
	free(devices);
	return 0;
}

const struct command super_recover_command = {
	.name = "super recover",
	.arguments = "[--write] [--json] DEVICE [OTHER-DEVICE...]",
	.summary = "repair a damaged ring from its newest valid entry",
	.help = "Finds the newest valid superblock on DEVICE, checks that its trees are still there,\n"
		"and says what it would do. OTHER-DEVICEs are further devices of the filesystem, for\n"
		"when the trees lie there; they are only read.\n\n"
		"  --write  append the superblock to each damaged mirror; DEVICE must not be mounted\n"
		"  --json   print JSON\n",
	.run = run,
};
