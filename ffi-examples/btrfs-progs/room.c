/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Room for tree blocks on a zoned filesystem.
 *
 * btrfs-progs adds a block group when the live bytes near the size of those it has. But in a zone,
 * freed blocks cannot be written again, so the room that counts is what lies past the pointers.
 */
#include "adapter.h"
#include "kernel-shared/free-space-tree.h"

/* In tree blocks: what is kept ready for any transaction, for each item it announces, and for the chunk tree. */
enum { BASE_BLOCKS = 64, ITEM_BLOCKS = 8, SYSTEM_BLOCKS = 32 };

/* Kept from one count to the next, since counting visits every group. */
static u64 metadata_room, system_room, group_count;

u64 btrz_adapter_rebuild_room;

void btrz_adapter_forget_room(void)
{
	metadata_room = system_room = group_count = btrz_adapter_rebuild_room = 0;
}

void btrz_adapter_use_room(const struct btrfs_root *root)
{
	u64 *room = root == root->fs_info->chunk_root ? &system_room : &metadata_room;

	*room -= min_t(u64, *room, root->fs_info->nodesize);
}

u64 btrz_adapter_group_type(const struct btrfs_fs_info *fs_info, u64 kind)
{
	if (kind == BTRFS_BLOCK_GROUP_SYSTEM)
		return kind | (fs_info->avail_system_alloc_bits & fs_info->system_alloc_profile);
	return kind | (fs_info->avail_metadata_alloc_bits & fs_info->metadata_alloc_profile);
}

/* btrfs-progs looks for a group that has all profiles at once. The newest has the balance's goal. */
static void choose_profile(struct btrfs_fs_info *fs_info, u64 kind, u64 *chosen)
{
	u64 profiles = btrz_adapter_group_type(fs_info, kind) & BTRFS_BLOCK_GROUP_PROFILE_MASK;
	struct btrfs_block_group *group;

	if (!(profiles & (profiles - 1)))
		return;
	for_each_group(group, fs_info)
		if (group->flags & kind && group->flags & profiles)
			*chosen = group->flags & profiles;
}

void btrz_adapter_choose_profiles(struct btrfs_fs_info *fs_info)
{
	choose_profile(fs_info, BTRFS_BLOCK_GROUP_METADATA, &fs_info->metadata_alloc_profile);
	choose_profile(fs_info, BTRFS_BLOCK_GROUP_SYSTEM, &fs_info->system_alloc_profile);
}

u64 btrz_adapter_room(struct btrfs_fs_info *fs_info, u64 kind)
{
	u64 type = btrz_adapter_group_type(fs_info, kind), room = 0;
	struct btrfs_block_group *group;

	group_count = 0;
	for_each_group(group, fs_info) {
		group_count++;
		if ((group->flags & type) == type && !group->ro)
			room += round_down(group->zone_capacity - group->alloc_offset, (u64)fs_info->nodesize);
	}
	return room;
}

static u64 tree_size(const struct btrfs_root *root)
{
	return root ? btrfs_root_used(&root->root_item) : 0;
}

/* No group can be added during a commit, so all that the commit may write must be there before. */
static u64 metadata_wanted(struct btrfs_trans_handle *trans)
{
	struct btrfs_fs_info *fs_info = trans->fs_info;
	const struct btrfs_space_info *space = btrfs_find_space_info(fs_info, BTRFS_BLOCK_GROUP_METADATA);
	u64 pending = space ? space->bytes_reserved : 0;
	/* Each new block gets a record, and the block that it replaces may be in a leaf of its own. */
	u64 for_blocks = pending / 8 + min(pending, tree_size(btrfs_extent_root(fs_info, 0)));
	/* A repair rewrites the item of every group, and its free space. */
	u64 for_groups = min(group_count * fs_info->nodesize, tree_size(btrfs_block_group_root(fs_info))) +
			 group_count * 128;

	return (BASE_BLOCKS + (u64)ITEM_BLOCKS * trans->blocks_reserved) * fs_info->nodesize + for_blocks +
	       for_groups + (trans->reinit_extent_tree ? btrz_adapter_rebuild_room : 0);
}

/* Puts the group to use at once, so that its own records can go into it. */
static int open_group(struct btrfs_trans_handle *trans, const struct map_lookup *map, bool before_rebuild)
{
	struct btrfs_fs_info *fs_info = trans->fs_info;
	struct btrfs_block_group *group;

	if (!before_rebuild)
		return btrfs_make_block_group(trans, fs_info, 0, map->type, map->ce.start, map->ce.size);
	/* The rebuild is about to write an item for each group that is in memory. */
	group = btrfs_add_block_group(fs_info, 0, map->type, map->ce.start, map->ce.size);
	group->cached = 1;
	set_free_space_tree_thresholds(fs_info, group);
	return add_block_group_free_space(trans, group);
}

/* Each kind is recorded in the other, and both may be full. Returns 1 if any group was added. */
static int add_groups(struct btrfs_trans_handle *trans, bool metadata, bool system, bool before_rebuild)
{
	struct btrfs_fs_info *fs_info = trans->fs_info;
	const u64 kinds[] = { metadata ? BTRFS_BLOCK_GROUP_METADATA : 0, system ? BTRFS_BLOCK_GROUP_SYSTEM : 0 };
	struct map_lookup *maps[ARRAY_SIZE(kinds)];
	int count = 0, status = 0;

	for (size_t i = 0; i < ARRAY_SIZE(kinds) && !status; i++)
		if (kinds[i] && !btrz_adapter_map_chunk(fs_info, btrz_adapter_group_type(fs_info, kinds[i]), &maps[count]))
			status = open_group(trans, maps[count++], before_rebuild);
	for (int i = 0; i < count && !status; i++)
		status = btrz_adapter_record_chunk(trans, maps[i]);
	return status ?: count > 0;
}

int btrz_adapter_make_room(struct btrfs_trans_handle *trans, bool before_rebuild)
{
	struct btrfs_fs_info *fs_info = trans->fs_info;
	u64 system_wanted = (u64)SYSTEM_BLOCKS * fs_info->nodesize;
	int status;

	if (trans->allocating_chunk || (metadata_room >= metadata_wanted(trans) && system_room >= system_wanted))
		return 0;
	trans->allocating_chunk = 1;
	do {
		metadata_room = btrz_adapter_room(fs_info, BTRFS_BLOCK_GROUP_METADATA);
		system_room = btrz_adapter_room(fs_info, BTRFS_BLOCK_GROUP_SYSTEM);
		status = add_groups(trans, metadata_room < metadata_wanted(trans), system_room < system_wanted,
				    before_rebuild);
	} while (status > 0);
	trans->allocating_chunk = 0;
	if (status)
		btrfs_abort_transaction(trans, status);
	return status;
}
