/* SPDX-License-Identifier: GPL-2.0-only */
/* The functions of kernel-shared/zoned.o that take btrfs-progs' own devices. */
#include "adapter.h"
#include <fcntl.h>

WRAPPED(btrfs_open_devices);

/*
 * Zoned members are opened with O_DIRECT, but btrfs-progs aligns its first reads only if the
 * member that the user named is one. It resets the field once the chunk tree is read.
 */
int __wrap_btrfs_open_devices(struct btrfs_fs_info *fs_info, struct btrfs_fs_devices *devices, int flags)
{
	struct btrfs_device *device;
	int status = __real_btrfs_open_devices(fs_info, devices, flags);

	if (status)
		return status;
	for_each_device(device, devices)
		if (device->fd >= 0 && fcntl(device->fd, F_GETFL) & O_DIRECT && !fs_info->zoned)
			fs_info->zoned = 1;
	return 0;
}

/* The kernel takes the zone size of plain devices from the filesystem's extents. */
static u64 first_stripe_length(struct btrfs_fs_info *fs_info)
{
	struct cache_extent *first = first_cache_extent(&fs_info->mapping_tree.cache_tree);
	const struct map_lookup *map = first ? container_of(first, struct map_lookup, ce) : NULL;

	return map ? calc_stripe_length(map->type, first->size, map->num_stripes) : 0;
}

/*
 * A removal that was cut short leaves a member of size 0, which would get no superblock and so
 * miss a change of the fsid. With zone information, btrfs_sb_zone_exists has the say.
 */
static bool needs_zone_info(struct btrfs_fs_info *fs_info, const struct btrfs_device *device)
{
	return device->fd >= 0 && !device->zone_info &&
	       (btrfs_fs_incompat(fs_info, ZONED) || (device->writeable && !device->total_bytes));
}

int btrfs_get_dev_zone_info_all_devices(struct btrfs_fs_info *fs_info)
{
	struct btrfs_device *device;
	int status = 0;

	btrz_adapter_emulate_zones(btrfs_fs_incompat(fs_info, ZONED) ? first_stripe_length(fs_info) : 0);
	for (struct btrfs_fs_devices *devices = fs_info->fs_devices; devices; devices = devices->seed) {
		for_each_device(device, devices) {
			if (needs_zone_info(fs_info, device))
				status = status ?: btrfs_get_zone_info(device->fd, device->name, &device->zone_info);
			if (device->zone_info && device->zone_info->max_active_zones)
				fs_info->active_zone_tracking = 1;
		}
	}
	return status;
}

/* Checks the device against the volume's zone size, or gives it one if `*size` is 0. */
static int check_device(const struct btrfs_device *device, bool zoned, u64 *size)
{
	struct btrz_device *handle;
	int status;

	if (!zoned) {
		if (zoned_model(device->name) != ZONED_HOST_MANAGED)
			return 0;
		error("zoned: %s is a zoned device, but the filesystem is not in zoned mode", device->name);
		return -EINVAL;
	}
	if (!*size)
		*size = device->zone_info->zone_size;
	status = btrz_adapter_open(device, false, &handle);
	if (status)
		return status;
	status = btrz_adapter_check(btrz_device_set_zone_size(handle, *size));
	btrz_device_close(handle);
	return status;
}

int btrfs_check_zoned_mode(struct btrfs_fs_info *fs_info)
{
	bool zoned = btrfs_fs_incompat(fs_info, ZONED);
	u32 kind = btrfs_fs_incompat(fs_info, MIXED_GROUPS) ? BTRZ_KIND_MIXED : BTRZ_KIND_DATA;
	struct btrfs_device *device;
	u64 size = 0;
	int status = fs_info->readonly ? 0 : btrz_adapter_check_generation(fs_info);

	btrz_adapter_start_over();
	for_each_device(device, fs_info->fs_devices)
		if (device->fd >= 0)
			status = status ?: check_device(device, zoned, &size);
	if (status || !zoned)
		return status;
	if (btrz_adapter_check(btrz_profile_check_zoned(kind, BTRZ_PROFILE_SINGLE, false)))
		return -EINVAL;
	fs_info->zone_size = size;
	fs_info->fs_devices->chunk_alloc_policy = BTRFS_CHUNK_ALLOC_ZONED;
	return 0;
}

u64 btrfs_find_allocatable_zones(struct btrfs_device *device, u64 hole_start, u64 hole_end,
				 u64 num_bytes)
{
	const struct btrfs_zoned_device_info *zinfo = device->zone_info;
	u64 size = zinfo->zone_size, run_start = hole_start;

	for (u64 at = hole_start; at < hole_end && at / size < zinfo->nr_zones; at += size) {
		struct btrz_zone zone = btrz_adapter_zone(&zinfo->zones[at / size]);
		int allocatable = 0;

		btrz_zone_is_allocatable(&zone, sizeof(zone), size, &allocatable);
		if (!allocatable)
			run_start = at + size;
		else if (at + size - run_start >= num_bytes)
			return run_start;
	}
	return hole_end;
}

int btrfs_reset_chunk_zones(struct btrfs_fs_info *fs_info, u64 devid, u64 offset, u64 length)
{
	struct btrfs_device *device = btrfs_find_device(fs_info, devid, NULL, NULL);
	struct btrfs_zoned_device_info *zinfo = device ? device->zone_info : NULL;
	int status = 0;

	/* Every removal of a chunk comes by here, zoned or not. */
	btrz_adapter_forget();
	for (u64 at = offset; zinfo && !status && at < offset + length; at += zinfo->zone_size) {
		struct blk_zone *zone = &zinfo->zones[at / zinfo->zone_size];

		/* The report dates from the open, so even a zone that was empty may have been written. */
		if (zone->cond == BLK_ZONE_COND_EMPTY)
			zone->cond = BLK_ZONE_COND_CLOSED;
		status = btrfs_reset_dev_zone(device->fd, zone);
	}
	return status;
}

/* The primary, and the mirrors that begin within the part of the device that the filesystem has. */
static u32 written_mirrors(const struct btrfs_device *device)
{
	const struct btrfs_zoned_device_info *zinfo = device->zone_info;
	u64 size = zinfo->zone_size;

	if (zinfo->emulated)
		return 1 | btrz_ring_mirrors(device->total_bytes, 0);
	return 1 | btrz_ring_mirrors(min(device->total_bytes + size, zinfo->nr_zones * size), size);
}

int btrfs_wipe_temporary_sb(struct btrfs_fs_devices *fs_devices)
{
	struct btrfs_device *device;

	for_each_device(device, fs_devices) {
		const struct btrfs_zoned_device_info *zinfo = device->zone_info;
		struct btrz_device *handle;
		int status;

		if (!zinfo || zinfo->emulated)
			continue;
		status = btrz_adapter_open(device, true, &handle);
		if (status)
			return status;
		status = btrz_ring_wipe(handle, written_mirrors(device), BTRZ_SUPER_FORCE);
		btrz_device_close(handle);
		if (status)
			return btrz_adapter_check(status);
	}
	return 0;
}

bool btrfs_sb_zone_exists(struct btrfs_device *device, u64 bytenr)
{
	for (int i = 0; i < BTRZ_MIRROR_COUNT; i++)
		if (btrfs_sb_offset(i) == bytenr)
			return written_mirrors(device) >> i & 1;
	return false;
}
