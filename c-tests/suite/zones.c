/* How a drive behaves. */
#include "harness.h"
#include <fcntl.h>
#include <unistd.h>

#define ZONE (drive.geometry.zone_size)

DRIVE_TEST(a_report_tiles_the_drive)
{
	struct btrz_zone zones[7];
	uint64_t next = 0, seen = 0;
	size_t count;

	do {
		OK(btrz_device_report_zones(drive.device, next, zones, 7, sizeof(*zones), &count));
		for (size_t i = 0; i < count; next += zones[i++].length) {
			EQUAL(zones[i].start, next);
			EQUAL(zones[i].written, 0);
			EQUAL(zones[i].condition, zones[i].sequential ? BTRZ_ZONE_EMPTY : BTRZ_ZONE_CONVENTIONAL);
		}
		seen += count;
	} while (count);
	EQUAL(next, drive.geometry.size);
	EQUAL(seen, drive.geometry.zone_count);
	OK(btrz_device_check_usable(drive.device));
}

DRIVE_TEST(writes_move_the_pointer_and_read_back_from_anywhere)
{
	char back[4];

	OK(fill(drive.first, SLOT, 'a'));
	OK(fill(drive.first + SLOT, 2 * SLOT, 'b'));
	EQUAL(zone_at(drive.first).written, 3 * SLOT);
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_IMPLICIT_OPEN);
	OK(btrz_device_read(drive.device, drive.first + SLOT - 1, back + 1, 3));
	OK(memcmp(back + 1, "abb", 3));
	OK(btrz_device_flush(drive.device));
}

DRIVE_TEST(a_write_off_the_pointer_is_refused_and_the_zone_goes_on)
{
	OK(fill(drive.first, SLOT, 1));
	FAILS(fill(drive.first + 2 * SLOT, SLOT, 2), EIO, "the write pointer is at");
	FAILS(fill(drive.first, SLOT, 2), EIO, "the write pointer is at");
	EQUAL(zone_at(drive.first).written, SLOT);
	OK(fill(drive.first + SLOT, SLOT, 3));
}

DRIVE_TEST(a_write_past_the_capacity_is_refused_whole)
{
	uint64_t block = write_info().granularity, last = drive.first + drive.capacity - block;
	int error = drive.capacity < ZONE ? EIO : EINVAL;
	const char *cause = drive.capacity < ZONE ? "capacity" : "crosses the end";

	FAILS(fill(drive.first, drive.capacity + block, 1), error, cause);
	EQUAL(zone_at(drive.first).written, 0);
	OK(fill(drive.first, drive.capacity - block, 1));
	FAILS(fill(last, 2 * block, 1), error, cause);
	OK(fill(last, block, 1));
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_FULL);
	FAILS(fill(drive.first, block, 1), EIO, "the zone is full");
}

DRIVE_TEST(bad_ranges_are_refused)
{
	char byte;

	FAILS(fill(drive.first, 100, 1), EINVAL, "blocks");
	FAILS(fill(drive.geometry.size, SLOT, 1), EINVAL, "pass its end");
	FAILS(btrz_device_read(drive.device, UINT64_MAX, &byte, 1), EINVAL, "pass its end");
	FAILS(btrz_device_reset_zones(drive.device, SLOT, ZONE, 0, NULL, NULL), EINVAL, "whole zones");
	FAILS(btrz_device_reset_zones(drive.device, 0, ZONE + SLOT, 0, NULL, NULL), EINVAL, "whole zones");
	FAILS(btrz_device_finish_zones(drive.device, ZONE, UINT64_MAX), EINVAL, "overflows");
	FAILS(btrz_device_set_zone_size(drive.device, 2 * ZONE), EINVAL, "unequal zone sizes");
}

DRIVE_TEST(zones_open_close_finish_and_reset)
{
	OK(btrz_device_open_zones(drive.device, drive.first, ZONE));
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_EXPLICIT_OPEN);
	OK(btrz_device_close_zones(drive.device, drive.first, ZONE));
	/* With nothing written, ZBC makes the zone empty and ZNS leaves it closed. */
	if (zone_at(drive.first).condition != BTRZ_ZONE_CLOSED)
		EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_EMPTY);
	EQUAL(zone_at(drive.first).written, 0);
	OK(fill(drive.first, SLOT, 1));
	OK(btrz_device_close_zones(drive.device, drive.first, ZONE));
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_CLOSED);
	OK(fill(drive.first + SLOT, SLOT, 1));
	OK(btrz_device_finish_zones(drive.device, drive.first, 2 * ZONE));
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_FULL);
	EQUAL(zone_at(zone_start(1)).written, drive.capacity);
	OK(btrz_device_reset_zones(drive.device, drive.first, ZONE, 0, NULL, NULL));
	EQUAL(zone_at(drive.first).condition, BTRZ_ZONE_EMPTY);
	EQUAL(zone_at(zone_start(1)).condition, BTRZ_ZONE_FULL);
}

struct heard {
	uint64_t calls, done, total, cancel_at;
};

static int listen(void *context, uint64_t done, uint64_t total)
{
	struct heard *heard = context;

	heard->done = done;
	heard->total = total;
	return ++heard->calls == heard->cancel_at;
}

DRIVE_TEST(a_reset_keeps_to_its_range_and_reports_each_run)
{
	struct heard heard = { 0 }, cancelling = { .cancel_at = 1 };

	for (int i = 0; i < 7; i++)
		if (i != 3)
			OK(fill(zone_start(i), SLOT, 1));
	FAILS(btrz_device_reset_zones(drive.device, zone_start(1), 5 * ZONE, 0, listen, &cancelling),
	      ECANCELED, "cancelled");
	EQUAL(zone_at(zone_start(1)).written, SLOT);
	OK(btrz_device_reset_zones(drive.device, zone_start(1), 5 * ZONE, 0, listen, &heard));
	for (int i = 0; i < 7; i++)
		EQUAL(zone_at(zone_start(i)).written, i == 0 || i == 6 ? SLOT : 0);
	/* Before each of the two runs, and at the end. */
	EQUAL(heard.calls, 3);
	EQUAL(heard.done, 4 * ZONE);
	EQUAL(heard.total, 4 * ZONE);
}

DRIVE_TEST(the_limit_of_active_zones_holds)
{
	uint32_t limit = drive.limits.max_active;

	if (!limit)
		skip("the drive has no limit of active zones");
	for (uint32_t i = 0; i < limit; i++)
		OK(fill(zone_start(i), SLOT, 1));
	open_drive(BTRZ_OPEN_WRITE);
	EQUAL(fill(zone_start(limit), SLOT, 1), -EOVERFLOW);
	OK(btrz_device_finish_zones(drive.device, drive.first, ZONE));
	OK(fill(zone_start(limit), SLOT, 1));
}

DRIVE_TEST(writing_is_exclusive_and_reading_is_not)
{
	struct btrz_device *second = NULL;
	char block[SLOT] = "";

	FAILS(btrz_device_open(drive.path, BTRZ_OPEN_WRITE, &second), EBUSY, "in use");
	TRUE(!second);
	OK(btrz_device_open(drive.path, 0, &second));
	FAILS(btrz_device_write(second, drive.first, block, SLOT, 0), EBADF, "not opened for writing");
	FAILS(btrz_ring_commit(second, superblock(1), SLOT, 0, NULL), EBADF, "not opened for writing");
	for (uint64_t generation = 1; generation <= 2; generation++) {
		OK(btrz_ring_commit(drive.device, superblock(generation), SLOT, 0, NULL));
		EQUAL(latest_generation(second, 0), generation);
	}
	btrz_device_close(second);
}

DRIVE_TEST(a_descriptor_stays_the_callers)
{
	int fd = open(drive.path, O_RDWR), read_only = open(drive.path, O_RDONLY);
	struct btrz_device *device;

	FAILS(btrz_device_open_fd(fd, BTRZ_OPEN_WRITE, &device), EBUSY, "in use");
	FAILS(btrz_device_open_fd(read_only, BTRZ_OPEN_WRITE, &device), EBADF, "not open for writing");
	open_drive(0);
	OK(btrz_device_open_fd(fd, BTRZ_OPEN_WRITE, &device));
	EQUAL(fcntl(fd, F_GETFL) & O_DIRECT, 0);
	OK(close(fd));
	OK(btrz_ring_commit(device, superblock(5), SLOT, 0, NULL));
	btrz_device_close(device);
	OK(btrz_device_open_fd(read_only, 0, &device));
	EQUAL(latest_generation(device, 0), 5);
	btrz_device_close(device);
	OK(close(read_only));
}
