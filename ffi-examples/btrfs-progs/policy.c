/* SPDX-License-Identifier: GPL-2.0-only */
/* A device's policy in the chunk tree. btrfs-progs does not keep dev_group in memory. */
#include "adapter.h"

/* Leaves `path` at the device's item, ready to be changed if there is a transaction. */
static int read_item(struct btrfs_trans_handle *trans, const struct btrfs_device *device,
		     struct btrfs_path *path, struct btrz_dev_item *item)
{
	struct btrfs_key key = { BTRFS_DEV_ITEMS_OBJECTID, BTRFS_DEV_ITEM_KEY, device->devid };
	u8 bytes[BTRZ_DEV_ITEM_SIZE];
	int status = btrfs_search_slot(trans, device->dev_root->fs_info->chunk_root, &key, path, 0,
				       trans != NULL);

	if (status) {
		error("cannot find the dev_item of device %llu", device->devid);
		return status < 0 ? status : -ENOENT;
	}
	read_extent_buffer(path->nodes[0], bytes, btrfs_item_ptr_offset(path->nodes[0], path->slots[0]),
			   sizeof(bytes));
	return btrz_adapter_check(btrz_dev_item_decode(bytes, sizeof(bytes), item));
}

int btrz_adapter_read_item(const struct btrfs_device *device, struct btrz_dev_item *item)
{
	struct btrfs_path path = { 0 };
	int status = read_item(NULL, device, &path, item);

	btrfs_release_path(&path);
	return status;
}

int btrz_adapter_store_policy(struct btrfs_trans_handle *trans, struct btrfs_device *device,
			      const struct btrz_policy *policy)
{
	struct btrfs_path path = { 0 };
	struct btrz_dev_item item;
	u8 bytes[BTRZ_DEV_ITEM_SIZE];
	int status = read_item(trans, device, &path, &item);

	if (!status)
		status = btrz_adapter_check(btrz_dev_item_set_policy(&item, policy) ?:
					    btrz_dev_item_encode(&item, bytes, sizeof(bytes)));
	if (!status) {
		write_extent_buffer(path.nodes[0], bytes,
				    btrfs_item_ptr_offset(path.nodes[0], path.slots[0]), sizeof(bytes));
		btrfs_mark_buffer_dirty(path.nodes[0]);
		/* Every later update of the item, and each superblock, takes the type from here. */
		device->type = item.dev_type;
	}
	btrfs_release_path(&path);
	return status;
}
