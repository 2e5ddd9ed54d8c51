/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Commands that take many commits, between which the filesystem does not mount. On zones each
 * commit uses up room for good, so they begin only if a generous estimate of them all fits.
 */
#include "adapter.h"
#include "common/units.h"
#include "kernel-shared/extent-io-tree.h"
#include "kernel-shared/tree-checker.h"
#include "tune/tune.h"

WRAPPED(convert_to_bg_tree);
WRAPPED(convert_to_extent_tree);

/* The tree blocks that a small commit rewrites, in trees that list so many things. */
static u64 blocks_per_commit(u64 items)
{
	u64 height = 1;

	for (; items > 64; items /= 128)
		height++;
	return 4 + 6 * height;
}

/* Every new chunk rewrites a few blocks of the chunk tree, and the superblock lists few system chunks. */
static bool system_chunks_suffice(struct btrfs_fs_info *fs_info, u64 new_chunks)
{
	enum { BLOCKS_PER_CHUNK = 4, MOST_COPIES = 4 };
	u64 unlisted = BTRFS_SYSTEM_CHUNK_ARRAY_SIZE - btrfs_super_sys_array_size(fs_info->super_copy);
	u64 more = unlisted / (sizeof(struct btrfs_disk_key) + btrfs_chunk_item_size(MOST_COPIES));

	return new_chunks * BLOCKS_PER_CHUNK * fs_info->nodesize <=
	       btrz_adapter_room(fs_info, BTRFS_BLOCK_GROUP_SYSTEM) + more * fs_info->zone_size;
}

static int check_fits(struct btrfs_fs_info *fs_info, u64 blocks)
{
	u64 type = btrz_adapter_group_type(fs_info, BTRFS_BLOCK_GROUP_METADATA);
	u64 room = btrz_adapter_room(fs_info, BTRFS_BLOCK_GROUP_METADATA), needed = blocks * fs_info->nodesize;
	struct btrz_allocator *allocator;
	uint64_t unallocated = 0;
	int status;

	if (needed <= room)
		return 0;
	status = btrz_adapter_allocator(fs_info, &allocator) ?:
		 btrz_allocator_room(allocator, BTRZ_KIND_METADATA, type & BTRFS_BLOCK_GROUP_PROFILE_MASK,
				     &unallocated, NULL);
	/* New system groups come out of the same zones. */
	needed += needed / 16 + fs_info->zone_size;
	if (status != -E2BIG && needed > room + unallocated) {
		error("zoned: this may write %s of metadata, but only %s fit; "
		      "mount the filesystem, and free zones or add a device",
		      pretty_size(needed), pretty_size(room + unallocated));
		return -ENOSPC;
	}
	if (!system_chunks_suffice(fs_info, (needed - room) / fs_info->zone_size)) {
		error("zoned: this may write %s of metadata, which takes too many chunks of this zone size",
		      pretty_size(needed));
		return -ENOSPC;
	}
	return 0;
}

static int check_conversion_fits(struct btrfs_fs_info *fs_info)
{
	/* Without the block group tree, each group's item may be in a leaf of its own. */
	enum { GROUPS_PER_COMMIT = 16, OTHER_COMMITS = 3, BLOCKS_PER_GROUP = 3 };
	u64 leaves = btrfs_root_used(&btrfs_extent_root(fs_info, 0)->root_item) / fs_info->nodesize, groups = 0;
	struct btrfs_block_group *group;

	if (!btrfs_is_zoned(fs_info))
		return 0;
	for_each_group(group, fs_info)
		groups++;
	return check_fits(fs_info, (groups / GROUPS_PER_COMMIT + OTHER_COMMITS) * blocks_per_commit(leaves * 128) +
					   min(groups, leaves) * BLOCKS_PER_GROUP);
}

int __wrap_convert_to_bg_tree(struct btrfs_fs_info *fs_info)
{
	return check_conversion_fits(fs_info) ?: __real_convert_to_bg_tree(fs_info);
}

int __wrap_convert_to_extent_tree(struct btrfs_fs_info *fs_info)
{
	return check_conversion_fits(fs_info) ?: __real_convert_to_extent_tree(fs_info);
}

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

/* The rebuild commits once for each extent. It has just marked every tree block that is in use. */
int btrz_adapter_check_rebuild_fits(struct btrfs_fs_info *fs_info)
{
	enum { OTHER_COMMITS = 8 };
	struct extent_io_tree *in_use = fs_info->excluded_extents ?: &fs_info->pinned_extents;
	u64 extents = 0, start, end;

	for (u64 at = 0; !find_first_extent_bit(in_use, at, &start, &end, EXTENT_DIRTY, NULL); at = end + 1)
		for (; start < end; start += fs_info->nodesize)
			extents += 1 + count_file_extents(fs_info, start);
	return check_fits(fs_info, (extents + OTHER_COMMITS) * blocks_per_commit(extents));
}
