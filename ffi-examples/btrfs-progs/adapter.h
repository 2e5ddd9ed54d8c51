/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the adapter share. docs/btrfs-progs.md says how they are linked. */
#ifndef BTRZ_ADAPTER_H
#define BTRZ_ADAPTER_H

#include "kerncompat.h"
#include "common/messages.h"
#include "kernel-shared/accessors.h"
#include "kernel-shared/ctree.h"
#include "kernel-shared/disk-io.h"
#include "kernel-shared/transaction.h"
#include "kernel-shared/volumes.h"
#include "kernel-shared/zoned.h"
#include <btrfs_zoned.h>

#ifndef BTRFS_ZONED
#error "btrfs-progs must be configured with zoned support"
#endif

#define for_each_device(device, list) list_for_each_entry(device, &(list)->devices, dev_list)

#define for_each_group(group, fs_info)                                \
	for (group = btrfs_lookup_first_block_group(fs_info, 0); group; \
	     group = btrfs_lookup_first_block_group(fs_info, group->start + group->length))

/* convert.c */

/* Prints the library's message if `status` is a failure, and returns it. */
int btrz_adapter_check(int status);
/* The caller closes the handle. */
int btrz_adapter_open(const struct btrfs_device *device, bool write, struct btrz_device **handle);
struct btrz_zone btrz_adapter_zone(const struct blk_zone *zone);
/* The chunk that starts at `logical`, or NULL. */
struct map_lookup *btrz_adapter_find_map(struct btrfs_fs_info *fs_info, u64 logical);
u32 btrz_adapter_kind(u64 type);
/* Its stripes last until the next call. */
struct btrz_chunk btrz_adapter_chunk(const struct map_lookup *map);

/* policy.c */

int btrz_adapter_load_policy(const struct btrfs_device *device, struct btrz_policy *policy);
int btrz_adapter_store_policy(struct btrfs_trans_handle *trans, struct btrfs_device *device,
			      const struct btrz_policy *policy);

/* allocator.c */

/* An allocator that matches the filesystem as it is now. It stays the adapter's. */
int btrz_adapter_allocator(struct btrfs_fs_info *fs_info, struct btrz_allocator **allocator);
/* Makes the next call build a new one. */
void btrz_adapter_forget(void);
/* btrz_allocator_alloc for a block group type. The chunk's stripes last until the next call. */
int btrz_adapter_place(struct btrz_allocator *allocator, u64 type, u32 flags, struct btrz_chunk *chunk);
/* A bound on stripes on regular devices, or 0 for the kernel's sizes. */
extern u64 btrz_adapter_stripe_limit;

/* chunk.c */

/* A new chunk with its block group. */
int btrz_adapter_add_group(struct btrfs_trans_handle *trans, u64 type);
/* Gives up the rest of a group, all of whose allocations are written, and its active zones. */
int btrz_adapter_finish_group(struct btrfs_fs_info *fs_info, struct btrfs_block_group *group);

#endif
