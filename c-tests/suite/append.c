/* Zone append. */
#include "harness.h"
#include <fcntl.h>
#include <linux/blkzoned.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define ZONE (drive.geometry.zone_size)
/* BLKREPORTZONEV2 and BLK_ZONE_REP_CACHED, which older headers lack. */
#define REPORT_V2 _IOWR(0x12, 142, struct blk_zone_report)
#define FROM_CACHE (1U << 31)

enum { THREADS = 8, CALLS = 6, WORDS = SLOT / sizeof(uint32_t) };

static struct call {
	uint64_t blocks, offset;
} calls[THREADS][CALLS];
static pthread_barrier_t start;

static uint32_t tag(const struct call *call, uint64_t word)
{
	return (uint32_t)((call - calls[0]) << 24 | word);
}

static void *append_tagged(void *own)
{
	pthread_barrier_wait(&start);
	for (struct call *call = own; call < (struct call *)own + CALLS; call++) {
		uint32_t *words = malloc(call->blocks * SLOT);

		for (uint64_t i = 0; i < call->blocks * WORDS; i++)
			words[i] = tag(call, i);
		OK(btrz_device_append(drive.device, drive.first, words, call->blocks * SLOT,
				      call == own ? BTRZ_WRITE_DURABLE : 0, &call->offset));
		free(words);
	}
	return NULL;
}

static void check_landed(const struct call *call)
{
	uint32_t *words = malloc(call->blocks * SLOT);
	uint64_t same = 0;

	OK(btrz_device_read(drive.device, call->offset, words, call->blocks * SLOT));
	while (same < call->blocks * WORDS && words[same] == tag(call, same))
		same++;
	EQUAL(same, call->blocks * WORDS);
	free(words);
}

DRIVE_TEST(append_from_eight_threads_puts_every_block_where_it_says)
{
	uint64_t half = (drive.capacity < 4 * MIB ? drive.capacity : 4 * MIB) / 2, total = 0;
	pthread_t threads[THREADS];

	for (int i = 0; i < THREADS * CALLS; i++)
		calls[i / CALLS][i % CALLS].blocks = 1 + i % 3;
	/* More than the test VM's ZNS drive takes in one command. */
	calls[3][2].blocks = half / SLOT;
	OK(pthread_barrier_init(&start, NULL, THREADS));
	for (int i = 0; i < THREADS; i++)
		OK(pthread_create(&threads[i], NULL, append_tagged, calls[i]));
	for (int i = 0; i < THREADS; i++)
		OK(pthread_join(threads[i], NULL));
	for (int i = 0; i < THREADS * CALLS; i++) {
		check_landed(&calls[i / CALLS][i % CALLS]);
		total += calls[i / CALLS][i % CALLS].blocks * SLOT;
	}
	EQUAL(zone_at(drive.first).written, total);
}

/* Returns where in the zone the zeros landed, or a negative errno. */
static int64_t append(uint64_t zone, uint64_t length)
{
	char *zeros = calloc(1, length + 1);
	uint64_t offset;
	int status = btrz_device_append(drive.device, zone, zeros + 1, length, 0, &offset);

	free(zeros);
	return status ? status : (int64_t)(offset - zone);
}

DRIVE_TEST(append_takes_turns_with_writes_finishes_and_resets)
{
	for (int round = 0; round < 2; round++) {
		for (uint64_t at = 0; at < 4 * SLOT; at += 2 * SLOT) {
			EQUAL(append(drive.first, SLOT), at);
			OK(fill(drive.first + at + SLOT, SLOT, 1));
		}
		EQUAL(append(drive.first, SLOT), 4 * SLOT);
		EQUAL(zone_at(drive.first).written, 5 * SLOT);
		if (round == 0) {
			OK(btrz_device_finish_zones(drive.device, drive.first, ZONE));
			FAILS(append(drive.first, SLOT), ENOSPC, "room");
		}
		OK(btrz_device_reset_zones(drive.device, drive.first, ZONE, 0, NULL, NULL));
	}
	OK(btrz_device_flush(drive.device));
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_EMPTY);
}

DRIVE_TEST(append_leaves_the_kernel_the_true_pointer_after_a_flush_or_a_close)
{
	static _Alignas(4096) char block[SLOT];
	int fd = open(drive.path, O_WRONLY | O_DIRECT);

	if (drive.geometry.kind != BTRZ_DEVICE_ZONED)
		skip("the kernel knows no zones in an image");
	for (uint64_t closing = 0, zone = drive.first; closing < 2; closing++, zone += ZONE) {
		EQUAL(pwrite(fd, block, SLOT, zone), SLOT);
		EQUAL(append(zone, SLOT), SLOT);
		if (closing)
			open_drive(0);
		else
			OK(btrz_device_flush(drive.device));
		EQUAL(pwrite(fd, block, SLOT, zone + 2 * SLOT), SLOT);
		if (!closing)
			EQUAL(append(zone, SLOT), 3 * SLOT);
	}
	close(fd);
}

DRIVE_TEST(append_leaves_the_kernel_the_true_pointer_between_the_writes_of_another_descriptor)
{
	static _Alignas(4096) char block[SLOT];
	int fd = open(drive.path, O_WRONLY | O_DIRECT);

	if (drive.geometry.kind != BTRZ_DEVICE_ZONED)
		skip("the kernel knows no zones in an image");
	for (uint64_t at = 0; at < 6 * SLOT; at += 2 * SLOT) {
		EQUAL(append(drive.first, SLOT), at);
		OK(btrz_device_flush(drive.device));
		EQUAL(pwrite(fd, block, SLOT, drive.first + at + SLOT), SLOT);
	}
	close(fd);
}

static bool has_cached_report(void)
{
	struct blk_zone_report *report = calloc(1, sizeof(*report) + sizeof(struct blk_zone));
	int fd = open(drive.path, O_RDONLY);
	bool is_known;

	report->nr_zones = 1;
	is_known = ioctl(fd, REPORT_V2, report) == 0;
	close(fd);
	free(report);
	return is_known;
}

/* What a mount would take for the bytes in a zone. */
static uint64_t cached_written(uint64_t zone)
{
	struct blk_zone_report *report = calloc(1, sizeof(*report) + sizeof(struct blk_zone));
	int fd = open(drive.path, O_RDONLY);
	uint64_t written;

	*report = (struct blk_zone_report){ .sector = zone / 512, .nr_zones = 1, .flags = FROM_CACHE };
	OK(ioctl(fd, REPORT_V2, report));
	written = report->zones->cond == BLK_ZONE_COND_FULL ? drive.capacity : report->zones->wp * 512 - zone;
	close(fd);
	free(report);
	return written;
}

DRIVE_TEST(append_leaves_the_kernels_cached_report_fresh)
{
	if (drive.geometry.kind != BTRZ_DEVICE_ZONED || !has_cached_report())
		skip("the kernel keeps no report of this drive");
	OK(fill(zone_start(2), SLOT, 1));
	EQUAL(append(zone_start(0), SLOT), 0);
	EQUAL(append(zone_start(1), drive.capacity), 0);
	EQUAL(append(zone_start(2), drive.capacity - SLOT), SLOT);
	OK(btrz_device_flush(drive.device));
	open_drive(0);
	EQUAL(cached_written(zone_start(0)), SLOT);
	EQUAL(cached_written(zone_start(1)), drive.capacity);
	EQUAL(cached_written(zone_start(2)), drive.capacity);
}

DRIVE_TEST(append_by_a_program_that_died_does_not_stop_the_next_write)
{
	int status;

	OK(fill(drive.first, SLOT, 1));
	if (fork() == 0)
		_exit(append(drive.first, SLOT) != SLOT);
	wait(&status);
	OK(status);
	OK(fill(drive.first + 2 * SLOT, SLOT, 1));
}

DRIVE_TEST(append_that_does_not_fit_writes_nothing)
{
	uint64_t unit = write_info().granularity;

	FAILS(append(drive.first, drive.capacity + unit), ENOSPC, "room");
	EQUAL(append(drive.first, drive.capacity - unit), 0);
	FAILS(append(drive.first, 2 * unit), ENOSPC, "room");
	EQUAL(append(drive.first, unit), drive.capacity - unit);
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_FULL);
	FAILS(append(drive.first, unit), ENOSPC, "room");
}

DRIVE_TEST(append_refuses_bad_arguments)
{
	uint64_t offset;

	FAILS(append(drive.first + SLOT, SLOT), EINVAL, "no zone starts");
	FAILS(append(drive.geometry.size, SLOT), EINVAL, "pass its end");
	FAILS(append(drive.first, 0), EINVAL, "whole");
	FAILS(append(drive.first, write_info().granularity / 2), EINVAL, "whole");
	FAILS(btrz_device_append(drive.device, drive.first, superblock(1), SLOT, 2, &offset), EINVAL, "flag");
	FAILS(btrz_device_append(drive.device, drive.first, superblock(1), SLOT, 0, NULL), EINVAL, "NULL");
	if (!zone_at(0).sequential)
		FAILS(append(0, SLOT), EINVAL, "conventional");
	open_drive(0);
	FAILS(append(drive.first, SLOT), EBADF, "not opened for writing");
	EQUAL(zone_at(drive.first).written, 0);
}

DRIVE_TEST(append_keeps_to_the_limit_of_active_zones)
{
	if (!drive.limits.max_active)
		skip("the drive has no limit of active zones");
	for (uint32_t i = 0; i < drive.limits.max_active; i++)
		OK(append(zone_start(i), SLOT));
	EQUAL(append(zone_start(drive.limits.max_active), SLOT), -EOVERFLOW);
}

DRIVE_TEST(append_is_the_drives_own_only_on_nvme_without_a_cached_report)
{
	bool is_nvme = !strncmp(drive.path, "/dev/nvme", 9);

	if (drive.geometry.kind == BTRZ_DEVICE_ZONED && !getenv("IN_TEST_VM"))
		skip("only the test VM's drives are known");
	EQUAL(write_info().append_method, is_nvme && !has_cached_report() ? BTRZ_APPEND_NATIVE : BTRZ_APPEND_ORDERED);
}

TEST(append_needs_zones)
{
	const char *path = scratch_path();

	OK(close(creat(path, 0600)) || truncate(path, MIB));
	OK(btrz_device_open(path, BTRZ_OPEN_WRITE, &drive.device));
	EQUAL(write_info().append_method, BTRZ_APPEND_UNAVAILABLE);
	FAILS(append(0, SLOT), EOPNOTSUPP, "no zones");
}
