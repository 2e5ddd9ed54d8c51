/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/*
 * The zoned functions of btrfs-progs that need none of its private structures, under their own
 * names and conventions, on top of btrfs-zoned. The pkg-config module is btrfs-zoned-compat.
 *
 * They never print or exit. A failure sets errno, and btrz_last_error() names the cause where the
 * library found it. Descriptors may be O_DIRECT, and buffers need no alignment. As in btrfs-progs,
 * it is the caller that must keep others off a device that it writes.
 */
#ifndef BTRZ_BTRFS_ZONED_COMPAT_H
#define BTRZ_BTRFS_ZONED_COMPAT_H

#include <linux/blkzoned.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * After btrfs-progs' zoned.h, that header's declarations stand, and ours of the struct is here
 * under another name so that the two layouts can be compared.
 */
#ifdef __BTRFS_ZONED_H__
#define BTRZ_COMPAT_ZONE_INFO btrz_compat_zone_info
#else
#define BTRZ_COMPAT_ZONE_INFO btrfs_zoned_device_info
enum btrfs_zoned_model { ZONED_NONE, ZONED_HOST_AWARE, ZONED_HOST_MANAGED };
#endif

/* The layout of btrfs-progs 6.14 and later. It is one allocation: free() it, and nothing in it. */
struct BTRZ_COMPAT_ZONE_INFO {
	enum btrfs_zoned_model model;
	__u64 zone_size;
	__u32 nr_zones;
	unsigned int max_active_zones;
	/* As BLKREPORTZONE gives them, in 512-byte sectors. */
	struct blk_zone *zones;
	int active_zones_left;
	/* A bit for each zone. */
	unsigned long *active_zones;
	/* The device has no zones of its own. */
	bool emulated;
};

/* Optional: if the program defines it, it hears the cause of each failure. */
void btrz_compat_report(const char *message);

#ifndef __BTRFS_ZONED_H__

/* Optional: if the program defines it, its answer for "zone-size" is the emulated zone size. */
const char *bconf_param_value(const char *key);

/* An image is host-managed. If the path cannot be examined, the result is a negative errno. */
enum btrfs_zoned_model zoned_model(const char *file);

/* In bytes; for a device without zones the emulated size, 256 MiB by default. 0 on failure. */
__u64 zone_size(const char *file);

/* Returns 0 and the zones in *zinfo, or a negative errno and NULL. */
int btrfs_get_zone_info(int fd, const char *file, struct btrfs_zoned_device_info **zinfo);

/*
 * Reads (rw 0) or writes (rw 1) the 4096 bytes of the mirror whose regular offset is `offset`,
 * unchecked. Returns 4096, or a negative number cast to size_t.
 *
 * On a zoned device an empty ring reads as zeros; an absent mirror reads as 0 bytes with errno 0,
 * and a write to it is dropped and returns 4096. On any other device this is pread or pwrite.
 */
size_t btrfs_sb_io(int fd, void *buf, int64_t offset, int rw);

static inline size_t sbread(int fd, void *buf, int64_t offset)
{
	return btrfs_sb_io(fd, buf, offset, 0);
}

static inline size_t sbwrite(int fd, void *buf, int64_t offset)
{
	return btrfs_sb_io(fd, buf, offset, 1);
}

/* Resets a zone and updates *zone, unless that says conventional or empty. 0 or a negative errno. */
int btrfs_reset_dev_zone(int fd, struct blk_zone *zone);

/*
 * Resets or discards the zones in the first `byte_count` bytes, and updates *zinfo. Returns 0, a
 * negative errno, or a positive EBUSY, with nothing changed, if a zone after them is active.
 */
int btrfs_reset_zones(int fd, struct btrfs_zoned_device_info *zinfo, __u64 byte_count);

/* Zeroes what lies in conventional zones of a range. 0 or a negative errno. */
int zero_zone_blocks(int fd, struct btrfs_zoned_device_info *zinfo, int64_t start, size_t len);

/* Whether a zoned filesystem can have block groups of this type; `rst` is the raid-stripe-tree. */
bool zoned_profile_supported(__u64 map_type, bool rst);

#endif

#ifdef __cplusplus
}
#endif

#endif
