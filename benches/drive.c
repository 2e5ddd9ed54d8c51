/*
 * The library beside bare system calls and libzbd, on a zoned device that it ERASES.
 *
 *   bench-drive compare DEVICE     times each pair in alternating rounds
 *   bench-drive once WORK DEVICE   does WORK once between two getppid calls, for strace
 */
#define _GNU_SOURCE
#include <btrfs_zoned.h>
#include <btrfs_zoned_compat.h>
#include <fcntl.h>
#include <libzbd/zbd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

enum { ROUNDS = 31 };

static struct btrz_device *shared, *exclusive;
static struct btrz_geometry geometry;
static _Alignas(4096) uint8_t super[BTRZ_SUPER_SIZE];
static void *zones;
static int bare_fd, zbd_fd;
static off_t bare_pointer;

static void check(int failed, const char *what)
{
	if (failed) {
		fprintf(stderr, "bench-drive: %s failed: %s\n", what, btrz_last_error());
		exit(1);
	}
}

static void read_shared(void)
{
	check(btrz_ring_read(shared, 0, super, sizeof(super), 0), "read");
}

static void read_exclusive(void)
{
	check(btrz_ring_read(exclusive, 0, super, sizeof(super), 0), "read");
}

static void read_unverified(void)
{
	check(btrz_ring_read(exclusive, 0, super, sizeof(super), BTRZ_SUPER_RAW), "read");
}

static void read_bare(void)
{
	check(pread(bare_fd, super, sizeof(super), 0) != sizeof(super), "pread");
}

static void append(void)
{
	check(btrz_ring_append(exclusive, 0, super, sizeof(super), 0), "append");
}

static void append_bare(void)
{
	struct iovec vector = { super, sizeof(super) };

	check(fdatasync(bare_fd) || pwritev2(bare_fd, &vector, 1, bare_pointer, RWF_DSYNC) < 0, "pwritev2");
	bare_pointer += sizeof(super);
}

static void compat_read(void)
{
	check(sbread(bare_fd, super, 64 << 10) != sizeof(super), "sbread");
}

static void compat_write(void)
{
	check(sbwrite(bare_fd, super, 64 << 10) != sizeof(super), "sbwrite");
}

static void zone_append(void)
{
	uint64_t offset;

	check(btrz_device_append(exclusive, 3 * geometry.zone_size, super, sizeof(super), 0, &offset), "zone append");
}

static void write_bare(void)
{
	check(pwrite(bare_fd, super, sizeof(super), bare_pointer) < 0, "pwrite");
	bare_pointer += sizeof(super);
}

static void report(void)
{
	size_t count;

	check(btrz_device_report_zones(shared, 0, zones, geometry.zone_count, sizeof(struct btrz_zone), &count) ||
		      count != geometry.zone_count, "report");
}

static void report_libzbd(void)
{
	unsigned int count = (unsigned int)geometry.zone_count;

	check(zbd_report_zones(zbd_fd, 0, 0, ZBD_RO_ALL, zones, &count) || count != geometry.zone_count,
	      "zbd_report_zones");
}

static void reset(void)
{
	check(btrz_device_reset_zones(exclusive, 0, geometry.size, 0, NULL, NULL), "reset");
}

static double seconds_each(void (*work)(void), int repeats)
{
	struct timespec start, end;

	clock_gettime(CLOCK_MONOTONIC, &start);
	for (int i = 0; i < repeats; i++)
		work();
	clock_gettime(CLOCK_MONOTONIC, &end);
	return ((double)(end.tv_sec - start.tv_sec) + (double)(end.tv_nsec - start.tv_nsec) / 1e9) / repeats;
}

static int by_value(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values)
{
	qsort(values, ROUNDS, sizeof(*values), by_value);
	return values[ROUNDS / 2];
}

static void race(const char *title, void (*ours)(void), void (*theirs)(void), int repeats)
{
	double our_times[ROUNDS], their_times[ROUNDS], ratios[ROUNDS];

	for (int round = 0; round < ROUNDS; round++) {
		our_times[round] = seconds_each(ours, repeats);
		their_times[round] = seconds_each(theirs, repeats);
		ratios[round] = our_times[round] / their_times[round];
	}
	printf("%-44s %9.1f us / %9.1f us  ratio %.2f\n", title, median(our_times) * 1e6,
	       median(their_times) * 1e6, median(ratios));
}

static void compare(const char *path)
{
	struct zbd_info about;

	reset();
	check(btrz_super_init(super, sizeof(super), (const uint8_t *)"0123456789abcdef", 0), "init");
	append();
	zbd_fd = zbd_open(path, O_RDONLY, &about);
	zones = calloc(geometry.zone_count, sizeof(struct zbd_zone) + sizeof(struct btrz_zone));
	check(zbd_fd < 0 || !zones, "setting up");
	bare_pointer = (off_t)(2 * geometry.zone_size);
	race("read, exclusive handle / bare pread", read_exclusive, read_bare, 300);
	race("the same without the checksum / bare pread", read_unverified, read_bare, 300);
	race("read, shared handle / bare pread", read_shared, read_bare, 300);
	race("append / bare flush and write", append, append_bare, 100);
	race("zone append / bare write", zone_append, write_bare, 100);
	race("report all zones / libzbd", report, report_libzbd, 3);
}

static void once(const char *name)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} works[] = {
		{ "read-shared", read_shared }, { "read-exclusive", read_exclusive },
		{ "append", append },		{ "reset", reset },
		{ "sbread", compat_read },	{ "sbwrite", compat_write },
		{ "zone-append", zone_append },
	};

	for (size_t i = 0; i < sizeof(works) / sizeof(*works); i++) {
		if (strcmp(name, works[i].name))
			continue;
		/* A handle's first append also checks what the device holds. */
		if (works[i].run != reset && works[i].run != zone_append)
			read_exclusive();
		if (works[i].run != reset)
			works[i].run();
		getppid();
		works[i].run();
		getppid();
		return;
	}
	check(1, name);
}

int main(int argc, char **argv)
{
	const char *path = argv[argc - 1];

	if (argc < 3 || strcmp(argv[1], argc == 3 ? "compare" : "once")) {
		fputs("usage: bench-drive compare DEVICE | once WORK DEVICE; it ERASES the device\n", stderr);
		return 2;
	}
	check(btrz_device_open(path, 0, &shared) || btrz_device_open(path, BTRZ_OPEN_WRITE, &exclusive) ||
		      btrz_device_get_geometry(shared, &geometry, sizeof(geometry)), "open");
	bare_fd = open(path, O_RDWR | O_DIRECT);
	check(bare_fd < 0, "open");
	if (argc == 3)
		compare(path);
	else
		once(argv[2]);
	return 0;
}
