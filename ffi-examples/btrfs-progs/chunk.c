/* SPDX-License-Identifier: GPL-2.0-only */
/* btrfs_alloc_chunk: the library places the chunk, and btrfs-progs' own calls record it. */
#include "adapter.h"

typeof(btrfs_alloc_chunk) __real_btrfs_alloc_chunk, __wrap_btrfs_alloc_chunk;

/* Without zones or a policy there is nothing to do better, and mkfs keeps its usual sizes. */
static bool is_ours_to_place(struct btrfs_fs_info *fs_info)
{
	struct btrfs_device *device;

	for_each_device(device, fs_info->fs_devices)
		if ((u16)device->type)
			return true;
	return btrfs_is_zoned(fs_info);
}

static int insert_item(struct btrfs_trans_handle *trans, const struct btrz_chunk *chunk, u64 type,
		       struct btrfs_chunk *item, size_t size)
{
	struct btrfs_key key = { BTRFS_FIRST_CHUNK_TREE_OBJECTID, BTRFS_CHUNK_ITEM_KEY, chunk->logical };
	struct btrfs_fs_info *fs_info = trans->fs_info;
	int status = btrz_chunk_encode(chunk, sizeof(*chunk), fs_info->sectorsize, item, size, &size);

	if (status)
		return btrz_adapter_check(status);
	btrfs_set_stack_chunk_type(item, type);
	if (chunk->kind == BTRZ_KIND_SYSTEM)
		status = btrfs_add_system_chunk(fs_info, &key, item, size);
	return status ?: btrfs_insert_item(trans, fs_info->chunk_root, &key, item, size);
}

static int claim_stripes(struct btrfs_trans_handle *trans, const struct btrz_chunk *chunk,
			 struct map_lookup *map)
{
	int status = 0;

	for (u32 i = 0; i < chunk->stripe_count && !status; i++) {
		const struct btrz_stripe *stripe = &chunk->stripes[i];
		struct btrfs_device *device = btrfs_find_device(trans->fs_info, stripe->devid, NULL, NULL);

		map->stripes[i] = (struct btrfs_bio_stripe){ device, stripe->physical };
		device->bytes_used += chunk->stripe_length;
		status = btrfs_insert_dev_extent(trans, device, chunk->logical, chunk->stripe_length,
						 stripe->physical) ?:
			 btrfs_update_device(trans, device);
	}
	return status;
}

static int record(struct btrfs_trans_handle *trans, const struct btrz_chunk *chunk, u64 type)
{
	size_t size = btrfs_chunk_item_size(chunk->stripe_count);
	struct map_lookup *map = calloc(1, btrfs_map_lookup_size(chunk->stripe_count));
	struct btrfs_chunk *item = malloc(size);
	int status = map && item ? 0 : -ENOMEM;

	status = status ?: claim_stripes(trans, chunk, map) ?: insert_item(trans, chunk, type, item, size);
	if (!status) {
		map->ce.start = chunk->logical;
		map->ce.size = chunk->length;
		map->type = type;
		map->num_stripes = chunk->stripe_count;
		map->sub_stripes = btrfs_stack_chunk_sub_stripes(item);
		map->sector_size = btrfs_stack_chunk_sector_size(item);
		map->io_align = map->io_width = map->stripe_len = btrfs_stack_chunk_stripe_len(item);
		status = insert_cache_extent(&trans->fs_info->mapping_tree.cache_tree, &map->ce);
	}
	if (status)
		free(map);
	free(item);
	return status;
}

int __wrap_btrfs_alloc_chunk(struct btrfs_trans_handle *trans, struct btrfs_fs_info *fs_info,
			     u64 *start, u64 *num_bytes, u64 type)
{
	struct btrz_allocator *allocator;
	struct btrz_chunk chunk;
	int status;

	if (!is_ours_to_place(fs_info))
		return __real_btrfs_alloc_chunk(trans, fs_info, start, num_bytes, type);
	/* Callers abort on any error but ENOSPC, so every refusal is that, with its cause printed. */
	if (btrz_adapter_allocator(fs_info, &allocator))
		return -ENOSPC;
	if (btrz_adapter_place(allocator, type, 0, &chunk)) {
		warning("%s", btrz_last_error());
		return -ENOSPC;
	}
	status = record(trans, &chunk, type);
	if (status) {
		btrz_adapter_forget();
		return status;
	}
	*start = chunk.logical;
	*num_bytes = chunk.length;
	return 0;
}

int btrz_adapter_add_group(struct btrfs_trans_handle *trans, u64 type)
{
	u64 start, length;

	return __wrap_btrfs_alloc_chunk(trans, trans->fs_info, &start, &length, type) ?:
	       btrfs_make_block_group(trans, trans->fs_info, 0, type, start, length);
}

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
