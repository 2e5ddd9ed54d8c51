/* btrfs_reset_dev_zone, btrfs_reset_zones and zero_zone_blocks */
#include "internal.h"
#include <linux/fs.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

enum { ZERO_RUN = 1 << 20 };

static void mark_empty(struct blk_zone *zone)
{
	zone->cond = BLK_ZONE_COND_EMPTY;
	zone->wp = zone->start;
}

static bool is_conventional(const struct blk_zone *zone)
{
	return zone->type == BLK_ZONE_TYPE_CONVENTIONAL;
}

static int reset(int fd, uint64_t offset, uint64_t length, uint32_t flags)
{
	struct btrz_geometry geometry;
	struct btrz_device *device;
	int status = borrow(fd, true, &device, &geometry);

	if (status)
		return status;
	/* A plain device has no zone to reset, and its zone size is not known here. */
	if (geometry.kind != BTRZ_DEVICE_PLAIN)
		status = btrz_device_reset_zones(device, offset, length, flags, NULL, NULL);
	status = checked(status ? status : btrz_device_flush(device));
	give_back(device);
	return status;
}

int btrfs_reset_dev_zone(int fd, struct blk_zone *zone)
{
	int status;

	if (!zone)
		return fail_with(-EINVAL, "zone is NULL");
	if (is_conventional(zone) || zone->cond == BLK_ZONE_COND_EMPTY)
		return 0;
	status = reset(fd, zone->start * SECTOR, zone->len * SECTOR, 0);
	if (!status)
		mark_empty(zone);
	return status;
}

/* Only a hint to the drive, so a refusal does not matter. */
static void discard_conventional(int fd, const struct blk_zone *zones, size_t count)
{
	uint64_t range[2] = { 0, 0 };

	for (size_t i = 0; i <= count; i++) {
		if (i < count && is_conventional(&zones[i])) {
			if (!range[1])
				range[0] = zones[i].start * SECTOR;
			range[1] += zones[i].len * SECTOR;
		} else if (range[1]) {
			(void)ioctl(fd, BLKDISCARD, range);
			range[1] = 0;
		}
	}
}

static void note_reset(struct btrfs_zoned_device_info *zinfo, size_t index)
{
	struct blk_zone *zone = &zinfo->zones[index];

	if (is_active(zone->cond) && zinfo->active_zones) {
		zinfo->active_zones[index / BITS_PER_WORD] &= ~(1UL << index % BITS_PER_WORD);
		zinfo->active_zones_left += zinfo->max_active_zones != 0;
	}
	if (is_active(zone->cond) || zone->cond == BLK_ZONE_COND_FULL)
		mark_empty(zone);
}

int btrfs_reset_zones(int fd, struct btrfs_zoned_device_info *zinfo, __u64 byte_count)
{
	uint64_t end = 0;
	size_t count = 0;
	int status;

	if (!zinfo)
		return fail_with(-EINVAL, "zinfo is NULL");
	for (; count < zinfo->nr_zones && end < byte_count; count++)
		end += zinfo->zones[count].len * SECTOR;
	if (end > byte_count)
		return fail_with(-EINVAL, "the bytes to reset are not whole zones");
	/* The filesystem would count on active zones that it does not have. */
	for (size_t i = count; i < zinfo->nr_zones; i++)
		if (is_active(zinfo->zones[i].cond))
			return errno = EBUSY;
	status = reset(fd, 0, end, BTRZ_RESET_SKIP_DEAD);
	if (status)
		return status;
	discard_conventional(fd, zinfo->zones, count);
	for (size_t i = 0; i < count; i++)
		note_reset(zinfo, i);
	return 0;
}

/* Zeroes up to ZERO_RUN bytes within one zone, keeping the rest of the blocks at either end. */
static int zero_run(const struct btrz_device *device, uint64_t block, char *buffer, uint64_t start,
		    size_t length)
{
	size_t lead = start % block, whole = (lead + length + block - 1) / block * block;
	int status = whole == length ? 0 : btrz_device_read(device, start - lead, buffer, whole);

	memset(buffer + lead, 0, length);
	return checked(status ? status : btrz_device_write(device, start - lead, buffer, whole, 0));
}

int zero_zone_blocks(int fd, struct btrfs_zoned_device_info *zinfo, int64_t start, size_t len)
{
	uint64_t at = (uint64_t)start, end = at + len;
	struct btrz_geometry geometry;
	struct btrz_device *device;
	char *buffer;
	int status;

	if (!zinfo || !zinfo->zone_size || start < 0)
		return fail_with(-EINVAL, "zero_zone_blocks needs zone information and an offset");
	status = borrow(fd, true, &device, &geometry);
	if (status)
		return status;
	buffer = malloc(ZERO_RUN);
	if (!buffer)
		status = fail_with(-ENOMEM, "out of memory for zeros");
	else if (len && (end < at || end > geometry.size || (end - 1) / zinfo->zone_size >= zinfo->nr_zones))
		status = fail_with(-EINVAL, "the range to zero passes the device's end");
	/* Zone sizes are multiples of the run, so no run crosses a zone's end. */
	for (uint64_t next; !status && at < end; at = next) {
		next = (at / ZERO_RUN + 1) * ZERO_RUN;
		if (is_conventional(&zinfo->zones[at / zinfo->zone_size]))
			status = zero_run(device, geometry.block_size, buffer, at,
					  (next < end ? next : end) - at);
	}
	free(buffer);
	give_back(device);
	return status;
}
