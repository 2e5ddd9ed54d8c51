/* SPDX-License-Identifier: GPL-2.0-only */
/* The eight functions of kernel-shared/zoned.o that take btrfs-progs' private structures. */
#include "adapter.h"
#include "common/utils.h"

/* The kernel takes the zone size of plain devices from the filesystem's extents. */
static void adopt_zone_size(struct btrfs_fs_info *fs_info)
{
	struct cache_extent *first = first_cache_extent(&fs_info->mapping_tree.cache_tree);
	struct map_lookup *map;
	char text[24];

	/* Some of the smaller tools never set the list up. */
	if (!bconf.params.next)
		INIT_LIST_HEAD(&bconf.params);
	if (!first || bconf_param_value("zone-size"))
		return;
	map = container_of(first, struct map_lookup, ce);
	snprintf(text, sizeof(text), "%llu", calc_stripe_length(map->type, first->size, map->num_stripes));
	bconf_add_param("zone-size", text);
}

int btrfs_get_dev_zone_info_all_devices(struct btrfs_fs_info *fs_info)
{
	struct btrfs_device *device;
	int status = 0;

	if (!btrfs_fs_incompat(fs_info, ZONED))
		return 0;
	adopt_zone_size(fs_info);
	for_each_device(device, fs_info->fs_devices) {
		if (device->fd >= 0 && !device->zone_info)
			status = status ?: btrfs_get_zone_info(device->fd, device->name, &device->zone_info);
		if (device->zone_info && device->zone_info->max_active_zones)
			fs_info->active_zone_tracking = 1;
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
	int status = 0;

	/* This runs at each open, and a new fs_info may have the address of an old one. */
	btrz_adapter_forget();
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

/* The end of the group's last extent, counted from its start. */
static int find_last_extent_end(struct btrfs_fs_info *fs_info, const struct btrfs_block_group *group,
				u64 *end)
{
	struct btrfs_root *extents = btrfs_extent_root(fs_info, group->start);
	struct btrfs_key key = { .objectid = group->start + group->length };
	struct btrfs_path path = { 0 };
	int status = btrfs_search_slot(NULL, extents, &key, &path, 0, 0);

	if (status >= 0)
		status = btrfs_previous_extent_item(extents, &path, group->start);
	if (status == 0) {
		btrfs_item_key_to_cpu(path.nodes[0], &key, path.slots[0]);
		*end = key.objectid - group->start +
		       (key.type == BTRFS_METADATA_ITEM_KEY ? fs_info->nodesize : key.offset);
	}
	btrfs_release_path(&path);
	return min(status, 0);
}

int btrfs_load_block_group_zone_info(struct btrfs_fs_info *fs_info, struct btrfs_block_group *group)
{
	static struct btrz_zone zones[BTRZ_MAX_STRIPES];
	const struct map_lookup *map = btrz_adapter_find_map(fs_info, group->start);
	struct btrz_group_info info;
	struct btrz_chunk chunk;
	bool any_conventional = false;
	u64 last_extent_end = 0;
	int status;

	if (!btrfs_is_zoned(fs_info))
		return 0;
	if (!map) {
		error("zoned: block group %llu has no chunk", group->start);
		return -ENOENT;
	}
	chunk = btrz_adapter_chunk(map);
	for (u32 i = 0; i < chunk.stripe_count; i++) {
		const struct btrfs_zoned_device_info *zinfo = map->stripes[i].dev->zone_info;
		u64 index = map->stripes[i].physical / fs_info->zone_size;
		bool present = zinfo && index < zinfo->nr_zones;

		zones[i] = present ? btrz_adapter_zone(&zinfo->zones[index]) : (struct btrz_zone){ 0 };
		any_conventional |= present && !zones[i].sequential;
	}
	status = any_conventional ? find_last_extent_end(fs_info, group, &last_extent_end) : 0;
	status = status ?: btrz_adapter_check(
		btrz_profile_check_zoned(chunk.kind, chunk.profile,
					 btrfs_fs_incompat(fs_info, RAID_STRIPE_TREE)) ?:
		btrz_chunk_load_pointer(&chunk, sizeof(chunk), zones, sizeof(*zones), last_extent_end,
					&info, sizeof(info)));
	if (status)
		return status;
	group->alloc_offset = group->write_offset = info.offset;
	group->zone_capacity = info.capacity;
	group->zone_is_active = info.offset > 0 && info.offset < info.capacity;
	return 0;
}

/* Where a zone's capacity is no multiple of the node size, no write ever fills it. */
static void finish_spent_groups(struct btrfs_fs_info *fs_info)
{
	struct btrfs_block_group *group;

	for_each_group(group, fs_info) {
		u64 left = group->zone_capacity - group->write_offset;

		/* A failure is printed, and matters only if the next write fails too. */
		if (!(group->flags & BTRFS_BLOCK_GROUP_DATA) && left && left < fs_info->nodesize)
			btrz_adapter_finish_group(fs_info, group);
	}
}

/*
 * Called before the dirty tree blocks from `start` to `end` are written. A block that was freed
 * before it was written leaves a gap, which a zone cannot skip, so that block is written after all.
 */
bool btrfs_redirty_extent_buffer_for_zoned(struct btrfs_fs_info *fs_info, u64 start, u64 end)
{
	struct btrfs_block_group *group;

	if (!btrfs_is_zoned(fs_info))
		return false;
	group = btrfs_lookup_block_group(fs_info, start);
	if (group && group->write_offset + fs_info->nodesize <= start - group->start) {
		u64 gap = group->start + group->write_offset;
		struct extent_buffer *filler = btrfs_find_create_tree_block(fs_info, gap);

		if (IS_ERR_OR_NULL(filler))
			return false;
		btrfs_mark_buffer_dirty(filler);
		free_extent_buffer(filler);
		return true;
	}
	if (group && !group->write_offset && fs_info->active_zone_tracking)
		finish_spent_groups(fs_info);
	/* The range may run on into the groups that follow. */
	for (; group && group->start <= end;
	     group = btrfs_lookup_block_group(fs_info, group->start + group->length))
		group->write_offset = min(end + 1 - group->start, group->length);
	return false;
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
		status = btrz_ring_wipe(handle, btrz_ring_mirrors(device->total_bytes, zinfo->zone_size),
					BTRZ_SUPER_FORCE);
		btrz_device_close(handle);
		if (status)
			return btrz_adapter_check(status);
	}
	return 0;
}

bool btrfs_sb_zone_exists(struct btrfs_device *device, u64 bytenr)
{
	const struct btrfs_zoned_device_info *zinfo = device->zone_info;
	u32 mirrors = btrz_ring_mirrors(device->total_bytes, zinfo->emulated ? 0 : zinfo->zone_size);

	for (int i = 0; i < BTRZ_MIRROR_COUNT; i++)
		if (btrfs_sb_offset(i) == bytenr)
			return mirrors >> i & 1;
	return false;
}
