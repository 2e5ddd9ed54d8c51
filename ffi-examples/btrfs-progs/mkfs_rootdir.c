/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * --rootdir on a zoned filesystem, which mkfs refuses.
 *
 * Its copying code writes in order and so suits zones. But it counts a group's length as room,
 * not its capacity, and leaves each group a little short of full, and so active.
 */
#include "mkfs.h"
#include "mkfs/rootdir.h"

WRAPPED(btrfs_reserve_extent);

/* Data is written as soon as it is reserved, so a group can be finished at any time. */
static int make_data_room(struct btrfs_trans_handle *trans, u64 extent_size)
{
	struct btrfs_block_group *group;
	bool fits = false;
	int status = 0;

	for_each_group(group, trans->fs_info) {
		u64 left = group->zone_capacity - group->alloc_offset;

		if (group->flags != BTRFS_BLOCK_GROUP_DATA)
			continue;
		if (left >= extent_size)
			fits = true;
		else if (left && group->alloc_offset)
			status = status ?: btrz_adapter_finish_group(trans->fs_info, group);
	}
	return status || fits ? status : btrz_adapter_add_group(trans, BTRFS_BLOCK_GROUP_DATA);
}

int __wrap_btrfs_reserve_extent(struct btrfs_trans_handle *trans, struct btrfs_root *root, u64 size,
				u64 empty_size, u64 hint, u64 search_end, struct btrfs_key *extent,
				bool is_data)
{
	int status = 0;

	if (btrz_adapter_filling && is_data)
		status = btrz_adapter_make_room(trans, false) ?: make_data_room(trans, size);
	return status ?: __real_btrfs_reserve_extent(trans, root, size, empty_size, hint, search_end,
						     extent, is_data);
}

int btrz_mkfs_fill_zoned(struct btrfs_fs_info *fs_info, const char *directory)
{
	struct btrfs_trans_handle *trans = btrfs_start_transaction(fs_info->fs_root, 1);
	LIST_HEAD(no_subvolumes);
	LIST_HEAD(no_inode_flags);
	int status;

	if (IS_ERR(trans))
		return PTR_ERR(trans);
	pr_verbose(LOG_DEFAULT, "Rootdir from:       %s\n", directory);
	btrz_adapter_filling = true;
	status = btrfs_mkfs_fill_dir(trans, directory, fs_info->fs_root, &no_subvolumes, &no_inode_flags,
				     BTRFS_COMPRESS_NONE, 0, false);
	btrz_adapter_filling = false;
	if (status) {
		error("cannot copy %s into the filesystem", directory);
		btrfs_abort_transaction(trans, status);
		return status < 0 ? status : -EIO;
	}
	return btrfs_commit_transaction(trans, fs_info->fs_root);
}
