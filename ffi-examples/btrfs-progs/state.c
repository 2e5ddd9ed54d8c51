/* SPDX-License-Identifier: GPL-2.0-only */
/* The states in which a filesystem mounts, but would not after btrfs-progs had changed it. */
#include "adapter.h"
#include "check/repair.h"
#include "tune/tune.h"

WRAPPED(update_seeding_flag);

static bool changing_seed_flag;

/* btrfstune -S 0 is how a seed becomes writable, and has a warning of its own. */
int __wrap_update_seeding_flag(struct btrfs_root *root, const char *device, int set, int force)
{
	changing_seed_flag = true;
	return __real_update_seeding_flag(root, device, set, force);
}

/* What mkfs is still making, or btrfs-image has restored, holds nobody's files. */
static bool holds_no_files(const struct btrfs_fs_info *fs_info)
{
	const struct btrfs_super_block *super = fs_info->super_copy;

	return btrfs_super_magic(super) != BTRFS_MAGIC || fs_info->on_restoring ||
	       btrfs_super_flags(super) & (BTRFS_SUPER_FLAG_METADUMP | BTRFS_SUPER_FLAG_METADUMP_V2);
}

/* 1 if a replace is under way, 0 if none is, or a negative errno. */
static int is_replacing(struct btrfs_fs_info *fs_info)
{
	struct btrfs_key key = { .type = BTRFS_DEV_REPLACE_KEY };
	struct btrfs_path path = { 0 };
	u64 state = BTRFS_IOCTL_DEV_REPLACE_STATE_NEVER_STARTED;
	int status = -EIO;

	if (btrfs_find_device(fs_info, BTRFS_DEV_REPLACE_DEVID, NULL, NULL))
		return 1;
	if (extent_buffer_uptodate(fs_info->dev_root->node))
		status = btrfs_search_slot(NULL, fs_info->dev_root, &key, &path, 0, 0);
	if (!status && btrfs_item_size(path.nodes[0], path.slots[0]) == sizeof(struct btrfs_dev_replace_item))
		state = btrfs_dev_replace_replace_state(
			path.nodes[0], btrfs_item_ptr(path.nodes[0], path.slots[0], struct btrfs_dev_replace_item));
	btrfs_release_path(&path);
	if (status < 0)
		return status;
	return state == BTRFS_IOCTL_DEV_REPLACE_STATE_STARTED || state == BTRFS_IOCTL_DEV_REPLACE_STATE_SUSPENDED;
}

static const char *obstacle(struct btrfs_fs_info *fs_info)
{
	/* These are for filesystems that do not mount, and ask before they write. */
	bool repairing = opt_check_repair || fs_info->is_chunk_recover;
	int replacing = is_replacing(fs_info);

	if (btrfs_super_flags(fs_info->super_copy) & BTRFS_SUPER_FLAG_SEEDING && !changing_seed_flag)
		return "it is a seed, and the filesystems that sprout from it would no longer mount; "
		       "if there are none, clear the flag with btrfstune -S 0";
	if (replacing > 0 && btrfs_is_zoned(fs_info))
		return "a device replace was interrupted, and resuming it on zones loses files; "
		       "detach the new device, mount with -o degraded, and run btrfs replace cancel";
	if (replacing > 0)
		return "a device replace was interrupted; mount it, and let the replace end or cancel it";
	if (replacing < 0 && !repairing)
		return "its device tree cannot be read; run btrfs check";
	if (btrfs_super_log_root(fs_info->super_copy) && !repairing)
		return "it has an fsync log to replay; mount and unmount it first";
	return NULL;
}

int btrz_adapter_check_state(struct btrfs_fs_info *fs_info)
{
	const char *problem = holds_no_files(fs_info) ? NULL : obstacle(fs_info);

	if (problem)
		error("the filesystem cannot be changed: %s", problem);
	return problem ? -EROFS : 0;
}

/* btrfs-progs starts from the superblock of the member that was named, however old it is. */
int btrz_adapter_check_generation(struct btrfs_fs_info *fs_info)
{
	const struct btrfs_fs_devices *devices = fs_info->fs_devices;
	const struct btrfs_device *newest = btrfs_find_device(fs_info, devices->latest_devid, NULL, NULL);
	u64 generation = btrfs_super_generation(fs_info->super_copy);

	/* Whoever names another mirror means to go back to it. */
	if (holds_no_files(fs_info) || fs_info->super_bytenr != BTRFS_SUPER_INFO_OFFSET ||
	    generation >= devices->latest_generation || !newest)
		return 0;
	error("this device has missed commits, which writing from it would undo: it is at generation %llu, "
	      "not %llu; name %s instead", generation, devices->latest_generation, newest->name);
	return -ESTALE;
}
