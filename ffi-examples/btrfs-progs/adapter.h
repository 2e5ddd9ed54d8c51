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

/* Declares a function of btrfs-progs that the linker sends to us. Not every tool has each. */
#define WRAPPED(name)                                \
	typeof(name) __real_##name __attribute__((weak)); \
	typeof(name) __wrap_##name

/* For where btrfs-progs would crash on an error, or has no way to take one. */
#define refuse(...)                 \
	do {                        \
		error(__VA_ARGS__); \
		exit(1);            \
	} while (0)

/* Each file below calls only those above it. */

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
/* Whether any of its stripes lies in a zone that cannot be overwritten. */
bool btrz_adapter_is_sequential(const struct map_lookup *map);
/* Makes plain devices count as having zones of this size, unless the user has chosen one. */
void btrz_adapter_emulate_zones(u64 zone_size);

/* state.c */

/* Whether the filesystem may be changed. If not, it prints why, and what to do. */
int btrz_adapter_check_state(struct btrfs_fs_info *fs_info);
/* The part of that check which concerns tools that write nothing but superblocks, too. */
int btrz_adapter_check_generation(struct btrfs_fs_info *fs_info);

/* policy.c */

int btrz_adapter_read_item(const struct btrfs_device *device, struct btrz_dev_item *item);
/* An allocator from before does not know of the change: call btrz_adapter_forget. */
int btrz_adapter_store_policy(struct btrfs_trans_handle *trans, struct btrfs_device *device,
			      const struct btrz_policy *policy);

/* record.c */

/* Whether there is a policy record, or may be: one that cannot be read counts. */
bool btrz_adapter_has_record(struct btrfs_fs_info *fs_info);
/* The policy in force: the record's if that lists the device, or else the dev_item's. */
int btrz_adapter_load_policy(const struct btrfs_device *device, struct btrz_policy *policy);
/* Copies the policy in a device's dev_item into the record, if that lists the device. */
int btrz_adapter_update_record(struct btrfs_trans_handle *trans, const struct btrfs_device *device);
/* Makes the next call read the record again. */
void btrz_adapter_forget_record(void);

/* allocator.c */

/* An allocator that matches the filesystem as it is now. It stays the adapter's. */
int btrz_adapter_allocator(struct btrfs_fs_info *fs_info, struct btrz_allocator **allocator);
/* Makes the next call build a new one. */
void btrz_adapter_forget(void);
/* btrz_allocator_alloc for a block group type. The chunk's stripes last until the next call. */
int btrz_adapter_place(struct btrz_allocator *allocator, u64 type, u32 flags, struct btrz_chunk *chunk);
/* A bound on stripes on regular devices, or 0 for the kernel's sizes. */
extern u64 btrz_adapter_stripe_limit;

/* chunk_items.c */

/* Enters a chunk that is only in memory in the chunk and device trees. */
int btrz_adapter_record_chunk(struct btrfs_trans_handle *trans, const struct map_lookup *map);

/* chunk.c */

/* Places a chunk, in memory only. With -ENOSPC, btrz_last_error tells why none fits. */
int btrz_adapter_map_chunk(struct btrfs_fs_info *fs_info, u64 type, struct map_lookup **map);
/* A new chunk with its block group. */
int btrz_adapter_add_group(struct btrfs_trans_handle *trans, u64 type);

/* active.c */

/* Gives up the rest of a group, all of whose allocations are written, and its active zones. */
int btrz_adapter_finish_group(struct btrfs_fs_info *fs_info, struct btrfs_block_group *group);
/* Before the first write to an empty group: finishes others until the drives let it begin. */
int btrz_adapter_activate(struct btrfs_fs_info *fs_info, const struct btrfs_block_group *group);

/* room.c */

/* The bytes that groups of a kind (metadata or system) can still take, from their pointers on. */
u64 btrz_adapter_room(struct btrfs_fs_info *fs_info, u64 kind);
/* Settles on one profile for each such kind, where an unfinished balance has left several. */
void btrz_adapter_choose_profiles(struct btrfs_fs_info *fs_info);
/* The type of new groups of such a kind. */
u64 btrz_adapter_group_type(const struct btrfs_fs_info *fs_info, u64 kind);
/*
 * Adds the groups that the transaction is about to need, as far as they fit. `before_rebuild`
 * says that check --init-extent-tree is about to replace the trees that list the groups.
 */
int btrz_adapter_make_room(struct btrfs_trans_handle *trans, bool before_rebuild);
/* What the first transaction of such a rebuild must leave for the later ones, in bytes. */
extern u64 btrz_adapter_rebuild_room;
/* Notes that a tree block was allocated. */
void btrz_adapter_use_room(const struct btrfs_root *root);
/* Makes the next call count again. */
void btrz_adapter_forget_room(void);

/* estimate.c */

/* The tree blocks that a small commit rewrites, in trees that list so many things. */
u64 btrz_adapter_blocks_per_commit(u64 items);
/* Whether so many tree blocks can be written, in groups yet to be added too. If not, it prints why. */
int btrz_adapter_check_fits(struct btrfs_fs_info *fs_info, u64 blocks);

/* rebuild.c */

/* Readies the filesystem for check --init-extent-tree, before that replaces any tree. */
int btrz_adapter_prepare_rebuild(struct btrfs_trans_handle *trans);

/* transaction.c */

/* Set while mkfs fills its unfinished filesystem. Otherwise mkfs gets no groups but its own. */
extern bool btrz_adapter_filling;
/* Called at each open, since a new fs_info may have the address of an old one. */
void btrz_adapter_start_over(void);

#endif
