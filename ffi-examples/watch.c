/* Holds the policy of a mounted filesystem as data is written, until Ctrl-C or an unmount.
 *
 *   watch MOUNT
 */
#define _POSIX_C_SOURCE 200809L
#include <btrfs_zoned.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t interrupted;

static void interrupt(int number)
{
	interrupted = number;
}

static void show_event(void *context, const struct btrz_watch_event *event)
{
	fprintf(context, "%s\n", event->message);
	fflush(context);
}

int main(int argc, char **argv)
{
	struct sigaction action = { .sa_handler = interrupt };
	struct btrz_filesystem *filesystem = NULL;
	struct btrz_watcher *watcher = NULL;
	struct btrz_watch_step step = { 0 };
	const char *name = argv[1];
	int failed;

	if (argc != 2) {
		fputs("usage: watch MOUNT\n", stderr);
		return 2;
	}
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	failed = btrz_filesystem_find(&name, 1, 0, &filesystem) ||
		 btrz_watcher_new(filesystem, 0, BTRZ_WATCH_USUAL_PERCENT, &watcher);
	/* The handle would keep the filesystem from being unmounted. */
	btrz_filesystem_close(filesystem);
	while (!failed && !step.ended) {
		/* A program's own descriptors go here. */
		poll(NULL, 0, (int)step.next_in_ms);
		if (interrupted) {
			interrupted = 0;
			btrz_watcher_stop(watcher);
		}
		failed = btrz_watcher_step(watcher, show_event, stdout, &step, sizeof(step));
	}
	if (failed)
		fprintf(stderr, "%s\n", btrz_last_error());
	btrz_watcher_free(watcher);
	return failed != 0;
}
