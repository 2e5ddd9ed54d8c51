/* SPDX-License-Identifier: GPL-2.0-only */
/* Commands that write over what is on the disk. A sequential zone fails them half way. */
#include "adapter.h"
#include "cmds/rescue.h"
#include "common/help.h"
#include "image/metadump.h"
#include "tune/tune.h"
#include <fcntl.h>
#include <getopt.h>
#include <unistd.h>

WRAPPED(change_uuid);
WRAPPED(btrfs_change_csum_type);
WRAPPED(btrfs_recover_chunk_tree);
WRAPPED(restore_metadump);
WRAPPED(set_argv0);

static int in_place(const char *what, const char *device, const char *alternative)
{
	error("%s writes in place, which the sequential zones of %s do not allow; %s", what, device, alternative);
	/* It may become the exit status, where other errors would look like a signal. */
	return -1;
}

static bool is_drive(const char *path)
{
	return path && zoned_model(path) == ZONED_HOST_MANAGED;
}

/* The name of a member that is a zoned drive, or NULL. */
static const char *find_drive(struct btrfs_fs_devices *devices)
{
	struct btrfs_device *device;

	for_each_device(device, devices)
		if (is_drive(device->name))
			return device->name;
	return NULL;
}

/* It rewrites tree blocks only, so it works where those are all on a plain disk. */
int __wrap_change_uuid(struct btrfs_fs_info *fs_info, const char *fsid)
{
	struct cache_extent *next = first_cache_extent(&fs_info->mapping_tree.cache_tree);

	for (; next; next = next_cache_extent(next)) {
		const struct map_lookup *map = container_of(next, struct map_lookup, ce);

		if (btrz_adapter_kind(map->type) != BTRZ_KIND_DATA && btrz_adapter_is_sequential(map))
			return in_place("changing the fsid of every tree block", "this filesystem",
					"btrfstune -m or -M changes it in the superblock alone");
	}
	return btrz_adapter_check_state(fs_info) ?: __real_change_uuid(fs_info, fsid);
}

int __wrap_btrfs_change_csum_type(struct btrfs_fs_info *fs_info, u16 type)
{
	const char *drive = find_drive(fs_info->fs_devices);

	if (drive)
		return in_place("changing the checksum", drive,
				"make a filesystem with mkfs.btrfs --csum, and copy the files with btrfs send");
	return btrz_adapter_check_state(fs_info) ?: __real_btrfs_change_csum_type(fs_info, type);
}

int __wrap_btrfs_recover_chunk_tree(const char *path, int yes)
{
	const char *drive = is_drive(path) ? path : NULL;
	struct btrfs_fs_devices *devices;
	int fd = drive ? -1 : open(path, O_RDONLY);

	if (fd >= 0) {
		if (!btrfs_scan_fs_devices(fd, path, &devices, 0, SBREAD_RECOVER, 0))
			drive = find_drive(devices);
		close(fd);
	}
	if (drive)
		return in_place("chunk-recover", drive,
				"ask btrfs-zoned check what is wrong, or copy the files out with btrfs restore");
	return __real_btrfs_recover_chunk_tree(path, yes);
}

static char **arguments;

/* The one call through which btrfs-image shows all of its targets before it writes to the first. */
void __wrap_set_argv0(char **argv)
{
	arguments = argv;
	__real_set_argv0(argv);
}

int __wrap_restore_metadump(const char *input, FILE *out, int old_restore, int threads, int fix_offsets,
			    const char *target, int several)
{
	for (char **name = arguments + optind + 1; *name; name++)
		if (!access(*name, F_OK) && is_drive(*name))
			return in_place("restoring an image", *name, "restore it to a file or a plain disk");
	return __real_restore_metadump(input, out, old_restore, threads, fix_offsets, target, several);
}
