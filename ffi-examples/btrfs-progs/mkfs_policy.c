/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Policy at mkfs time.
 *
 * mkfs puts a single-profile chunk of each kind on the first device before it adds the others.
 * It replaces those whose final profile differs. Where the final profile is single too, we do.
 */
#include "mkfs.h"
#include "common/device-scan.h"
#include "common/root-tree-utils.h"
#include "mkfs/common.h"

WRAPPED(btrfs_min_dev_size);
WRAPPED(btrfs_add_to_fsid);
WRAPPED(btrfs_rebuild_uuid_tree);

static u64 metadata_profile, data_profile;

static u64 profile_of(u64 kind)
{
	return kind & BTRZ_KIND_DATA ? data_profile : metadata_profile;
}

static int place(struct btrz_allocator *allocator, u32 kind, u32 flags, u64 *devid)
{
	struct btrz_chunk chunk;
	int status = btrz_adapter_place(allocator, kind | profile_of(kind), flags, &chunk);

	if (!status)
		*devid = chunk.stripes[0].devid;
	return status;
}

/* Places the first chunks on paper. */
static int rehearse(u32 node_size, bool mixed, u64 zone_size, u64 min_size)
{
	struct btrz_allocator_config config = {
		.zone_size = zone_size, .node_size = node_size, .flags = BTRZ_ALLOCATOR_RAID_STRIPE_TREE
	};
	struct btrz_allocator *allocator = NULL;
	int status = btrz_allocator_new(&config, sizeof(config), &allocator);
	u64 smallest = UINT64_MAX, devid;

	for (int i = 0; i < btrz_mkfs.device_count && !status; i++) {
		const struct mkfs_device *device = &btrz_mkfs.devices[i];
		struct btrz_member member = { .devid = i + 1, .policy = device->policy };

		/* mkfs itself refuses, or enlarges, a device below its minimum. */
		member.size = max(min_size, min_not_zero(btrz_mkfs.byte_count, device->size));
		smallest = min_t(u64, smallest, member.size);
		status = btrz_allocator_add_device(allocator, &member, sizeof(member), NULL);
	}
	/* At the kernel's sizes the first chunk could fill a small device that the next one needs. */
	btrz_adapter_stripe_limit = round_down(smallest / 8, SZ_1M);
	status = status ?: btrz_allocator_limit_stripe_length(allocator, btrz_adapter_stripe_limit) ?:
		 place(allocator, BTRZ_KIND_SYSTEM, 0, &devid) ?:
		 place(allocator, mixed ? BTRZ_KIND_MIXED : BTRZ_KIND_METADATA, 0, &devid);
	if (!status && !mixed)
		status = place(allocator, BTRZ_KIND_DATA, 0, &devid);
	btrz_allocator_free(allocator);
	return status;
}

/* The last call before mkfs writes anything, and the first that knows the profiles. */
u64 __wrap_btrfs_min_dev_size(u32 node_size, bool mixed, u64 zone_size, u64 metadata, u64 data)
{
	u64 min_size = __real_btrfs_min_dev_size(node_size, mixed, zone_size, metadata, data);

	metadata_profile = metadata;
	data_profile = data;
	if (btrz_mkfs.zoned_rootdir && data)
		refuse("--rootdir on a zoned filesystem needs the data profile single");
	if (zone_size)
		btrz_mkfs_judge_devices(zone_size, metadata);
	if (btrz_mkfs.has_policy && rehearse(node_size, mixed, zone_size, min_size))
		refuse("the device options cannot be met: %s", btrz_last_error());
	return min_size;
}

static int store_policies(struct btrfs_trans_handle *trans)
{
	struct btrfs_device *device;
	int status = 0;

	for_each_device(device, trans->fs_info->fs_devices)
		status = status ?: btrz_adapter_store_policy(trans, device,
							     &btrz_mkfs.devices[device->devid - 1].policy);
	btrz_adapter_forget();
	return status;
}

/* Closes an early group and makes another, unless the policy would have chosen its device anyway. */
static int reconsider(struct btrfs_trans_handle *trans, struct btrfs_block_group *group)
{
	struct btrz_allocator *allocator;
	struct btrz_chunk chunk;
	u64 devid = 0;
	int status = btrz_adapter_allocator(trans->fs_info, &allocator);

	if (status)
		return status;
	chunk = btrz_adapter_chunk(btrz_adapter_find_map(trans->fs_info, group->start));
	status = btrz_adapter_check(btrz_allocator_free_chunk(allocator, &chunk, sizeof(chunk)) ?:
				    place(allocator, chunk.kind, BTRZ_ALLOC_DRY_RUN, &devid) ?:
				    btrz_allocator_mark_chunk(allocator, &chunk, sizeof(chunk)));
	if (status || devid == chunk.stripes[0].devid)
		return status;
	status = btrz_adapter_add_group(trans, group->flags);
	/* mkfs rewrites every tree block next, and none can land here now. */
	group->ro = 1;
	return status;
}

int __wrap_btrfs_add_to_fsid(struct btrfs_trans_handle *trans, struct btrfs_root *root, int fd,
			     const char *path, u64 size, u32 io_width, u32 io_align, u32 sector_size)
{
	struct btrfs_fs_info *fs_info = trans->fs_info;
	u64 last_early = last_cache_extent(&fs_info->mapping_tree.cache_tree)->start;
	struct btrfs_block_group *group;
	int status = __real_btrfs_add_to_fsid(trans, root, fd, path, size, io_width, io_align, sector_size);

	if (status || !btrz_mkfs.has_policy ||
	    btrfs_super_num_devices(fs_info->super_copy) < (u64)btrz_mkfs.device_count)
		return status;
	status = btrfs_get_dev_zone_info_all_devices(fs_info) ?: store_policies(trans);
	for_each_group(group, fs_info)
		if (!status && group->start <= last_early && !profile_of(group->flags))
			status = reconsider(trans, group);
	return status;
}

static int finish_policy(struct btrfs_fs_info *fs_info)
{
	struct btrfs_trans_handle *trans = btrfs_start_transaction(fs_info->tree_root, 1);
	struct btrfs_block_group *group;
	int status;

	if (IS_ERR(trans))
		return PTR_ERR(trans);
	status = btrz_mkfs.device_count == 1 ? store_policies(trans) : 0;
	for (u64 next = 0; !status && (group = btrfs_lookup_first_block_group(fs_info, next));) {
		next = group->start + group->length;
		if (group->ro)
			status = btrfs_remove_block_group(trans, group->start, group->length);
	}
	if (status) {
		btrfs_abort_transaction(trans, status);
		return status;
	}
	return btrfs_commit_transaction(trans, fs_info->tree_root);
}

/* mkfs calls this once, when the trees are in their final chunks and no transaction is open. */
int __wrap_btrfs_rebuild_uuid_tree(struct btrfs_fs_info *fs_info)
{
	int status = btrz_mkfs.has_policy ? finish_policy(fs_info) : 0;

	if (status) {
		errno = -status;
		error("cannot apply the device options: %m");
		return status;
	}
	if (btrz_mkfs.zoned_rootdir)
		status = btrz_mkfs_fill_zoned(fs_info, btrz_mkfs.zoned_rootdir);
	return status ?: __real_btrfs_rebuild_uuid_tree(fs_info);
}
