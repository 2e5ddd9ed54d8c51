/* Work for a power cut to interrupt, with a ledger of what the kernel has acknowledged. */
#include "helper.h"
#include <errno.h>
#include <fcntl.h>
#include <linux/btrfs.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FILES = 64, SNAPSHOTS = 2, LARGEST_FILE = 160 << 10, NAME_SIZE = 32 };

/* What must be found after a cut. */
enum promise { ANYTHING, PRESENT, ABSENT };

/* A file or a snapshot. Its serial number gives its name, and a file's content. */
struct entry {
	unsigned serial;
	enum promise promise, after_commit;
};

struct ledger {
	unsigned last_serial;
	struct entry files[FILES], snapshots[SNAPSHOTS], files_in_snapshot[SNAPSHOTS][FILES];
};

static struct ledger *ledger;
static int top;

static void need(bool succeeded, const char *what)
{
	if (!succeeded)
		fail("test-helper: %s: %s", what, strerror(errno));
}

static void open_both(const char *mount_point, const char *ledger_path)
{
	int file = open(ledger_path, O_RDWR | O_CREAT, 0600);

	need(file >= 0 && !ftruncate(file, sizeof(*ledger)), ledger_path);
	ledger = mmap(NULL, sizeof(*ledger), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	top = open(mount_point, O_RDONLY);
	need(ledger != MAP_FAILED && top >= 0, mount_point);
}

static char *name_of(const struct entry *entry, char *name)
{
	snprintf(name, NAME_SIZE, "n%u", entry->serial);
	return name;
}

/* Every other file is small enough to lie in its leaf. Returns the length. */
static ssize_t content_of(const struct entry *file, uint32_t *words)
{
	ssize_t length = 1 + file->serial * 2654435761u / 16 % (file->serial % 2 ? 2000 : LARGEST_FILE);

	for (ssize_t i = 0; i < (length + 3) / 4; i++)
		words[i] = file->serial << 16 ^ i;
	return length;
}

static void delete_file(struct entry *file)
{
	char name[NAME_SIZE];

	file->promise = ANYTHING;
	need(!unlinkat(top, name_of(file, name), 0) || errno == ENOENT, "unlink");
	file->after_commit = ABSENT;
}

/* Returns the new file, still open. */
static int replace_file(struct entry *file)
{
	static uint32_t words[LARGEST_FILE / 4];
	char name[NAME_SIZE];
	ssize_t length;
	int descriptor;

	delete_file(file);
	file->serial = ++ledger->last_serial;
	length = content_of(file, words);
	descriptor = openat(top, name_of(file, name), O_CREAT | O_EXCL | O_WRONLY, 0600);
	need(descriptor >= 0 && write(descriptor, words, length) == length, "write");
	file->after_commit = PRESENT;
	return descriptor;
}

static void fsync_new_file(struct entry *file)
{
	int descriptor = replace_file(file);

	need(!fsync(descriptor), "fsync");
	file->promise = PRESENT;
	close(descriptor);
}

static void commit(void)
{
	struct statvfs status;

	/* A filesystem that has turned read-only syncs without an error. */
	need(!syncfs(top) && !fstatvfs(top, &status) && !(status.f_flag & ST_RDONLY), "syncfs");
	for (int i = 0; i < FILES; i++)
		ledger->files[i].promise = ledger->files[i].after_commit;
}

static void replace_snapshot(int index)
{
	struct entry *snapshot = &ledger->snapshots[index];
	struct btrfs_ioctl_vol_args request = { .fd = top };

	snapshot->promise = ANYTHING;
	name_of(snapshot, request.name);
	need(!ioctl(top, BTRFS_IOC_SNAP_DESTROY, &request) || errno == ENOENT, "delete a snapshot");
	snapshot->serial = ++ledger->last_serial;
	name_of(snapshot, request.name);
	memcpy(ledger->files_in_snapshot[index], ledger->files, sizeof(ledger->files));
	need(!ioctl(top, BTRFS_IOC_SNAP_CREATE, &request), "snapshot");
	snapshot->promise = PRESENT;
}

static void keep_balancing(void)
{
	for (;;) {
		struct btrfs_ioctl_balance_args request = {
			.flags = random() % 2 ? BTRFS_BALANCE_DATA : BTRFS_BALANCE_METADATA | BTRFS_BALANCE_SYSTEM,
		};

		/* It may fail: the mount resumes the one that the last cut stopped. */
		ioctl(top, BTRFS_IOC_BALANCE_V2, &request);
		usleep(200000);
	}
}

static pid_t balancer;

static void stop_balancer(void)
{
	if (balancer > 0 && !kill(balancer, SIGKILL))
		waitpid(balancer, NULL, 0);
}

static void stop(int signal_number)
{
	stop_balancer();
	_exit(128 + signal_number);
}

/* Goes on until SIGTERM. The seed also decides whether balances run, and how rare commits are. */
void churn(char **arguments)
{
	int commit_period;

	open_both(arguments[0], arguments[1]);
	srandom(atoi(arguments[2]));
	commit_period = random() % 2 ? 8 : 40;
	if (random() % 3 == 0) {
		balancer = fork();
		need(balancer >= 0, "fork");
		if (!balancer)
			keep_balancing();
	}
	atexit(stop_balancer);
	signal(SIGTERM, stop);
	for (int i = 0; i < FILES; i++)
		ledger->files[i].after_commit = ledger->files[i].promise;
	for (;;) {
		struct entry *file = &ledger->files[random() % FILES];
		int step = random() % 8;

		if (step == 0)
			delete_file(file);
		else if (step < 3)
			close(replace_file(file));
		else
			fsync_new_file(file);
		if (random() % commit_period == 0)
			commit();
		if (random() % (3 * commit_period) == 0)
			replace_snapshot(random() % SNAPSHOTS);
	}
}

/* Returns how many files it has read back. */
static int verify_folder(int folder, const struct entry *files)
{
	static uint32_t expected[LARGEST_FILE / 4], found[LARGEST_FILE / 4 + 1];
	int count = 0;

	for (const struct entry *file = files; file < files + FILES; file++) {
		char name[NAME_SIZE];
		int descriptor = openat(folder, name_of(file, name), O_RDONLY);

		if (file->promise == ABSENT && descriptor >= 0)
			fail("test-helper: the deleted file %s is back", name);
		if (file->promise == PRESENT) {
			ssize_t length = content_of(file, expected);

			if (descriptor < 0)
				fail("test-helper: the acknowledged file %s of %u is lost%s: %s", name,
				     ledger->last_serial, folder == top ? "" : " in a snapshot", strerror(errno));
			if (read(descriptor, found, sizeof(found)) != length || memcmp(found, expected, length))
				fail("test-helper: the acknowledged file %s is wrong", name);
			count++;
		}
		if (descriptor >= 0)
			close(descriptor);
	}
	return count;
}

/* Prints how many acknowledged files there are, or fails if one is not as it was written. */
void verify_churn(char **arguments)
{
	int count;

	open_both(arguments[0], arguments[1]);
	count = verify_folder(top, ledger->files);
	for (int i = 0; i < SNAPSHOTS; i++) {
		char name[NAME_SIZE];
		int folder;

		if (ledger->snapshots[i].promise != PRESENT)
			continue;
		folder = openat(top, name_of(&ledger->snapshots[i], name), O_RDONLY);
		need(folder >= 0, name);
		count += verify_folder(folder, ledger->files_in_snapshot[i]);
	}
	printf("%d\n", count);
}
