/* SPDX-License-Identifier: GPL-2.0-only */
/* btrfs-progs' values in the library's forms. */
#include "adapter.h"
#include "common/utils.h"
#include <btrfs_zoned_compat.h>

#define SAME_FIELD(field)                                                                  \
	_Static_assert(offsetof(struct btrfs_zoned_device_info, field) ==                  \
				       offsetof(struct btrz_compat_zone_info, field) &&    \
			       sizeof(((struct btrfs_zoned_device_info *)0)->field) ==     \
				       sizeof(((struct btrz_compat_zone_info *)0)->field), \
		       "btrfs_zoned_device_info." #field " differs from btrfs-zoned-compat's")
SAME_FIELD(model);
SAME_FIELD(zone_size);
SAME_FIELD(nr_zones);
SAME_FIELD(max_active_zones);
SAME_FIELD(zones);
SAME_FIELD(active_zones_left);
SAME_FIELD(active_zones);
SAME_FIELD(emulated);
_Static_assert(sizeof(struct btrfs_zoned_device_info) == sizeof(struct btrz_compat_zone_info),
	       "btrfs_zoned_device_info has fields that btrfs-zoned-compat does not fill in");
_Static_assert(ZONED_NONE == 0 && ZONED_HOST_AWARE == 1 && ZONED_HOST_MANAGED == 2 && READ == 0 &&
		       WRITE == 1,
	       "constants differ from btrfs-zoned-compat's");
_Static_assert(sizeof(struct btrfs_dev_item) == BTRZ_DEV_ITEM_SIZE, "btrfs_dev_item has changed");

void btrz_compat_report(const char *message)
{
	error("zoned: %s", message);
}

int btrz_adapter_check(int status)
{
	if (status < 0) {
		error("%s", btrz_last_error());
		errno = -status;
	}
	return status;
}

int btrz_adapter_open(const struct btrfs_device *device, bool write, struct btrz_device **handle)
{
	u32 flags = write ? BTRZ_OPEN_WRITE | BTRZ_OPEN_CLAIMED : 0;

	return btrz_adapter_check(btrz_device_open_fd(device->fd, flags, handle));
}

struct btrz_zone btrz_adapter_zone(const struct blk_zone *zone)
{
	struct btrz_zone converted = {
		.start = zone->start << SECTOR_SHIFT,
		.length = zone->len << SECTOR_SHIFT,
		.capacity = zone->capacity << SECTOR_SHIFT,
		.sequential = zone->type != BLK_ZONE_TYPE_CONVENTIONAL,
		.condition = zone->cond,
	};

	if (converted.sequential)
		converted.written = min(zone->wp - zone->start, zone->capacity) << SECTOR_SHIFT;
	return converted;
}

struct map_lookup *btrz_adapter_find_map(struct btrfs_fs_info *fs_info, u64 logical)
{
	struct cache_extent *found = lookup_cache_extent(&fs_info->mapping_tree.cache_tree, logical, 1);

	return found && found->start == logical ? container_of(found, struct map_lookup, ce) : NULL;
}

u32 btrz_adapter_kind(u64 type)
{
	u32 kind = type & (BTRZ_KIND_MIXED | BTRZ_KIND_SYSTEM);

	/* The experimental remap tree has a kind of its own, which is placed as metadata. */
	return kind ? kind : BTRZ_KIND_METADATA;
}

struct btrz_chunk btrz_adapter_chunk(const struct map_lookup *map)
{
	static struct btrz_stripe stripes[BTRZ_MAX_STRIPES];
	int count = min_t(int, map->num_stripes, BTRZ_MAX_STRIPES);

	for (int i = 0; i < count; i++) {
		stripes[i].devid = map->stripes[i].dev->devid;
		stripes[i].physical = map->stripes[i].physical;
		memcpy(stripes[i].dev_uuid, map->stripes[i].dev->uuid, sizeof(stripes[i].dev_uuid));
	}
	return (struct btrz_chunk){
		.logical = map->ce.start,
		.length = map->ce.size,
		.stripes = stripes,
		.stripe_count = count,
		.kind = btrz_adapter_kind(map->type),
		.profile = map->type & BTRFS_BLOCK_GROUP_PROFILE_MASK,
	};
}

bool btrz_adapter_is_sequential(const struct map_lookup *map)
{
	for (int i = 0; i < map->num_stripes; i++) {
		const struct btrfs_zoned_device_info *zinfo = map->stripes[i].dev->zone_info;
		u64 index = zinfo ? map->stripes[i].physical / zinfo->zone_size : 0;

		if (zinfo && index < zinfo->nr_zones && zinfo->zones[index].type != BLK_ZONE_TYPE_CONVENTIONAL)
			return true;
	}
	return false;
}

void btrz_adapter_emulate_zones(u64 zone_size)
{
	char text[24];

	/* Some of the smaller tools never set the list up. */
	if (!bconf.params.next)
		INIT_LIST_HEAD(&bconf.params);
	if (!zone_size || bconf_param_value("zone-size"))
		return;
	snprintf(text, sizeof(text), "%llu", zone_size);
	bconf_add_param("zone-size", text);
}
