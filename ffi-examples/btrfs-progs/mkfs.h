/* SPDX-License-Identifier: GPL-2.0-only */
/* What the hooks in mkfs.btrfs share. */
#ifndef BTRZ_ADAPTER_MKFS_H
#define BTRZ_ADAPTER_MKFS_H

#include "adapter.h"

struct mkfs_device {
	const char *path;
	struct btrz_policy policy;
	/* 0 for a file that does not exist yet. */
	u64 size;
};

/* mkfs_devices.c */

/* What the command line asked for. */
extern struct mkfs_request {
	/* In the order of their devids. */
	struct mkfs_device *devices;
	int device_count;
	bool has_policy;
	bool force;
	u64 byte_count;
	/* That of the zoned drives among the devices, or 0. */
	u64 zone_size;
	/* The --rootdir of a zoned filesystem, which mkfs itself is not told of. */
	const char *zoned_rootdir;
} btrz_mkfs;

/* Takes the DEVICE[:OPTIONS] arguments apart, and exits if no filesystem can be made of them. */
void btrz_mkfs_take_devices(int count, char *const *arguments);
/* Once the zone size and the profiles are known: warns of the kernel's catches, or exits. */
void btrz_mkfs_judge_devices(u64 zone_size, u64 metadata_profile);

/* mkfs_rootdir.c */
int btrz_mkfs_fill_zoned(struct btrfs_fs_info *fs_info, const char *directory);

#endif
