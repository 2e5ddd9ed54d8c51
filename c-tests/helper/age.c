/* Filling a mounted filesystem as years of use would. Files are preallocated, with a few real bytes. */
#include "helper.h"
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <linux/btrfs.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { KIB = 1 << 10, MIB = 1 << 20, BLOCK = 4 * KIB, MAX_FILES = 1 << 16 };

static int open_folder(const char *path)
{
	int folder = open(path, O_RDONLY | O_DIRECTORY);

	if (folder < 0)
		fail("test-helper: cannot open %s", path);
	return folder;
}

static void commit(int folder)
{
	if (syncfs(folder))
		fail("test-helper: cannot sync");
}

/* False if there is no room. The first `real` bytes are random, and at most a block. */
static bool make_file(int folder, const char *name, off_t size, size_t real)
{
	int file = openat(folder, name, O_CREAT | O_EXCL | O_WRONLY, 0600);
	long head[BLOCK / sizeof(long)];
	bool made;

	for (size_t i = 0; i < real / sizeof(*head); i++)
		head[i] = random();
	made = file >= 0 && !fallocate(file, 0, 0, size) && write(file, head, real) >= 0;
	if (!made && errno != ENOSPC)
		fail("test-helper: cannot make %s: %s", name, strerror(errno));
	if (file >= 0)
		close(file);
	if (!made)
		unlinkat(folder, name, 0);
	return made;
}

/* Makes PREFIX1 to PREFIXCOUNT with the sizes in turn, or as many as fit. */
void fill(char **arguments)
{
	int folder = open_folder(arguments[0]), count = atoi(arguments[2]);
	char **size = arguments + 3, name[256];

	for (int number = 1; number <= count; number++) {
		snprintf(name, sizeof(name), "%s%d", arguments[1], number);
		if (!make_file(folder, name, (off_t)atol(*size) * KIB, BLOCK))
			break;
		size = size[1] ? size + 1 : arguments + 3;
	}
	commit(folder);
}

/* Makes up to COUNT empty files with an attribute that fills a quarter of a leaf. */
void fill_metadata(char **arguments)
{
	int folder = open_folder(arguments[0]), count = atoi(arguments[2]);
	char name[256], value[3500] = { 0 };
	bool made = true;

	for (int number = 1; number <= count && made; number++) {
		int file;

		snprintf(name, sizeof(name), "%s%d", arguments[1], number);
		file = openat(folder, name, O_CREAT | O_EXCL | O_WRONLY, 0600);
		made = file >= 0 && !fsetxattr(file, "user.filler", value, sizeof(value), 0);
		if (!made && errno != ENOSPC)
			fail("test-helper: cannot make %s: %s", name, strerror(errno));
		if (file >= 0)
			close(file);
	}
	commit(folder);
}

struct history {
	int folder, count;
	off_t live;
	struct {
		off_t size;
		bool deleted, shared;
	} files[MAX_FILES];
};

static long between(long least, long most)
{
	return least + random() % (most - least + 1);
}

static const char *name_of(int number)
{
	static char name[32];

	snprintf(name, sizeof(name), "keep%d", number);
	return name;
}

/* The kernel's size classes end at 128 KiB and at 8 MiB. */
static off_t random_size(long largest_mib)
{
	long dice = between(1, 100);

	if (dice <= 70)
		return between(1, 128 * KIB / BLOCK) * BLOCK;
	if (dice <= 94)
		return between(128 * KIB / BLOCK + 1, 8 * MIB / BLOCK) * BLOCK;
	return between(9, largest_mib) * MIB;
}

static void reflink(struct history *history, int number)
{
	int from = openat(history->folder, name_of(number), O_RDONLY), to;
	char name[48];

	snprintf(name, sizeof(name), "%s.link", name_of(number));
	to = openat(history->folder, name, O_CREAT | O_WRONLY, 0600);
	history->files[number].shared = to >= 0 && !ioctl(to, FICLONE, from);
	if (!history->files[number].shared && errno != ENOSPC)
		fail("test-helper: cannot make %s: %s", name, strerror(errno));
	close(from);
	close(to);
}

static void snapshot(struct history *history)
{
	struct btrfs_ioctl_vol_args request = { .fd = history->folder };

	snprintf(request.name, sizeof(request.name), "snapshot%d", history->count);
	if (ioctl(history->folder, BTRFS_IOC_SNAP_CREATE, &request) && errno != ENOSPC && errno != EEXIST)
		fail("test-helper: cannot make a snapshot: %s", strerror(errno));
	for (int number = 0; number < history->count; number++)
		history->files[number].shared = true;
}

static void grow_to(struct history *history, off_t bytes, long largest_mib)
{
	for (int misses = 0; history->live < bytes && misses < 3 && history->count < MAX_FILES;) {
		int number = history->count;
		off_t size = random_size(largest_mib);
		bool is_real = between(1, 4) == 1, is_linked = between(1, 16) == 1;

		if (!make_file(history->folder, name_of(number), size, is_real ? BLOCK : 0)) {
			misses++;
			continue;
		}
		history->files[history->count++].size = size;
		history->live += size;
		if (is_linked)
			reflink(history, number);
	}
}

/* Deleting a shared file frees nothing. */
static void shrink_to(struct history *history, off_t bytes)
{
	for (int tries = 0; history->live > bytes && tries < 8 * history->count; tries++) {
		int number = (int)between(0, history->count - 1);

		if (history->files[number].deleted)
			continue;
		if (unlinkat(history->folder, name_of(number), 0))
			fail("test-helper: cannot delete %s: %s", name_of(number), strerror(errno));
		history->files[number].deleted = true;
		if (!history->files[number].shared)
			history->live -= history->files[number].size;
	}
	commit(history->folder);
}

/* Twice fills it to PEAK, or until it is full, and deletes files down to KEPT. */
void age(char **arguments)
{
	static struct history history;
	off_t peak = (off_t)atol(arguments[2]) * MIB, kept = (off_t)atol(arguments[3]) * MIB;
	long largest_mib;

	srandom((unsigned)atol(arguments[1]));
	largest_mib = 16 << between(0, 3);
	history.folder = open_folder(arguments[0]);
	for (long left = between(0, 2); left > 0; left--) {
		grow_to(&history, kept / 4 / left, largest_mib);
		snapshot(&history);
	}
	for (int round = 0; round < 2; round++) {
		grow_to(&history, peak, largest_mib);
		shrink_to(&history, kept);
	}
}

static int print_sum(const char *path, const struct stat *status, int type, struct FTW *place)
{
	static unsigned char block[BLOCK];
	uint64_t sum = 0;
	off_t offset = 0;
	int file;

	if (type != FTW_F || strncmp(path + place->base, "keep", 4))
		return 0;
	file = open(path, O_RDONLY);
	posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM);
	while ((offset = lseek(file, offset, SEEK_DATA)) >= 0) {
		ssize_t count = pread(file, block, sizeof(block), offset);

		if (count <= 0)
			fail("test-helper: cannot read %s", path);
		/* Zeros add nothing, so it does not matter whether a kernel calls them data. */
		for (ssize_t i = 0; i < count; i++, offset++)
			sum += block[i] * (((uint64_t)offset + 1) * UINT64_C(0x9e3779b97f4a7c15) >> 16);
	}
	if (errno != ENXIO)
		fail("test-helper: cannot search %s: %s", path, strerror(errno));
	printf("%s %jd %" PRIx64 "\n", path, (intmax_t)status->st_size, sum);
	return close(file);
}

/* The size and a checksum of each file keep*, without reading what was never written. */
void sum_files(char **arguments)
{
	if (nftw(arguments[0], print_sum, 16, FTW_PHYS))
		fail("test-helper: cannot walk %s", arguments[0]);
}
