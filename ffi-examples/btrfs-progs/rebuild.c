/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * check --init-extent-tree on a zoned filesystem.
 *
 * It empties the extent tree in one transaction, and then commits once for each extent. Until it is
 * done, it fails on changing any tree block from before. Adding a group would change some, so the
 * first transaction adds the groups for all the others.
 */
#include "adapter.h"
#include "kernel-shared/extent-io-tree.h"
#include "kernel-shared/tree-checker.h"

/* The data extents that a tree block refers to. */
static u64 count_file_extents(struct btrfs_fs_info *fs_info, u64 logical)
{
	struct btrfs_tree_parent_check any = { 0 };
	struct extent_buffer *block = read_tree_block(fs_info, logical, &any);
	u64 count = 0;

	if (IS_ERR_OR_NULL(block))
		return 0;
	for (u32 i = 0; extent_buffer_uptodate(block) && !btrfs_header_level(block) &&
			i < btrfs_header_nritems(block); i++) {
		struct btrfs_key key;

		btrfs_item_key_to_cpu(block, &key, i);
		count += key.type == BTRFS_EXTENT_DATA_KEY &&
			 btrfs_file_extent_type(block, btrfs_item_ptr(block, i, struct btrfs_file_extent_item)) !=
				 BTRFS_FILE_EXTENT_INLINE;
	}
	free_extent_buffer(block);
	return count;
}

/* The rebuild has just marked every tree block that is in use. */
static u64 count_extents(struct btrfs_fs_info *fs_info)
{
	struct extent_io_tree *in_use = fs_info->excluded_extents ?: &fs_info->pinned_extents;
	u64 extents = 0, start, end;

	for (u64 at = 0; !find_first_extent_bit(in_use, at, &start, &end, EXTENT_DIRTY, NULL); at = end + 1)
		for (; start < end; start += fs_info->nodesize)
			extents += 1 + count_file_extents(fs_info, start);
	return extents;
}

/* The commits move from group to group, and each changes its group's leaf of the free space tree. */
static int renew_free_space_tree(struct btrfs_trans_handle *trans)
{
	struct btrfs_key key = { BTRFS_FREE_SPACE_TREE_OBJECTID, BTRFS_ROOT_ITEM_KEY, 0 };
	struct btrfs_root *root = btrfs_global_root(trans->fs_info, &key);
	int status = !root || !btrfs_fs_compat_ro(trans->fs_info, FREE_SPACE_TREE);

	for (key = (struct btrfs_key){ 0 }; !status;) {
		struct btrfs_path path = { 0 };

		status = btrfs_search_slot(trans, root, &key, &path, 0, 1);
		if (status >= 0) {
			path.slots[0] = btrfs_header_nritems(path.nodes[0]);
			status = btrfs_next_leaf(root, &path);
		}
		if (!status)
			btrfs_item_key_to_cpu(path.nodes[0], &key, path.slots[0]);
		btrfs_release_path(&path);
	}
	return min(status, 0);
}

int btrz_adapter_prepare_rebuild(struct btrfs_trans_handle *trans)
{
	enum { OTHER_COMMITS = 8 };
	struct btrfs_fs_info *fs_info = trans->fs_info;
	u64 extents = count_extents(fs_info);
	u64 blocks = (extents + OTHER_COMMITS) * btrz_adapter_blocks_per_commit(extents);

	btrz_adapter_rebuild_room = blocks * fs_info->nodesize;
	return btrz_adapter_check_fits(fs_info, blocks) ?: btrz_adapter_make_room(trans, true) ?:
	       renew_free_space_tree(trans);
}
