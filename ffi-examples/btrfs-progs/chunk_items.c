/* SPDX-License-Identifier: GPL-2.0-only */
/* The items that record a new chunk: its own, a dev_extent for each stripe, and the devices' usage. */
#include "adapter.h"
#include "check/repair.h"

/*
 * An empty path for a search of `key`. btrfs-progs validates every item of every block on the way,
 * which costs many times the search. A leaf that this transaction has rewritten has been through
 * that already, and so have the blocks above it, so then the path skips it.
 */
static struct btrfs_path path_to(struct btrfs_trans_handle *trans, struct btrfs_root *root,
				 const struct btrfs_key *key)
{
	struct btrfs_path probe = { .skip_check_block = 1 };
	bool validated = !opt_check_repair && btrfs_header_generation(root->node) == trans->transid &&
			 btrfs_search_slot(NULL, root, key, &probe, 0, 0) >= 0 &&
			 btrfs_header_generation(probe.nodes[0]) == trans->transid;

	btrfs_release_path(&probe);
	return (struct btrfs_path){ .skip_check_block = validated };
}

static int insert(struct btrfs_trans_handle *trans, struct btrfs_root *root, struct btrfs_key *key,
		  const void *item, u32 size)
{
	struct btrfs_path path = path_to(trans, root, key);
	int status = btrfs_insert_empty_item(trans, root, &path, key, size);

	if (!status) {
		write_extent_buffer(path.nodes[0], item, btrfs_item_ptr_offset(path.nodes[0], path.slots[0]), size);
		btrfs_mark_buffer_dirty(path.nodes[0]);
	}
	btrfs_release_path(&path);
	return status;
}

static int insert_dev_extent(struct btrfs_trans_handle *trans, const struct map_lookup *map,
			     const struct btrfs_bio_stripe *stripe)
{
	struct btrfs_key key = { stripe->dev->devid, BTRFS_DEV_EXTENT_KEY, stripe->physical };
	struct btrfs_dev_extent extent = {
		.chunk_tree = cpu_to_le64(BTRFS_CHUNK_TREE_OBJECTID),
		.chunk_objectid = cpu_to_le64(BTRFS_FIRST_CHUNK_TREE_OBJECTID),
		.chunk_offset = cpu_to_le64(map->ce.start),
		.length = cpu_to_le64(calc_stripe_length(map->type, map->ce.size, map->num_stripes)),
	};

	memcpy(extent.chunk_tree_uuid, trans->fs_info->chunk_tree_uuid, sizeof(extent.chunk_tree_uuid));
	return insert(trans, trans->fs_info->dev_root, &key, &extent, sizeof(extent));
}

static int store_bytes_used(struct btrfs_trans_handle *trans, const struct btrfs_device *device)
{
	struct btrfs_key key = { BTRFS_DEV_ITEMS_OBJECTID, BTRFS_DEV_ITEM_KEY, device->devid };
	struct btrfs_root *root = trans->fs_info->chunk_root;
	struct btrfs_path path = path_to(trans, root, &key);
	int status = btrfs_search_slot(trans, root, &key, &path, 0, 1);

	if (!status) {
		btrfs_set_device_bytes_used(path.nodes[0],
					    btrfs_item_ptr(path.nodes[0], path.slots[0], struct btrfs_dev_item),
					    device->bytes_used);
		btrfs_mark_buffer_dirty(path.nodes[0]);
	}
	btrfs_release_path(&path);
	return status > 0 ? -ENOENT : status;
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
	status = status ?: insert(trans, fs_info->chunk_root, &key, item, size);
	free(item);
	return status;
}

int btrz_adapter_record_chunk(struct btrfs_trans_handle *trans, const struct map_lookup *map)
{
	int status = 0;

	for (int i = 0; i < map->num_stripes && !status; i++)
		status = insert_dev_extent(trans, map, &map->stripes[i]) ?:
			 store_bytes_used(trans, map->stripes[i].dev);
	status = status ?: insert_chunk_item(trans, map);
	/* Half a chunk must not be committed, and some callers carry on after ENOSPC. */
	if (status)
		btrfs_abort_transaction(trans, status);
	return status;
}
