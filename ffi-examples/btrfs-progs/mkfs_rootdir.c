/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * --rootdir on a zoned filesystem, which mkfs refuses.
 *
 * Its copying code writes in order and so suits zones. But it counts a group's length as room,
 * not its capacity, and leaves each group a little short of full, and so active.
 */
#include "mkfs.h"
#include "mkfs/rootdir.h"

typeof(btrfs_reserve_extent) __real_btrfs_reserve_extent, __wrap_btrfs_reserve_extent;

/* More than the tree blocks of the files between two extents are likely to take. */
#define METADATA_HEADROOM SZ_4M

static bool filling;
static u64 metadata_type;

/* Data is written as soon as it is reserved, so nothing is pending in the group. */
static int finish_group(struct btrfs_fs_info *fs_info, struct btrfs_block_group *group)
{
	const struct btrfs_bio_stripe *stripe = btrz_adapter_find_map(fs_info, group->start)->stripes;
	struct btrz_device *handle;
	int status = btrz_adapter_open(stripe->dev, true, &handle);

	if (status)
		return status;
	status = btrz_adapter_check(btrz_device_set_zone_size(handle, fs_info->zone_size) ?:
				    btrz_device_finish_zones(handle, stripe->physical, group->length));
	btrz_device_close(handle);
	group->alloc_offset = group->zone_capacity;
	return status;
}

static int make_room(struct btrfs_trans_handle *trans, u64 extent_size)
{
	struct btrfs_block_group *group;
	u64 metadata_room = 0;
	bool fits = false;
	int status = 0;

	for_each_group(group, trans->fs_info) {
		u64 left = group->zone_capacity - group->alloc_offset;

		if (group->flags == metadata_type)
			metadata_room += left;
		else if (group->flags == BTRFS_BLOCK_GROUP_DATA && left >= extent_size)
			fits = true;
		else if (group->flags == BTRFS_BLOCK_GROUP_DATA && left && group->alloc_offset)
			status = status ?: finish_group(trans->fs_info, group);
	}
	if (!status && metadata_room < METADATA_HEADROOM)
		status = btrz_adapter_add_group(trans, metadata_type);
	return status || fits ? status : btrz_adapter_add_group(trans, BTRFS_BLOCK_GROUP_DATA);
}

int __wrap_btrfs_reserve_extent(struct btrfs_trans_handle *trans, struct btrfs_root *root, u64 size,
				u64 empty_size, u64 hint, u64 search_end, struct btrfs_key *extent,
				bool is_data)
{
	int status = filling && is_data ? make_room(trans, size) : 0;

	return status ?: __real_btrfs_reserve_extent(trans, root, size, empty_size, hint, search_end,
						     extent, is_data);
}

int btrz_mkfs_fill_zoned(struct btrfs_fs_info *fs_info, const char *directory, u64 metadata_profile)
{
	struct btrfs_trans_handle *trans = btrfs_start_transaction(fs_info->fs_root, 1);
	LIST_HEAD(no_subvolumes);
	LIST_HEAD(no_inode_flags);
	int status;

	if (IS_ERR(trans))
		return PTR_ERR(trans);
	pr_verbose(LOG_DEFAULT, "Rootdir from:       %s\n", directory);
	metadata_type = BTRFS_BLOCK_GROUP_METADATA | metadata_profile;
	filling = true;
	status = btrfs_mkfs_fill_dir(trans, directory, fs_info->fs_root, &no_subvolumes, &no_inode_flags,
				     BTRFS_COMPRESS_NONE, 0, false);
	filling = false;
	if (status) {
		error("cannot copy %s into the filesystem", directory);
		btrfs_abort_transaction(trans, status);
		return status < 0 ? status : -EIO;
	}
	return btrfs_commit_transaction(trans, fs_info->fs_root);
}
