/* Stores a policy on a mounted filesystem and enforces it. Ctrl-C stops it safely.
 *
 *   enforce MOUNT [DEVID OPTIONS]...      as in: enforce /mnt 1 role=metadata 2 role=data
 */
#include <btrfs_zoned.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

static volatile sig_atomic_t interrupted;

static void interrupt(int number)
{
	interrupted = number;
}

static int show_progress(void *context, uint64_t done, uint64_t total)
{
	fprintf(context, "\r%" PRIu64 " of %" PRIu64 " MiB ", done >> 20, total >> 20);
	return interrupted;
}

static void show_warning(void *context, const char *message)
{
	fprintf(context, "warning: %s\n", message);
}

int main(int argc, char **argv)
{
	struct btrz_filesystem *filesystem = NULL;
	struct btrz_moves *moves = NULL;
	struct btrz_moves_info info;
	struct btrz_move stuck;
	const char *name = argv[1];
	int failed;

	if (argc % 2) {
		fputs("usage: enforce MOUNT [DEVID OPTIONS]...\n", stderr);
		return 2;
	}
	signal(SIGINT, interrupt);
	failed = btrz_filesystem_find(&name, 1, 0, &filesystem);
	for (int i = 2; i < argc && !failed; i += 2) {
		struct btrz_policy_change change = { .devid = strtoull(argv[i], NULL, 10), .options = argv[i + 1] };

		failed = btrz_filesystem_set_policy(filesystem, &change, 1, sizeof(change), show_warning, stderr);
	}
	failed = failed || btrz_enforce(filesystem, BTRZ_ENFORCE_WRITE, 0, show_progress, stderr, &moves) ||
		 btrz_moves_get_info(moves, &info, sizeof(info));
	if (failed) {
		fprintf(stderr, "%s\n", btrz_last_error());
	} else {
		printf("%s after %" PRIu64 " moves\n", info.cancelled ? "stopped" : "done", info.move_count);
		for (size_t i = 0; btrz_moves_get_stuck(moves, i, &stuck, sizeof(stuck)) == 0; i++)
			printf("chunk %" PRIu64 " stays: %s\n", stuck.logical, stuck.message);
	}
	btrz_moves_free(moves);
	btrz_filesystem_close(filesystem);
	return failed != 0;
}
