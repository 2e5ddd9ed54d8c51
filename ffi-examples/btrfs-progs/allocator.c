/* SPDX-License-Identifier: GPL-2.0-only */
/* One allocator, kept for as long as it matches the open filesystem. */
#include "adapter.h"

u64 btrz_adapter_stripe_limit;

static struct btrz_allocator *kept;
static const struct btrfs_fs_info *kept_for;

void btrz_adapter_forget(void)
{
	btrz_allocator_free(kept);
	kept = NULL;
}

/* btrfs-progs can add devices, resize them and make chunks without telling us. */
static bool is_current(struct btrfs_fs_info *fs_info)
{
	struct btrfs_device *device;
	struct btrz_usage usage;
	u64 size = 0, used = 0;
	size_t index = 0;

	if (!kept || kept_for != fs_info)
		return false;
	/* The two lists are in different orders, so only their sums are compared. */
	for (struct btrfs_fs_devices *devices = fs_info->fs_devices; devices; devices = devices->seed) {
		for_each_device(device, devices) {
			if (btrz_allocator_get_usage(kept, index++, &usage, sizeof(usage)))
				return false;
			size += device->total_bytes - usage.size;
			used += device->bytes_used - (usage.data + usage.metadata + usage.system);
		}
	}
	return size == 0 && used == 0;
}

static int add_device(const struct btrfs_device *device, bool is_seed)
{
	struct btrz_member member = { .devid = device->devid, .size = device->total_bytes };
	struct btrz_device *handle = NULL;
	int status = btrz_adapter_load_policy(device, &member.policy);

	memcpy(member.uuid, device->uuid, sizeof(member.uuid));
	if (device->fd < 0)
		member.state = BTRZ_MEMBER_MISSING;
	else if (is_seed || !device->writeable)
		member.state = BTRZ_MEMBER_READ_ONLY;
	else if (!status && device->zone_info && !device->zone_info->emulated)
		status = btrz_adapter_open(device, false, &handle);
	if (!status)
		status = btrz_adapter_check(btrz_allocator_add_member(kept, &member, sizeof(member), handle));
	btrz_device_close(handle);
	return status;
}

static int build(struct btrfs_fs_info *fs_info)
{
	struct btrz_allocator_config config = {
		.zone_size = fs_info->zone_size,
		.node_size = fs_info->nodesize,
		.flags = btrfs_fs_incompat(fs_info, RAID_STRIPE_TREE) ? BTRZ_ALLOCATOR_RAID_STRIPE_TREE : 0,
	};
	struct cache_extent *next = first_cache_extent(&fs_info->mapping_tree.cache_tree);
	struct btrfs_device *device;
	int status = btrz_adapter_check(btrz_allocator_new(&config, sizeof(config), &kept));

	for (struct btrfs_fs_devices *devices = fs_info->fs_devices; devices; devices = devices->seed)
		for_each_device(device, devices)
			status = status ?: add_device(device, devices != fs_info->fs_devices);
	for (; next && !status; next = next_cache_extent(next)) {
		struct btrz_chunk chunk = btrz_adapter_chunk(container_of(next, struct map_lookup, ce));

		status = btrz_adapter_check(btrz_allocator_mark_chunk(kept, &chunk, sizeof(chunk)));
	}
	return status ?: btrz_allocator_limit_stripe_length(kept, btrz_adapter_stripe_limit);
}

int btrz_adapter_allocator(struct btrfs_fs_info *fs_info, struct btrz_allocator **allocator)
{
	int status = 0;

	if (!is_current(fs_info)) {
		btrz_adapter_forget();
		kept_for = fs_info;
		status = build(fs_info);
		if (status)
			btrz_adapter_forget();
	}
	*allocator = kept;
	return status;
}

int btrz_adapter_place(struct btrz_allocator *allocator, u64 type, u32 flags, struct btrz_chunk *chunk)
{
	static struct btrz_stripe stripes[BTRZ_MAX_STRIPES];

	return btrz_allocator_alloc(allocator, btrz_adapter_kind(type), type & BTRFS_BLOCK_GROUP_PROFILE_MASK,
				    flags, chunk, sizeof(*chunk), stripes, BTRZ_MAX_STRIPES);
}
