#include "helper.h"

static const struct {
	const char *name, *arguments;
	int min_count;
	void (*run)(char **arguments);
} commands[] = {
	{ "kernel-has", "BEHAVIOUR [VERSION]", 1, kernel_has },
	{ "kernel-behaviours", "[VERSION]", 0, kernel_behaviours },
	{ "follow", "DEVICE MOUNT-POINT GENERATION-FILE STATE", 4, follow_kernel },
	{ "relabel", "DEVICE LABEL COUNT", 3, relabel },
	{ "flip-bit", "DEVICE FIELD-OFFSET BIT", 3, flip_bit },
	{ "miscount", "DEVICE GROUP-ADDRESS USED", 3, miscount },
	{ "mend", "DEVICE...", 1, mend },
	{ "will-mount", "KERNEL-VERSION DEVICE", 2, will_mount },
	{ "set-policy", "DEVICE OPTIONS", 2, set_policy },
	{ "append-blank", "DEVICE COUNT", 2, append_blank },
	{ "fail-zone", "IMAGE OFFSET read-only|offline", 3, fail_zone },
	{ "scatter", "FOLDER COUNT PERIOD", 3, scatter },
	{ "fill", "FOLDER PREFIX COUNT KIB...", 4, fill },
	{ "fill-metadata", "FOLDER PREFIX COUNT", 3, fill_metadata },
	{ "stream", "FOLDER PREFIX MIB FILE-MIB MIB-PER-SECOND", 5, stream },
	{ "age", "MOUNT-POINT SEED PEAK-MIB KEPT-MIB", 4, age },
	{ "sum-files", "FOLDER", 1, sum_files },
	{ "churn", "MOUNT-POINT LEDGER SEED", 3, churn },
	{ "verify-churn", "MOUNT-POINT LEDGER", 2, verify_churn },
	{ "policy", "all|audit|check|clear|forecast|spread|until-30-percent|BYTES-TO-RECLAIM MOUNT", 2, policy_call },
	{ "dump", "DEVICE...", 1, dump_volume },
	{ "pointers", "DEVICE...", 1, print_pointers },
	{ "predict", "COMMAND DEVICE...", 2, predict },
};

void must(int status)
{
	if (status < 0)
		fail("test-helper: %s", btrz_last_error());
}

struct btrz_device *open_device(const char *path, uint32_t flags)
{
	struct btrz_device *device;

	must(btrz_device_open(path, flags, &device));
	return device;
}

int main(int argc, char **argv)
{
	size_t count = sizeof(commands) / sizeof(*commands);

	for (size_t i = 0; i < count; i++) {
		if (argc - 2 >= commands[i].min_count && !strcmp(argv[1], commands[i].name)) {
			commands[i].run(argv + 2);
			return 0;
		}
	}
	for (size_t i = 0; i < count; i++)
		fprintf(stderr, "usage: test-helper %s %s\n", commands[i].name, commands[i].arguments);
	return 2;
}
