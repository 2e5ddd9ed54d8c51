/* SPDX-License-Identifier: GPL-2.0-only */
/* Every change passes through here: it is checked before it begins, and given room as it goes. */
#include "adapter.h"

WRAPPED(btrfs_start_transaction);
WRAPPED(btrfs_alloc_tree_block);

/* In tree blocks. With less, even the smallest commit may not fit. */
enum { LEAST_ROOM = 16 };

bool btrz_adapter_filling;
static bool state_checked, rebuild_begun;

void btrz_adapter_start_over(void)
{
	state_checked = rebuild_begun = false;
	btrz_adapter_forget();
	btrz_adapter_forget_record();
	btrz_adapter_forget_room();
}

static bool needs_room_kept(struct btrfs_fs_info *fs_info)
{
	return btrfs_is_zoned(fs_info) && !fs_info->readonly && btrfs_lookup_first_block_group(fs_info, 0) &&
	       (btrfs_super_magic(fs_info->super_copy) == BTRFS_MAGIC || btrz_adapter_filling);
}

/* Many callers crash on an error from here, so a refusal ends the program. */
struct btrfs_trans_handle *__wrap_btrfs_start_transaction(struct btrfs_root *root, unsigned int items)
{
	struct btrfs_fs_info *fs_info = root->fs_info;
	bool first = !state_checked, rebuilding = fs_info->rebuilding_extent_tree;
	struct btrfs_trans_handle *trans;
	int status;

	if (first && !fs_info->readonly && btrz_adapter_check_state(fs_info))
		exit(1);
	state_checked = true;
	if (!needs_room_kept(fs_info))
		return __real_btrfs_start_transaction(root, items);
	btrz_adapter_choose_profiles(fs_info);
	/* The flag turns off btrfs-progs' own count, which can fail a transaction that would fit. */
	fs_info->rebuilding_extent_tree = 1;
	trans = __real_btrfs_start_transaction(root, items);
	fs_info->rebuilding_extent_tree = rebuilding;
	if (IS_ERR(trans))
		return trans;
	status = btrz_adapter_make_room(trans, false);
	if (status)
		refuse("zoned: cannot add a block group: %s", strerror(-status));
	if (first && btrz_adapter_room(fs_info, BTRFS_BLOCK_GROUP_METADATA) < LEAST_ROOM * fs_info->nodesize)
		refuse("zoned: no room for metadata, and no new block group fits: %s", btrz_last_error());
	return trans;
}

/* Adding a group changes the other trees, so it must not happen in the midst of a change to one. */
static bool may_add_groups_under(const struct btrfs_root *root)
{
	return test_bit(BTRFS_ROOT_SHAREABLE, &root->state) || root->root_key.objectid == BTRFS_CSUM_TREE_OBJECTID;
}

struct extent_buffer *__wrap_btrfs_alloc_tree_block(struct btrfs_trans_handle *trans, struct btrfs_root *root,
						    u64 parent, u64 owner, struct btrfs_disk_key *key, int level,
						    u64 hint, u64 empty_size, enum btrfs_lock_nesting nesting)
{
	struct btrfs_fs_info *fs_info = root->fs_info;
	int status = 0;

	if (needs_room_kept(fs_info)) {
		/* A rebuild has no block groups at its start, only from its first new block on. */
		if (fs_info->rebuilding_extent_tree && !rebuild_begun) {
			rebuild_begun = true;
			if (btrz_adapter_prepare_rebuild(trans))
				refuse("the extent tree was not rebuilt; nothing was written");
		}
		if (may_add_groups_under(root))
			status = btrz_adapter_make_room(trans, false);
		btrz_adapter_use_room(root);
	}
	if (status)
		return ERR_PTR(status);
	return __real_btrfs_alloc_tree_block(trans, root, parent, owner, key, level, hint, empty_size, nesting);
}
