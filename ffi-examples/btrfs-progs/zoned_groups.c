/* SPDX-License-Identifier: GPL-2.0-only */
/* The functions of kernel-shared/zoned.o that keep the pointers of btrfs-progs' block groups. */
#include "adapter.h"

/* The end of the group's last extent, counted from its start. */
static int find_last_extent_end(struct btrfs_fs_info *fs_info, const struct btrfs_block_group *group,
				u64 *end)
{
	struct btrfs_root *extents = btrfs_extent_root(fs_info, group->start);
	struct btrfs_key key = { .objectid = group->start + group->length };
	struct btrfs_path path = { 0 };
	int status = btrfs_search_slot(NULL, extents, &key, &path, 0, 0);

	if (status >= 0)
		status = btrfs_previous_extent_item(extents, &path, group->start);
	if (status == 0) {
		btrfs_item_key_to_cpu(path.nodes[0], &key, path.slots[0]);
		*end = key.objectid - group->start +
		       (key.type == BTRFS_METADATA_ITEM_KEY ? fs_info->nodesize : key.offset);
	}
	btrfs_release_path(&path);
	return min(status, 0);
}

/* With -o degraded the kernel mounts copies on several devices that differ in length, but not dup. */
static int judge_uneven(const struct btrfs_fs_info *fs_info, const struct btrz_chunk *chunk)
{
	static const char finding[] = "the write pointers of its copies disagree; "
				      "btrfs-zoned zones recover --write levels them";
	unsigned long long logical = chunk->logical;

	if (!fs_info->readonly || chunk->profile == BTRZ_PROFILE_DUP) {
		error("zoned: block group %llu: %s", logical, finding);
		return -EIO;
	}
	warning("zoned: block group %llu mounts only with -o degraded: %s", logical, finding);
	return 0;
}

/* The kernel goes on behind a torn tree block, but btrfs-progs would fail in mid-commit. */
static int judge_torn(const struct btrfs_fs_info *fs_info, const struct map_lookup *map,
		      const struct btrz_group_info *info)
{
	if (fs_info->readonly || map->type & BTRFS_BLOCK_GROUP_DATA || !btrz_adapter_is_sequential(map) ||
	    info->offset >= info->capacity || info->offset % fs_info->nodesize == 0)
		return 0;
	error("zoned: block group %llu: a torn write left its write pointer inside a tree block; "
	      "btrfs-zoned zones recover --write fills that up", map->ce.start);
	return -EIO;
}

int btrfs_load_block_group_zone_info(struct btrfs_fs_info *fs_info, struct btrfs_block_group *group)
{
	static struct btrz_zone zones[BTRZ_MAX_STRIPES];
	const struct map_lookup *map = btrz_adapter_find_map(fs_info, group->start);
	struct btrz_group_info info;
	struct btrz_chunk chunk;
	bool any_conventional = false;
	u64 last_extent_end = 0;
	int status;

	if (!btrfs_is_zoned(fs_info))
		return 0;
	if (!map) {
		error("zoned: block group %llu has no chunk", group->start);
		return -ENOENT;
	}
	chunk = btrz_adapter_chunk(map);
	for (u32 i = 0; i < chunk.stripe_count; i++) {
		const struct btrfs_zoned_device_info *zinfo = map->stripes[i].dev->zone_info;
		u64 index = map->stripes[i].physical / fs_info->zone_size;
		bool present = zinfo && index < zinfo->nr_zones;

		zones[i] = present ? btrz_adapter_zone(&zinfo->zones[index]) : (struct btrz_zone){ 0 };
		any_conventional |= present && !zones[i].sequential;
	}
	/* A rebuild cannot trust the extent tree. It steps over the blocks in use by itself. */
	status = any_conventional && !fs_info->rebuilding_extent_tree ?
			 find_last_extent_end(fs_info, group, &last_extent_end) : 0;
	status = status ?: btrz_adapter_check(
		btrz_profile_check_zoned(chunk.kind, chunk.profile,
					 btrfs_fs_incompat(fs_info, RAID_STRIPE_TREE)) ?:
		btrz_chunk_load_pointer_with(&chunk, sizeof(chunk), zones, sizeof(*zones), last_extent_end,
					     BTRZ_POINTER_HIGHEST, &info, sizeof(info)));
	if (!status && info.uneven)
		status = judge_uneven(fs_info, &chunk);
	status = status ?: judge_torn(fs_info, map, &info);
	/* A rebuild loads its groups through a call that would abort. */
	if (status && fs_info->rebuilding_extent_tree)
		exit(1);
	if (status)
		return status;
	group->alloc_offset = group->write_offset = info.offset;
	group->zone_capacity = info.capacity;
	group->zone_is_active = info.offset > 0 && info.offset < info.capacity;
	return 0;
}

/*
 * Called before the dirty tree blocks from `start` to `end` are written. A block that was freed
 * before it was written leaves a gap, which a zone cannot skip, so that block is written after all.
 */
bool btrfs_redirty_extent_buffer_for_zoned(struct btrfs_fs_info *fs_info, u64 start, u64 end)
{
	struct btrfs_block_group *group;

	if (!btrfs_is_zoned(fs_info))
		return false;
	group = btrfs_lookup_block_group(fs_info, start);
	if (group && group->write_offset + fs_info->nodesize <= start - group->start &&
	    btrz_adapter_is_sequential(btrz_adapter_find_map(fs_info, group->start))) {
		u64 gap = group->start + group->write_offset;
		struct extent_buffer *filler = btrfs_find_create_tree_block(fs_info, gap);

		if (IS_ERR_OR_NULL(filler))
			return false;
		btrfs_mark_buffer_dirty(filler);
		free_extent_buffer(filler);
		return true;
	}
	/* The range may run on into the groups that follow. */
	for (; group && group->start <= end;
	     group = btrfs_lookup_block_group(fs_info, group->start + group->length)) {
		/* Otherwise one copy could be written and the next refused, and no kernel mounts that. */
		if (!group->write_offset && btrz_adapter_activate(fs_info, group))
			refuse("zoned: block group %llu cannot be written; the last commit stands", group->start);
		group->write_offset = min(end + 1 - group->start, group->length);
	}
	return false;
}
