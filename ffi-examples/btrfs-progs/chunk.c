/* SPDX-License-Identifier: GPL-2.0-only */
/* btrfs_alloc_chunk: the library places the chunk, and btrfs-progs' own calls record it. */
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

static int insert_chunk_item(struct btrfs_trans_handle *trans, const struct map_lookup *map)
{
	struct btrfs_key key = { BTRFS_FIRST_CHUNK_TREE_OBJECTID, BTRFS_CHUNK_ITEM_KEY, map->ce.start };
	struct btrfs_fs_info *fs_info = trans->fs_info;
	struct btrz_chunk chunk = btrz_adapter_chunk(map);
	size_t size = btrfs_chunk_item_size(map->num_stripes);
	struct btrfs_chunk *item = malloc(size);
	int status;

	if (!item)
		return -ENOMEM;
	status = btrz_adapter_check(
		btrz_chunk_encode(&chunk, sizeof(chunk), fs_info->sectorsize, item, size, &size));
	btrfs_set_stack_chunk_type(item, map->type);
	if (!status && chunk.kind == BTRZ_KIND_SYSTEM)
		status = btrfs_add_system_chunk(fs_info, &key, item, size);
	status = status ?: btrfs_insert_item(trans, fs_info->chunk_root, &key, item, size);
	free(item);
	return status;
}

int btrz_adapter_record_chunk(struct btrfs_trans_handle *trans, const struct map_lookup *map)
{
	u64 stripe_length = calc_stripe_length(map->type, map->ce.size, map->num_stripes);
	int status = 0;

	for (int i = 0; i < map->num_stripes && !status; i++) {
		const struct btrfs_bio_stripe *stripe = &map->stripes[i];

		status = btrfs_insert_dev_extent(trans, stripe->dev, map->ce.start, stripe_length,
						 stripe->physical) ?:
			 btrfs_update_device(trans, stripe->dev);
	}
	status = status ?: insert_chunk_item(trans, map);
	/* Half a chunk must not be committed, and some callers carry on after ENOSPC. */
	if (status)
		btrfs_abort_transaction(trans, status);
	return status;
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
