/* SPDX-License-Identifier: GPL-2.0-only */
/* Drives that limit their active zones: those that are written in part. btrfs-progs ignores the limit. */
#include "adapter.h"

int btrz_adapter_finish_group(struct btrfs_fs_info *fs_info, struct btrfs_block_group *group)
{
	const struct map_lookup *map = btrz_adapter_find_map(fs_info, group->start);

	group->alloc_offset = group->write_offset = group->zone_capacity;
	for (int i = 0; i < map->num_stripes; i++) {
		const struct btrfs_bio_stripe *stripe = &map->stripes[i];
		struct btrz_device *handle;
		int status = btrz_adapter_open(stripe->dev, true, &handle);

		if (status)
			return status;
		status = btrz_device_set_zone_size(handle, fs_info->zone_size) ?:
			 btrz_device_finish_zones(handle, stripe->physical, fs_info->zone_size);
		btrz_device_close(handle);
		if (status)
			return btrz_adapter_check(status);
	}
	return 0;
}

static int stripes_on(const struct map_lookup *map, const struct btrfs_device *device)
{
	int count = 0;

	for (int i = 0; map && i < map->num_stripes; i++)
		count += map->stripes[i].dev == device;
	return count;
}

static u64 unwritten(const struct btrfs_block_group *group)
{
	return group->zone_capacity - group->write_offset;
}

/* The active group on the device that loses least by being finished, or NULL. */
static struct btrfs_block_group *fullest_idle_group(struct btrfs_fs_info *fs_info,
						    const struct btrfs_device *device)
{
	struct btrfs_block_group *group, *fullest = NULL;

	for_each_group(group, fs_info) {
		const struct map_lookup *map = btrz_adapter_find_map(fs_info, group->start);

		/* Only data groups: the room in the others is counted on. */
		if (!(group->flags & BTRFS_BLOCK_GROUP_DATA) || group->ro || !group->write_offset ||
		    group->write_offset != group->alloc_offset || !unwritten(group))
			continue;
		if (stripes_on(map, device) && btrz_adapter_is_sequential(map) &&
		    (!fullest || unwritten(group) < unwritten(fullest)))
			fullest = group;
	}
	return fullest;
}

static int free_active_zones(struct btrfs_fs_info *fs_info, const struct btrfs_device *device, int needed)
{
	struct btrfs_zoned_device_info *now;
	int left, status = btrfs_get_zone_info(device->fd, device->name, &now);

	if (status)
		return status;
	left = now->active_zones_left;
	free(now);
	/* One more, for a superblock ring that is between its zones. */
	while (!status && left < needed + 1) {
		struct btrfs_block_group *group = fullest_idle_group(fs_info, device);

		if (!group)
			break;
		left += stripes_on(btrz_adapter_find_map(fs_info, group->start), device);
		status = btrz_adapter_finish_group(fs_info, group);
	}
	if (!status && left < needed) {
		error("zoned: %s has no active zone left for a new block group", device->name);
		return -ETOOMANYREFS;
	}
	return status;
}

int btrz_adapter_activate(struct btrfs_fs_info *fs_info, const struct btrfs_block_group *group)
{
	const struct map_lookup *map = btrz_adapter_find_map(fs_info, group->start);
	struct btrfs_block_group *other;
	struct btrfs_device *device;
	int status = 0;

	if (!fs_info->active_zone_tracking || !btrz_adapter_is_sequential(map))
		return 0;
	/* Where a zone's capacity is no multiple of the node size, no write ever fills it. */
	for_each_group(other, fs_info)
		if (!(other->flags & BTRFS_BLOCK_GROUP_DATA) && !other->ro && unwritten(other) &&
		    unwritten(other) < fs_info->nodesize)
			status = status ?: btrz_adapter_finish_group(fs_info, other);
	for_each_device(device, fs_info->fs_devices)
		if (stripes_on(map, device) && device->zone_info->max_active_zones)
			status = status ?: free_active_zones(fs_info, device, stripes_on(map, device));
	return status;
}
