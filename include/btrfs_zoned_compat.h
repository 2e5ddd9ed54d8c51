/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/*
 * The zoned functions of btrfs-progs that need none of its private structures, under their own
 * names and conventions, on top of btrfs-zoned. The pkg-config module is btrfs-zoned-compat.
 *
 * They never print or exit. A failure sets errno, and btrz_last_error() names the cause where the
 * library found it. Descriptors may be O_DIRECT, and buffers need no alignment. As in btrfs-progs,
 * it is the caller that must keep others off a device that it writes.
 *
 * Offsets have 64 bits on every machine. The module's flags make the caller's off_t as wide, which
 * a 32-bit program needs to open a large device at all.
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
/* Whether a device has zones, and how strictly it keeps to them. */
enum btrfs_zoned_model {
	/* A file or disk without zones. */
	ZONED_NONE,
	/* A zoned drive that also takes writes out of order. Only older kernels report one. */
	ZONED_HOST_AWARE,
	/* A zoned drive, or an image, whose sequential zones must be written in order. */
	ZONED_HOST_MANAGED
};
#endif

/*
 * A device's zones as btrfs_get_zone_info() found them, in the layout of btrfs-progs 6.14 and
 * later. It is one allocation: free() the struct, and not the arrays that it points to.
 */
struct BTRZ_COMPAT_ZONE_INFO {
	/* Whether the device has zones of its own. */
	enum btrfs_zoned_model model;
	/* The bytes from the start of one zone to the next. */
	__u64 zone_size;
	/* How many zones the device has, a short last one included. */
	__u32 nr_zones;
	/*
	 * How many zones may be active, which means partly written, at once; 0 for any number. It is
	 * what btrz_device_get_zone_budget() gives, so it may be the drive's limit on open zones.
	 */
	unsigned int max_active_zones;
	/* The nr_zones zones, as the BLKREPORTZONE ioctl gives them: in sectors of 512 bytes. */
	struct blk_zone *zones;
	/* How many more zones may become active. It means nothing if max_active_zones is 0. */
	int active_zones_left;
	/* A bitmap in which bit n is set if zone n is active. */
	unsigned long *active_zones;
	/* True if the device has no zones of its own, so that these are made up, all conventional. */
	bool emulated;
};

/*
 * A hook that the program may define; the library does not. If it exists, each failing function
 * of this header calls it with a line that names the cause, for example to print that.
 */
void btrz_compat_report(const char *message);

#ifndef __BTRFS_ZONED_H__

/*
 * A hook that the program may define, as btrfs-progs does. If it returns a size such as "16M" for
 * the key "zone-size", devices without zones are cut into zones of that size instead of 256 MiB.
 */
const char *bconf_param_value(const char *key);

/*
 * Tells whether the device at the path `file` has zones. An image counts as host-managed. If the
 * path cannot be examined, the result is a negative errno, cast to the enum.
 */
enum btrfs_zoned_model zoned_model(const char *file);

/*
 * Returns the zone size in bytes of the device at the path `file`, or 0 on failure. For a device
 * without zones it is 256 MiB, or what bconf_param_value() asks for.
 */
__u64 zone_size(const char *file);

/*
 * Reads the state of all zones of the device that `fd` is open on; `file` is not used. Returns 0
 * and sets *zinfo to a new struct, which the caller frees with free(). On failure it returns a
 * negative errno and sets *zinfo to NULL: -EOPNOTSUPP for a drive that btrfs cannot use.
 */
int btrfs_get_zone_info(int fd, const char *file, struct btrfs_zoned_device_info **zinfo);

/*
 * Reads (`rw` is 0) or writes (`rw` is 1) one copy of the superblock, the 4096 bytes at `buf`,
 * without checking them. `offset` names the copy by its place on a disk without zones: 64 KiB,
 * 64 MiB or 256 GiB. Returns 4096, or a negative number cast to size_t.
 *
 * On a zoned device the copy is a ring of two zones: a read gives its latest entry, or zeros if it
 * is empty, and a write appends one. If the device is too small to have that copy, a read returns
 * 0 with errno 0, and a write does nothing and returns 4096. On any other device this is pread or
 * pwrite at `offset`.
 */
size_t btrfs_sb_io(int fd, void *buf, int64_t offset, int rw);

/* Reads one copy of the superblock into `buf`. See btrfs_sb_io(). */
static inline size_t sbread(int fd, void *buf, int64_t offset)
{
	return btrfs_sb_io(fd, buf, offset, 0);
}

/* Writes `buf` as one copy of the superblock. See btrfs_sb_io(). */
static inline size_t sbwrite(int fd, void *buf, int64_t offset)
{
	return btrfs_sb_io(fd, buf, offset, 1);
}

/*
 * Empties one zone, which destroys its data, and marks *zone as empty. It does nothing if *zone
 * says that the zone is conventional or empty already. Returns 0 or a negative errno.
 */
int btrfs_reset_dev_zone(int fd, struct blk_zone *zone);

/*
 * Clears the first `byte_count` bytes of the device for a new filesystem, and updates *zinfo.
 * They must be whole zones: sequential ones are reset, and conventional ones discarded. Returns 0
 * or a negative errno; or a positive EBUSY, with nothing changed, if a zone after them is active.
 */
int btrfs_reset_zones(int fd, struct btrfs_zoned_device_info *zinfo, __u64 byte_count);

/*
 * Writes zeros over those of the `len` bytes at `start` that lie in conventional zones, and leaves
 * sequential zones as they are. Returns 0 or a negative errno.
 */
int zero_zone_blocks(int fd, struct btrfs_zoned_device_info *zinfo, int64_t start, size_t len);

/*
 * Tells whether a zoned filesystem can have block groups of `map_type`, which is made of the
 * kernel's BTRFS_BLOCK_GROUP_* bits. `rst` says whether the filesystem has the raid-stripe-tree,
 * which data in any profile but single needs.
 */
bool zoned_profile_supported(__u64 map_type, bool rst);

#endif

#ifdef __cplusplus
}
#endif

#endif
