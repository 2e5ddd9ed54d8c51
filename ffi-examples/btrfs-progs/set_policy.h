/* SPDX-License-Identifier: GPL-2.0-only */
/* What the two files of btrfs-set-policy share. */
#ifndef BTRZ_ADAPTER_SET_POLICY_H
#define BTRZ_ADAPTER_SET_POLICY_H

#include "adapter.h"

struct change {
	const char *path;
	/* NULL if none were given. */
	const char *options;
	u64 devid;
	u8 fsid[BTRFS_FSID_SIZE];
};

struct request {
	struct change *changes;
	int count;
	bool clear, convert;
};

struct planned {
	struct btrfs_device *device;
	struct btrz_policy policy;
	/* If not, the device is left as it is. */
	bool store;
};

/* Fills an element of the zeroed array for each device. The array is one longer than that. */
int plan_policies(struct btrfs_fs_info *fs_info, const struct request *request, struct planned *all);

#endif
