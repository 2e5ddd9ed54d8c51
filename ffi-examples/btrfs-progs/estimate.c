/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Commands that take many commits, between which the filesystem does not mount. On zones each
 * commit uses up room for good, so they begin only if a generous estimate of them all fits.
 */
#include "adapter.h"
#include "common/units.h"
#include "tune/tune.h"

WRAPPED(convert_to_bg_tree);
WRAPPED(convert_to_extent_tree);

u64 btrz_adapter_blocks_per_commit(u64 items)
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

int btrz_adapter_check_fits(struct btrfs_fs_info *fs_info, u64 blocks)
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
	u64 leaves = btrfs_root_used(&btrfs_extent_root(fs_info, 0)->root_item) / fs_info->nodesize;
	u64 groups = 0, commits;
	struct btrfs_block_group *group;

	if (!btrfs_is_zoned(fs_info))
		return 0;
	btrz_adapter_choose_profiles(fs_info);
	for_each_group(group, fs_info)
		groups++;
	commits = groups / GROUPS_PER_COMMIT + OTHER_COMMITS;
	return btrz_adapter_check_fits(fs_info, commits * btrz_adapter_blocks_per_commit(leaves * 128) +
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
