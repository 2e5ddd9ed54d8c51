/* SPDX-License-Identifier: GPL-2.0-only */
/* btrfs_alloc_chunk: the library places the chunk, and btrfs-progs' trees record it. */
#include "adapter.h"

WRAPPED(btrfs_alloc_chunk);

/* Without zones or a policy there is nothing to do better, and mkfs keeps its usual sizes. */
static bool is_ours_to_place(struct btrfs_fs_info *fs_info)
{
	struct btrfs_device *device;

	for_each_device(device, fs_info->fs_devices)
		if ((u16)device->type)
			return true;
	return btrfs_is_zoned(fs_info) || btrz_adapter_has_record(fs_info);
}

int btrz_adapter_map_chunk(struct btrfs_fs_info *fs_info, u64 type, struct map_lookup **result)
{
	struct btrz_allocator *allocator;
	struct btrz_chunk chunk;
	struct map_lookup *map;
	int status;

	/* btrfs-progs aborts on any error but ENOSPC, so every refusal is that. */
	if (btrz_adapter_allocator(fs_info, &allocator) || btrz_adapter_place(allocator, type, 0, &chunk))
		return -ENOSPC;
	map = calloc(1, btrfs_map_lookup_size(chunk.stripe_count));
	if (!map)
		return -ENOMEM;
	map->ce.start = chunk.logical;
	map->ce.size = chunk.length;
	map->type = type;
	map->num_stripes = chunk.stripe_count;
	map->sub_stripes = btrfs_bg_type_to_sub_stripes(type);
	map->sector_size = fs_info->sectorsize;
	map->io_align = map->io_width = map->stripe_len = BTRFS_STRIPE_LEN;
	status = insert_cache_extent(&fs_info->mapping_tree.cache_tree, &map->ce);
	if (status) {
		free(map);
		return status;
	}
	for (u32 i = 0; i < chunk.stripe_count; i++) {
		struct btrfs_device *device = btrfs_find_device(fs_info, chunk.stripes[i].devid, NULL, NULL);

		map->stripes[i] = (struct btrfs_bio_stripe){ device, chunk.stripes[i].physical };
		device->bytes_used += chunk.stripe_length;
	}
	*result = map;
	return 0;
}

int __wrap_btrfs_alloc_chunk(struct btrfs_trans_handle *trans, struct btrfs_fs_info *fs_info,
			     u64 *start, u64 *num_bytes, u64 type)
{
	struct map_lookup *map;
	int status;

	if (!is_ours_to_place(fs_info))
		return __real_btrfs_alloc_chunk(trans, fs_info, start, num_bytes, type);
	status = btrz_adapter_map_chunk(fs_info, type, &map);
	if (status == -ENOSPC)
		warning("%s", btrz_last_error());
	if (status)
		return status;
	*start = map->ce.start;
	*num_bytes = map->ce.size;
	return btrz_adapter_record_chunk(trans, map);
}

int btrz_adapter_add_group(struct btrfs_trans_handle *trans, u64 type)
{
	u64 start, length;

	return __wrap_btrfs_alloc_chunk(trans, trans->fs_info, &start, &length, type) ?:
	       btrfs_make_block_group(trans, trans->fs_info, 0, type, start, length);
}
