/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/*
 * btrfs-zoned: the superblock ring, chunk allocation and dev_item of btrfs on zoned drives.
 *
 * Errors    A call returns 0 or a negative errno, and then btrz_last_error() names the cause.
 *           NULL, an unknown enum value or an unknown flag bit is -EINVAL. A call that does I/O
 *           may also pass on any errno of the system. Outputs are written only on success.
 *           The library never prints or exits.
 * Units     Offsets and lengths are bytes. Buffers need no alignment.
 * Pointers  Each is NULL or valid for the size that goes with it. None is kept after the call.
 * Structs   One that may grow is passed with `size`, its sizeof. A shorter one is zero-extended,
 *           so zero a struct before filling it in.
 * Threads   Separate handles are independent. Calls that take a const handle may overlap on it;
 *           a call that takes it without const must be alone. Ring calls on a shared device take
 *           turns, but must not overlap with raw writes to the ring's own zones.
 */

#ifndef BTRZ_BTRFS_ZONED_H
#define BTRZ_BTRFS_ZONED_H

/* Generated from src/ffi by "make header". Do not edit. */

#include <stddef.h>
#include <stdint.h>

/**
 * The major version of this header. It changes only when programs must be adapted.
 */
#define BTRZ_VERSION_MAJOR 1

/**
 * The minor version of this header. It rises when something is added.
 */
#define BTRZ_VERSION_MINOR 0

/**
 * The patch level of this header. It rises with a release that only fixes faults.
 */
#define BTRZ_VERSION_PATCH 0

/**
 * The version of this header as one number for #if: 10203 stands for 1.2.3.
 */
#define BTRZ_VERSION_NUMBER (BTRZ_VERSION_MAJOR * 10000 + BTRZ_VERSION_MINOR * 100 + BTRZ_VERSION_PATCH)

/**
 * The version of this header as text. btrz_version() tells that of the library in use.
 */
#define BTRZ_VERSION_STRING "1.0.0"

/**
 * Room for any text that a btrz_format_* call writes.
 */
#define BTRZ_TEXT_SIZE 80

/**
 * Zone conditions, with the values of the kernel's BLK_ZONE_COND_*. This one has no pointer.
 */
#define BTRZ_ZONE_CONVENTIONAL 0

#define BTRZ_ZONE_EMPTY 1

#define BTRZ_ZONE_IMPLICIT_OPEN 2

#define BTRZ_ZONE_EXPLICIT_OPEN 3

#define BTRZ_ZONE_CLOSED 4

#define BTRZ_ZONE_READ_ONLY 13

#define BTRZ_ZONE_FULL 14

#define BTRZ_ZONE_OFFLINE 15

/**
 * Open or closed; also any condition that the library does not know.
 */
#define BTRZ_ZONE_ACTIVE 255

/**
 * For btrz_device_reset_zones: leave out read-only and offline zones instead of failing.
 */
#define BTRZ_RESET_SKIP_DEAD 1

/**
 * Open for writing, and so exclusively. Without flags a device is read-only and may be mounted.
 */
#define BTRZ_OPEN_WRITE 1

/**
 * Open exclusively even for reading. The handle then remembers the rings' write pointers.
 */
#define BTRZ_OPEN_EXCLUSIVE 2

/**
 * The caller has the device to itself already, say by O_EXCL, so the library does not claim it.
 */
#define BTRZ_OPEN_CLAIMED 4

/**
 * For btrz_device_write: return only when this write would survive a power cut.
 */
#define BTRZ_WRITE_DURABLE 1

/**
 * Kinds of device. This one is a file or disk without zones; all of it counts as conventional.
 */
#define BTRZ_DEVICE_PLAIN 0

#define BTRZ_DEVICE_ZONED 1

#define BTRZ_DEVICE_IMAGE 2

/**
 * What a device holds.
 */
#define BTRZ_CONTENT_EMPTY 0

#define BTRZ_CONTENT_UNKNOWN 1

#define BTRZ_CONTENT_BTRFS 2

#define BTRZ_CONTENT_ZONEFS 3

#define BTRZ_CONTENT_F2FS 4

#define BTRZ_CONTENT_DM_ZONED 5

#define BTRZ_CONTENT_XFS 6

#define BTRZ_CONTENT_EXT4 7

/**
 * A LUKS encrypted volume.
 */
#define BTRZ_CONTENT_LUKS 8

/**
 * An LVM physical volume.
 */
#define BTRZ_CONTENT_LVM 9

/**
 * A member of an md RAID array.
 */
#define BTRZ_CONTENT_MD_RAID 10

/**
 * Linux swap space.
 */
#define BTRZ_CONTENT_SWAP 11

/**
 * A GPT or MBR partition table.
 */
#define BTRZ_CONTENT_PARTITION_TABLE 12

/**
 * An NTFS filesystem.
 */
#define BTRZ_CONTENT_NTFS 13

/**
 * A member of a ZFS pool.
 */
#define BTRZ_CONTENT_ZFS 14

/**
 * A FAT or exFAT filesystem.
 */
#define BTRZ_CONTENT_FAT 15

/**
 * A bcache or bcachefs device.
 */
#define BTRZ_CONTENT_BCACHE 16

/**
 * A byte-for-byte copy of a zoned btrfs drive, on a plain disk or in a file.
 */
#define BTRZ_CONTENT_ZONED_COPY 17

/**
 * An append method: the device has no zones, so btrz_device_append fails on it.
 */
#define BTRZ_APPEND_UNAVAILABLE 0

/**
 * An append method: the library writes at the write pointer, and appends to one zone take turns.
 */
#define BTRZ_APPEND_ORDERED 1

/**
 * An append method: the drive's own command (NVMe ZNS), so appends to one zone run side by side.
 */
#define BTRZ_APPEND_NATIVE 2

/**
 * The answer in a struct btrz_verdict: the drive cannot carry the filesystem.
 */
#define BTRZ_CARRY_NO 0

/**
 * The answer in a struct btrz_verdict: the drive can carry the filesystem by itself.
 */
#define BTRZ_CARRY_YES 1

/**
 * The answer in a struct btrz_verdict: only together with a second device that has no zones.
 */
#define BTRZ_CARRY_WITH_REGULAR_DEVICE 2

/**
 * The bytes of each text in a struct btrz_verdict, the final NUL included.
 */
#define BTRZ_VERDICT_TEXT_SIZE 256

/**
 * The size of a btrfs_dev_item on disk.
 */
#define BTRZ_DEV_ITEM_SIZE 98

/**
 * Mode bits. With none set, devices are chosen as the kernel does, by free space.
 */
#define BTRZ_MODE_FREE_SPACE 1

#define BTRZ_MODE_ROLE 2

#define BTRZ_MODE_PRIORITY 4

#define BTRZ_MODE_LINEAR 8

#define BTRZ_MODE_ROUND_ROBIN 16

#define BTRZ_MODE_FT_GROUP 32

/**
 * Roles. Each value is also the priority to store for it, with BTRZ_MODE_ROLE.
 */
#define BTRZ_ROLE_METADATA_ONLY 20

#define BTRZ_ROLE_METADATA 40

#define BTRZ_ROLE_NONE 80

#define BTRZ_ROLE_DATA 100

#define BTRZ_ROLE_DATA_ONLY 120

#define BTRZ_ROLE_LAST_RESORT 192

#define BTRZ_ROLE_NEVER 255

/**
 * Whose encoding a stored policy is in. This one has neither priority nor mode.
 */
#define BTRZ_ORIGIN_UNSET 0

#define BTRZ_ORIGIN_NATIVE 1

#define BTRZ_ORIGIN_RFC 2

#define BTRZ_ORIGIN_ALLOCATOR_HINTS 3

#define BTRZ_ORIGIN_UNKNOWN 4

/**
 * Some device of the volume has BTRZ_ORIGIN_ALLOCATOR_HINTS, so an unset policy means data.
 */
#define BTRZ_POLICY_HINTED_VOLUME 1

/**
 * The size of a superblock, and of a slot in the ring.
 */
#define BTRZ_SUPER_SIZE 4096

/**
 * Checksums, with the values of the superblock's csum_type.
 */
#define BTRZ_CHECKSUM_CRC32C 0

#define BTRZ_CHECKSUM_XXHASH64 1

#define BTRZ_CHECKSUM_SHA256 2

#define BTRZ_CHECKSUM_BLAKE2B 3

/**
 * Mirrors are 0, 1 and 2. In a set of mirrors, mirror n is bit n.
 */
#define BTRZ_MIRROR_COUNT 3

#define BTRZ_ALL_MIRRORS 7

/**
 * Ring states. This one is a conventional zone or a plain device: one slot, overwritten.
 */
#define BTRZ_RING_IN_PLACE 0

#define BTRZ_RING_EMPTY 1

#define BTRZ_RING_FIRST_IN_USE 2

#define BTRZ_RING_FIRST_FULL 3

#define BTRZ_RING_SECOND_IN_USE 4

#define BTRZ_RING_SECOND_FULL 5

#define BTRZ_RING_BOTH_FULL 6

#define BTRZ_RING_CORRUPT 7

#define BTRZ_RING_DEAD_ZONE 8

/**
 * Write even where the device holds something other than btrfs.
 */
#define BTRZ_SUPER_FORCE 1

/**
 * Pass the bytes through unchecked and unchanged. For writing this implies BTRZ_SUPER_FORCE.
 */
#define BTRZ_SUPER_RAW 2

/**
 * For btrz_ring_recover, btrz_ring_recover_all and btrz_zones_recover: repair. Without it nothing
 * is written.
 */
#define BTRZ_RECOVER_WRITE 1

/**
 * For btrz_ring_recover and btrz_ring_recover_all: go on in spite of any BTRZ_RISK_*.
 */
#define BTRZ_RECOVER_FORCE 2

/**
 * A warning, which does not stop a recovery.
 */
#define BTRZ_RISK_NONE 0

/**
 * A drive failed to read something that a recovery's decision rests on.
 */
#define BTRZ_RISK_UNREADABLE 1

/**
 * A device that was not named may hold a later state, or the trees.
 */
#define BTRZ_RISK_MISSING_DEVICE 2

/**
 * The recovery would lose commits, fsyncs or files.
 */
#define BTRZ_RISK_LOSS 3

/**
 * The fsync log that the entry names is gone, so the kernel does not mount it as it is.
 */
#define BTRZ_RISK_LOG_GONE 4

/**
 * The entry names no trees, so nothing shows what going back to it costs.
 */
#define BTRZ_RISK_NO_TREES 5

/**
 * The repair would write over bytes that are not btrfs'.
 */
#define BTRZ_RISK_UNKNOWN_DATA 6

/**
 * The write pointers of a block group disagree. Call btrz_zones_recover first.
 */
#define BTRZ_RISK_UNEQUAL_POINTERS 7

/**
 * Kinds of chunk, with the values of btrfs' block-group flags: a chunk's type is kind | profile.
 */
#define BTRZ_KIND_DATA 1

#define BTRZ_KIND_SYSTEM 2

#define BTRZ_KIND_METADATA 4

#define BTRZ_KIND_MIXED 5

/**
 * Profiles, likewise.
 */
#define BTRZ_PROFILE_SINGLE 0

#define BTRZ_PROFILE_RAID0 8

#define BTRZ_PROFILE_RAID1 16

#define BTRZ_PROFILE_DUP 32

#define BTRZ_PROFILE_RAID10 64

#define BTRZ_PROFILE_RAID5 128

#define BTRZ_PROFILE_RAID6 256

#define BTRZ_PROFILE_RAID1C3 512

#define BTRZ_PROFILE_RAID1C4 1024

/**
 * A stripe of a new chunk is on a device of worse rank than the volume's best for its kind.
 */
#define BTRZ_CHUNK_SPILLED 1

/**
 * Copies of a new chunk share a fault domain.
 */
#define BTRZ_CHUNK_SHARES_DOMAIN 2

/**
 * Room for the stripes of any chunk. Twice the number of devices is enough too.
 */
#define BTRZ_MAX_STRIPES 2048

/**
 * Room for the copies of any address.
 */
#define BTRZ_MAX_COPIES 4

/**
 * Zoned data may have profiles other than single.
 */
#define BTRZ_ALLOCATOR_RAID_STRIPE_TREE 1

/**
 * Copies may share a fault domain when there are too few; such chunks are flagged.
 */
#define BTRZ_ALLOCATOR_SHARE_DOMAINS 2

/**
 * For btrz_allocator_alloc: tell the chunk, but mark nothing.
 */
#define BTRZ_ALLOC_DRY_RUN 1

/**
 * Whether a device can take chunks.
 */
#define BTRZ_MEMBER_WRITABLE 0

#define BTRZ_MEMBER_READ_ONLY 1

#define BTRZ_MEMBER_MISSING 2

/**
 * Ways to break a policy. In this one a chunk is on a device whose role excludes its kind.
 */
#define BTRZ_VIOLATION_WRONG_ROLE 1

#define BTRZ_VIOLATION_SHARED_DOMAIN 2

#define BTRZ_VIOLATION_DRAINING 3

/**
 * For btrz_filesystem_find: do not read the superblocks of devices that were not named.
 */
#define BTRZ_FIND_NO_SCAN 1

/**
 * The owner of a zone that belongs to nothing of btrfs.
 */
#define BTRZ_OWNER_NONE 0

/**
 * The owner of a zone of a superblock ring.
 */
#define BTRZ_OWNER_RING 1

/**
 * The owner of a zone that holds a stripe of a chunk.
 */
#define BTRZ_OWNER_CHUNK 2

/**
 * The owner of a zone that btrfs never gives to a chunk: one that lies where a regular disk has a
 * superblock, or past the filesystem's end.
 */
#define BTRZ_OWNER_RESERVED 3

/**
 * The owner of a zone whose filesystem could not be read.
 */
#define BTRZ_OWNER_UNKNOWN 4

/**
 * Not a problem: `message` says what could not be checked.
 */
#define BTRZ_CAUSE_UNCHECKED 0

/**
 * A superblock mirror is damaged.
 */
#define BTRZ_CAUSE_RING 1

/**
 * The kernel would mount an older state than the disk holds.
 */
#define BTRZ_CAUSE_ROLLBACK 2

/**
 * A member of the filesystem is missing.
 */
#define BTRZ_CAUSE_MISSING_DEVICE 3

/**
 * A device is smaller than the filesystem records, or is not the member that it claims to be.
 */
#define BTRZ_CAUSE_WRONG_DEVICE 4

/**
 * A device's zones are not the filesystem's.
 */
#define BTRZ_CAUSE_ZONE_SIZE 5

/**
 * The write pointers of a block group disagree, or stand inside a block.
 */
#define BTRZ_CAUSE_UNEQUAL_POINTERS 6

/**
 * An extent lies past a write pointer.
 */
#define BTRZ_CAUSE_EXTENT_PAST_POINTER 7

/**
 * A zone that is in use is read-only or offline.
 */
#define BTRZ_CAUSE_DEAD_ZONE 8

/**
 * A drive has more active zones than it allows, or allows too few.
 */
#define BTRZ_CAUSE_ACTIVE_ZONES 9

/**
 * A conversion by btrfstune did not finish.
 */
#define BTRZ_CAUSE_CONVERSION 10

/**
 * The running kernel lacks a feature that the filesystem has.
 */
#define BTRZ_CAUSE_FEATURE 11

/**
 * A tree that a mount reads is damaged.
 */
#define BTRZ_CAUSE_TREES 12

/**
 * The fsync log is damaged.
 */
#define BTRZ_CAUSE_LOG 13

/**
 * For btrz_chunk_load_pointer_with and btrz_groups_set_flags: where a group's write pointers
 * disagree, take the highest and mark the group as uneven, rather than fail with -EIO.
 */
#define BTRZ_POINTER_HIGHEST 1

/**
 * Places chunks on the devices of one volume. The list of chunks is the caller's to keep.
 */
struct btrz_allocator;

/**
 * The result of an audit.
 */
struct btrz_audit;

/**
 * An open device.
 */
struct btrz_device;

/**
 * Where a filesystem is: its devices, and its mount if it has one. A mounted filesystem cannot be
 * unmounted until its handle is closed.
 */
struct btrz_filesystem;

/**
 * The block groups of one zoned volume. The caller writes the data, at btrz_chunk_locate.
 */
struct btrz_groups;

/**
 * A policy record: the policy of each device, as kept in an extended attribute on the root folder
 * of the top-level subvolume. It outranks the policy bits of the dev_items.
 */
struct btrz_record;

/**
 * How a filesystem's space was spent at one moment.
 */
struct btrz_space;

/**
 * Writes to one zone in any order. What arrives ahead of the write pointer waits.
 */
struct btrz_stager;

/**
 * A filesystem's devices and chunks at one moment. It never writes.
 */
struct btrz_volume;

/**
 * The zones of one device at one moment, each with what owns it.
 */
struct btrz_zone_list;

/**
 * A zone.
 */
struct btrz_zone {
  uint64_t start;
  /**
   * The zone size, or less for the last zone.
   */
  uint64_t length;
  /**
   * How much of it can be written.
   */
  uint64_t capacity;
  /**
   * The write pointer less start. The capacity if full; 0 if conventional, read-only or offline.
   */
  uint64_t written;
  /**
   * 1 if it must be written in order, else 0.
   */
  uint32_t sequential;
  /**
   * A BTRZ_ZONE_* condition.
   */
  uint32_t condition;
};

/**
 * Hears the bytes done and the bytes in all. Returns 0 to go on, or else cancels the call.
 */
typedef int (*btrz_progress_fn)(void *context, uint64_t done, uint64_t total);

/**
 * The shape of a new image.
 */
struct btrz_image_spec {
  /**
   * What is left after the last whole zone makes a short zone.
   */
  uint64_t size;
  /**
   * A power of two from 4 MiB to 8 GiB.
   */
  uint64_t zone_size;
  /**
   * 0 is the zone size.
   */
  uint64_t zone_capacity;
  /**
   * How many zones at the start are conventional.
   */
  uint64_t conventional;
  /**
   * How many zones may be partly written at once; 0 for any number.
   */
  uint32_t max_active;
  /**
   * 512 or 4096; 0 is 512.
   */
  uint32_t block_size;
};

/**
 * The shape of a device.
 */
struct btrz_geometry {
  uint64_t size;
  uint64_t zone_size;
  /**
   * A short last zone is counted.
   */
  uint64_t zone_count;
  /**
   * Writes are multiples of this.
   */
  uint32_t block_size;
  /**
   * A BTRZ_DEVICE_* kind.
   */
  uint32_t kind;
};

/**
 * What a drive can do.
 */
struct btrz_limits {
  /**
   * The largest zone append; 0 if the drive has none.
   */
  uint64_t max_append;
  /**
   * The size; or less for an image whose filesystem allows no file that large.
   */
  uint64_t writable_size;
  /**
   * 0 for any number.
   */
  uint32_t max_active;
  /**
   * 0 for any number. The drive closes zones by itself to keep to it.
   */
  uint32_t max_open;
  /**
   * 1 if an older kernel reports the drive as host-aware.
   */
  uint32_t host_aware;
  uint32_t reserved;
};

/**
 * How the sequential zones of a device are written.
 */
struct btrz_write_info {
  /**
   * Writes and appends to sequential zones are multiples of this many bytes. It is the block
   * size, or more: 4096 on an SMR disk that only emulates blocks of 512 bytes.
   */
  uint32_t granularity;
  /**
   * How btrz_device_append works on this device: a BTRZ_APPEND_* value.
   */
  uint32_t append_method;
};

/**
 * Whether a drive can carry one filesystem.
 */
struct btrz_verdict {
  /**
   * The filesystem, as a BTRZ_CONTENT_*. BTRZ_CONTENT_DM_ZONED means XFS or ext4 over dm-zoned.
   */
  uint32_t filesystem;
  /**
   * Whether the drive can carry it: a BTRZ_CARRY_* value.
   */
  uint32_t answer;
  /**
   * For people: why it cannot. With BTRZ_CARRY_YES this is empty, or names a catch.
   */
  char reason[BTRZ_VERDICT_TEXT_SIZE];
  /**
   * For people: what would do instead. It is empty if the reason is.
   */
  char advice[BTRZ_VERDICT_TEXT_SIZE];
};

/**
 * A btrfs_dev_item in host byte order. It never grows.
 */
struct btrz_dev_item {
  uint64_t devid;
  uint64_t total_bytes;
  uint64_t bytes_used;
  /**
   * The field that btrfs calls "type".
   */
  uint64_t dev_type;
  uint64_t generation;
  uint64_t start_offset;
  uint32_t io_align;
  uint32_t io_width;
  uint32_t sector_size;
  uint32_t dev_group;
  uint8_t uuid[16];
  uint8_t fsid[16];
  uint8_t seek_speed;
  uint8_t bandwidth;
  /**
   * Not on disk.
   */
  uint8_t reserved[6];
};

/**
 * A device's policy as stored. It mirrors bits on disk and never grows.
 */
struct btrz_policy {
  /**
   * Bits 0 to 7 of the type; 0 is unset.
   */
  uint8_t priority;
  /**
   * Bits 8 to 15 of the type: BTRZ_MODE_*, and any unknown ones that were stored.
   */
  uint8_t mode;
  /**
   * Must be 0.
   */
  uint16_t reserved;
  /**
   * The dev_group; 0 is unassigned.
   */
  uint32_t fault_domain;
};

/**
 * What a stored policy means. It never grows.
 */
struct btrz_preference {
  /**
   * A BTRZ_ROLE_*.
   */
  uint32_t role;
  /**
   * 1 to 255.
   */
  uint32_t priority;
  /**
   * The BTRZ_MODE_* bits that it adds to the volume's mode.
   */
  uint32_t mode;
  /**
   * A BTRZ_ORIGIN_*.
   */
  uint32_t origin;
};

/**
 * The main fields of a superblock.
 */
struct btrz_super_info {
  uint64_t generation;
  /**
   * The regular offset of the mirror that it was written for.
   */
  uint64_t bytenr;
  uint64_t flags;
  uint64_t root;
  uint64_t chunk_root;
  uint64_t chunk_root_generation;
  uint64_t log_root;
  uint64_t total_bytes;
  uint64_t bytes_used;
  uint64_t num_devices;
  uint64_t compat_flags;
  uint64_t compat_ro_flags;
  uint64_t incompat_flags;
  uint32_t sector_size;
  uint32_t node_size;
  /**
   * A BTRZ_CHECKSUM_*.
   */
  uint32_t checksum;
  /**
   * 1 if the filesystem is in zoned mode.
   */
  uint32_t zoned;
  uint8_t fsid[16];
  /**
   * The UUID in tree blocks: the fsid, unless that was changed.
   */
  uint8_t metadata_uuid[16];
  /**
   * Ends with a NUL. It may hold any other bytes: escape it before printing.
   */
  char label[256];
};

/**
 * Where a mirror stands.
 */
struct btrz_ring_info {
  /**
   * The offset of its first zone, or of its slot on a plain device.
   */
  uint64_t start;
  /**
   * The offset of the slot that the kernel reads, if has_latest.
   */
  uint64_t latest;
  /**
   * The offset of the slot that the kernel writes next, if has_next.
   */
  uint64_t next;
  /**
   * A BTRZ_RING_* state.
   */
  uint32_t state;
  uint16_t has_latest;
  uint16_t has_next;
};

/**
 * A run of slots. Its pointers are valid only during the callback.
 */
struct btrz_entry {
  /**
   * The offset of the lowest slot.
   */
  uint64_t offset;
  /**
   * 1 in a history. Among the skipped, 0 if the reason concerns the mirror as a whole.
   */
  uint64_t slots;
  /**
   * In a history, BTRZ_SUPER_SIZE bytes. Among the skipped, NULL.
   */
  const void *bytes;
  /**
   * Why it is not valid or was skipped; NULL if it is valid.
   */
  const char *fault;
  /**
   * The mirror that the slots are in: 0, 1 or 2.
   */
  uint32_t mirror;
  /**
   * Always 0.
   */
  uint32_t reserved;
};

/**
 * Hears of one entry. Returns 0 to go on, or else hears no more, which is no error.
 */
typedef int (*btrz_entry_fn)(void *context, const struct btrz_entry *entry);

/**
 * What a search or recovery found.
 */
struct btrz_recovery {
  /**
   * The generation of the device's newest valid entry.
   */
  uint64_t generation;
  /**
   * The offset of that entry's slot on the device.
   */
  uint64_t offset;
  /**
   * The mirror that holds that entry: 0, 1 or 2.
   */
  uint32_t mirror;
  /**
   * The set of mirrors that btrz_ring_recover repaired, or would; 0 on a healthy device.
   */
  uint32_t repairs;
  /**
   * 1 if the entry names an fsync log that is gone. The kernel then mounts only after
   * "btrfs rescue zero-log", or with "ro,rescue=nologreplay".
   */
  uint32_t log_is_gone;
  /**
   * The set of mirrors in which btrz_ring_recover found a read-only or offline zone. Linux
   * 6.12 fails at its first commit to one, so mount the filesystem read-only.
   */
  uint32_t dead_mirrors;
};

/**
 * Hears of one risk or warning of a recovery. `kind` is a BTRZ_RISK_*; `message` is valid only
 * during the call, and may hold a path with any characters.
 */
typedef void (*btrz_risk_fn)(void *context, uint32_t kind, const char *message);

/**
 * A chunk's extent on one device. It never grows.
 */
struct btrz_stripe {
  uint64_t devid;
  uint64_t physical;
  uint8_t dev_uuid[16];
};

/**
 * A chunk. Calls that take one read only logical, length, stripes, stripe_count, kind and profile.
 */
struct btrz_chunk {
  uint64_t logical;
  uint64_t length;
  /**
   * The length of each stripe.
   */
  uint64_t stripe_length;
  /**
   * Of a new chunk, how much of its length can be written; else its length.
   */
  uint64_t capacity;
  /**
   * Always the caller's memory.
   */
  const struct btrz_stripe *stripes;
  uint32_t stripe_count;
  /**
   * A BTRZ_KIND_*.
   */
  uint32_t kind;
  /**
   * A BTRZ_PROFILE_*.
   */
  uint32_t profile;
  /**
   * BTRZ_CHUNK_* bits.
   */
  uint32_t flags;
};

/**
 * One place that holds a logical address. It never grows.
 */
struct btrz_location {
  uint64_t devid;
  uint64_t physical;
  /**
   * How many bytes follow there without a break.
   */
  uint64_t length;
};

/**
 * What holds for a whole volume.
 */
struct btrz_allocator_config {
  /**
   * 0 for a regular volume.
   */
  uint64_t zone_size;
  /**
   * BTRZ_MODE_* bits; 0 for the union of the devices' modes.
   */
  uint32_t mode;
  /**
   * BTRZ_ALLOCATOR_* bits.
   */
  uint32_t flags;
  /**
   * The size of a tree block, which bounds the stripes of a chunk; 0 is 16 KiB.
   */
  uint32_t node_size;
  /**
   * Must be 0.
   */
  uint32_t reserved;
};

/**
 * A device to allocate on.
 */
struct btrz_member {
  /**
   * From 1.
   */
  uint64_t devid;
  /**
   * The bytes that the volume may use. For btrz_allocator_add_device, 0 is all of an open device.
   */
  uint64_t size;
  /**
   * What each zone of a described device holds; 0 is the zone size.
   */
  uint64_t zone_capacity;
  /**
   * Copied into its stripes.
   */
  uint8_t uuid[16];
  struct btrz_policy policy;
  /**
   * A BTRZ_MEMBER_* state.
   */
  uint32_t state;
  /**
   * Must be 0.
   */
  uint32_t reserved;
};

/**
 * How a device's bytes are spent. What is left of its size is reserved or unusable.
 */
struct btrz_usage {
  uint64_t devid;
  uint64_t size;
  /**
   * In data and mixed chunks.
   */
  uint64_t data;
  uint64_t metadata;
  uint64_t system;
  /**
   * In no chunk and fit for one.
   */
  uint64_t available;
  struct btrz_policy policy;
  /**
   * What the policy means in this volume.
   */
  struct btrz_preference preference;
  /**
   * A BTRZ_MEMBER_* state.
   */
  uint32_t state;
  uint32_t reserved;
};

/**
 * The outline of a volume.
 */
struct btrz_volume_info {
  /**
   * 0 for a regular filesystem.
   */
  uint64_t zone_size;
  /**
   * Missing devices are counted.
   */
  uint64_t device_count;
  uint64_t chunk_count;
};

/**
 * One device of a volume.
 */
struct btrz_volume_device {
  /**
   * The dev_item that the chunk tree has.
   */
  struct btrz_dev_item item;
  /**
   * The policy in force: the policy record's, else the dev_item's, with any options on top.
   */
  struct btrz_policy policy;
  /**
   * What that means in this volume.
   */
  struct btrz_preference preference;
  /**
   * 1 if it was not among the devices given.
   */
  uint32_t missing;
  uint32_t reserved;
};

/**
 * The outline of an audit.
 */
struct btrz_audit_info {
  uint64_t finding_count;
  uint32_t domain_count;
  /**
   * The BTRZ_MODE_* bits that it judged by.
   */
  uint32_t mode;
};

/**
 * One way in which one chunk breaks the policy.
 */
struct btrz_finding {
  /**
   * For btrz_volume_get_chunk.
   */
  uint64_t chunk_index;
  /**
   * The device at fault; for a shared domain, that of the second copy.
   */
  uint64_t devid;
  /**
   * In words. It lives as long as the audit.
   */
  const char *message;
  /**
   * A BTRZ_VIOLATION_*.
   */
  uint32_t violation;
  /**
   * That device's fault domain.
   */
  uint32_t domain;
};

/**
 * What the loss of all devices of one fault domain would cost, beside those already missing.
 */
struct btrz_domain_risk {
  uint64_t device_count;
  /**
   * Chunks that could no longer be read in full.
   */
  uint64_t lost_chunks;
  uint64_t lost_bytes;
  /**
   * 0 holds the unassigned devices.
   */
  uint32_t domain;
  /**
   * 1 if metadata is among them, which loses the whole filesystem.
   */
  uint32_t loses_metadata;
};

/**
 * The outline of a filesystem that was found.
 */
struct btrz_filesystem_info {
  /**
   * The filesystem's UUID.
   */
  uint8_t fsid[16];
  /**
   * Its label, ended by a NUL. It may hold any other bytes, so escape it before printing.
   */
  uint8_t label[256];
  /**
   * How many of its devices were found.
   */
  uint64_t member_count;
  /**
   * How many more devices it has.
   */
  uint64_t absent_count;
};

/**
 * One device of a filesystem that was found.
 */
struct btrz_filesystem_member {
  /**
   * The device's number in the filesystem.
   */
  uint64_t devid;
  /**
   * The device's path. It lives as long as the filesystem's handle.
   */
  const char *path;
  /**
   * 1 if the caller named this very device, 0 if it was found for the caller.
   */
  uint32_t named;
  /**
   * Always 0.
   */
  uint32_t reserved;
};

/**
 * The outline of a filesystem's space.
 */
struct btrz_space_info {
  /**
   * The size of the filesystem's zones; 0 if it is not zoned.
   */
  uint64_t zone_size;
  /**
   * How many devices it has, missing ones included.
   */
  uint64_t device_count;
  /**
   * How many block groups it has. Each is the inside of one chunk.
   */
  uint64_t group_count;
  /**
   * The BTRZ_KIND_* that holds file contents here: data, or mixed.
   */
  uint32_t data_kind;
  /**
   * 0 if the filesystem is mounted and has changed since its last commit, otherwise 1. The
   * figures for a kind count such changes; those for groups and devices do not.
   */
  uint32_t committed;
};

/**
 * The space in all block groups of one kind. Copies and parity are not counted.
 */
struct btrz_kind_space {
  /**
   * Bytes that hold live data or metadata.
   */
  uint64_t used;
  /**
   * Bytes on zones that hold nothing and yet cannot be written: what was deleted behind a write
   * pointer, and what lies past a zone's capacity.
   */
  uint64_t unusable;
  /**
   * Bytes in these groups that have not been written.
   */
  uint64_t free;
  /**
   * How many more bytes of this kind the kernel can write without a reclaim, in these groups and
   * in new chunks, if no other kind takes a new chunk.
   */
  uint64_t room;
  /**
   * The BTRZ_PROFILE_* that the kernel gives the next chunk of this kind.
   */
  uint32_t profile;
  /**
   * Always 0.
   */
  uint32_t reserved;
};

/**
 * The space of one device. Each copy, and parity, is counted in full.
 */
struct btrz_device_space {
  /**
   * The device's number in the filesystem.
   */
  uint64_t devid;
  /**
   * How many of its bytes the filesystem may use.
   */
  uint64_t size;
  /**
   * Its bytes that hold live data or metadata.
   */
  uint64_t used;
  /**
   * Its bytes in chunks that hold nothing and yet cannot be written.
   */
  uint64_t unusable;
  /**
   * Its bytes in chunks that have not been written.
   */
  uint64_t free;
  /**
   * Its bytes that are in no chunk.
   */
  uint64_t unallocated;
  /**
   * Its unallocated bytes that a new chunk could get.
   */
  uint64_t allocatable;
};

/**
 * The space of one block group. `used`, `unusable` and `free` add up to its chunk's length.
 */
struct btrz_group_space {
  /**
   * The logical address at which the group starts.
   */
  uint64_t logical;
  /**
   * How many of its bytes can ever be written.
   */
  uint64_t capacity;
  /**
   * Its bytes that hold live data or metadata. Moving the group copies these.
   */
  uint64_t used;
  /**
   * Its bytes that hold nothing and yet cannot be written.
   */
  uint64_t unusable;
  /**
   * Its bytes that have not been written.
   */
  uint64_t free;
  /**
   * The BTRZ_KIND_* that it holds.
   */
  uint32_t kind;
  /**
   * 1 if it lies on a seed device, or has lost more devices than its profile allows.
   */
  uint32_t read_only;
};

/**
 * What moving some block groups would give and cost.
 */
struct btrz_reclaim_estimate {
  /**
   * How many groups would be moved.
   */
  uint64_t groups;
  /**
   * How many live bytes would be copied.
   */
  uint64_t moved;
  /**
   * How many bytes would become writable on a zoned filesystem, or unallocated on a regular one.
   */
  uint64_t freed;
};

/**
 * The outline of a list of zones.
 */
struct btrz_zone_list_info {
  /**
   * The size of every zone but perhaps the last.
   */
  uint64_t zone_size;
  /**
   * How many runs of like zones the list has.
   */
  uint64_t run_count;
  /**
   * The device's number in its btrfs; 0 if it has none, or that could not be read.
   */
  uint64_t devid;
  /**
   * Why some owners are BTRZ_OWNER_UNKNOWN, or NULL. It lives as long as the list.
   */
  const char *unknown_because;
};

/**
 * Neighbouring zones that differ only in where they start.
 */
struct btrz_zone_run {
  /**
   * The offset of the first zone on the device.
   */
  uint64_t start;
  /**
   * How many zones the run has.
   */
  uint64_t count;
  /**
   * How many bytes each zone can hold.
   */
  uint64_t capacity;
  /**
   * Each zone's write pointer, counted from its start; 0 if it has none.
   */
  uint64_t written;
  /**
   * If a chunk owns the zones, the logical address of that chunk; otherwise 0.
   */
  uint64_t logical;
  /**
   * The zones' BTRZ_ZONE_* condition.
   */
  uint32_t condition;
  /**
   * What the zones belong to: a BTRZ_OWNER_*.
   */
  uint32_t owner;
  /**
   * If a chunk owns the zones, its BTRZ_KIND_*; otherwise 0.
   */
  uint32_t kind;
  /**
   * If a chunk owns the zones, its BTRZ_PROFILE_*; otherwise 0.
   */
  uint32_t profile;
  /**
   * If a superblock ring owns the zones, the number of its mirror; otherwise 0.
   */
  uint32_t mirror;
  /**
   * Always 0.
   */
  uint32_t reserved;
};

/**
 * One thing that btrz_check found. Its pointers are valid only during the callback.
 */
struct btrz_problem {
  /**
   * The device that it concerns, or 0.
   */
  uint64_t devid;
  /**
   * The address of the chunk that it concerns, or 0.
   */
  uint64_t logical;
  /**
   * What is wrong. It may hold a path with any characters.
   */
  const char *message;
  /**
   * What to run or do; empty for BTRZ_CAUSE_UNCHECKED.
   */
  const char *advice;
  /**
   * A BTRZ_CAUSE_*.
   */
  uint32_t cause;
  /**
   * 1 if the kernel refuses a mount without options because of it.
   */
  uint32_t fatal;
};

/**
 * Hears of one problem that btrz_check found.
 */
typedef void (*btrz_problem_fn)(void *context, const struct btrz_problem *problem);

/**
 * The verdict of btrz_check.
 */
struct btrz_check_result {
  /**
   * How many problems were found, fatal or not.
   */
  uint64_t problems;
  /**
   * 1 if none of them is fatal.
   */
  uint32_t will_mount;
  /**
   * 1 if the filesystem is mounted. Its write pointers are then not checked.
   */
  uint32_t mounted;
};

/**
 * One zone that btrz_zones_recover appends to.
 */
struct btrz_zone_repair {
  /**
   * The address of the zone's chunk.
   */
  uint64_t logical;
  /**
   * The zone's device.
   */
  uint64_t devid;
  /**
   * Where the zone starts on that device.
   */
  uint64_t physical;
  /**
   * How many bytes the zone holds before the repair.
   */
  uint64_t written;
  /**
   * How many bytes the repair appends.
   */
  uint64_t length;
};

/**
 * Hears of one zone that btrz_zones_recover appends to. `repair` is valid only during the call.
 */
typedef void (*btrz_zone_repair_fn)(void *context, const struct btrz_zone_repair *repair);

/**
 * How a block group stands. Offsets count from its start.
 */
struct btrz_group_info {
  /**
   * Where the next allocation goes.
   */
  uint64_t offset;
  /**
   * Where allocations must end.
   */
  uint64_t capacity;
  /**
   * Allocated and not freed.
   */
  uint64_t used;
  /**
   * Freed or passed over below the pointer. It comes back only with a reset.
   */
  uint64_t unusable;
  /**
   * 1 if it holds active zones.
   */
  uint32_t active;
  /**
   * 1 if a copy is missing, offline or read-only.
   */
  uint32_t degraded;
  /**
   * 1 if a zone lags behind `offset`, which only BTRZ_POINTER_HIGHEST lets pass. The group can
   * be read, but nothing may be allocated in it.
   */
  uint32_t uneven;
  /**
   * Always 0.
   */
  uint32_t reserved;
};

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The message of this thread's last failure: one line of UTF-8 without control characters.
 *
 * Never NULL. It belongs to the library and is overwritten by the thread's next failure.
 */
const char *btrz_last_error(void);

/**
 * The library's version, such as "1.0.0". The string is static.
 */
const char *btrz_version(void);

/**
 * Parses "4096", "256M", "256m", "256MiB", "1.5T" or "18TB" into bytes.
 *
 * KB, MB, GB, TB and PB are powers of 1000, as on a drive's label. The other units are powers of
 * 1024. Errors: -EINVAL.
 */
int btrz_parse_size(const char *text, uint64_t *bytes);

/**
 * Parses "data", "metadata", "system" or "mixed" into a BTRZ_KIND_*. Errors: -EINVAL.
 */
int btrz_parse_kind(const char *text, uint32_t *kind);

/**
 * Parses "single", "raid1" and so on into a BTRZ_PROFILE_*. Errors: -EINVAL.
 */
int btrz_parse_profile(const char *text, uint32_t *profile);

/**
 * Parses a list such as "role,round-robin" into BTRZ_MODE_* bits; "legacy" is 0.
 *
 * Errors: -EINVAL.
 */
int btrz_parse_mode(const char *text, uint32_t *mode);

/**
 * Finds the length of DEVICE in "DEVICE[:OPTIONS]". If a colon follows, OPTIONS follow it.
 *
 * Paths may hold colons: DEVICE is the whole argument if that exists, or else the longest prefix
 * that exists or is a size, and that a "key=" follows.
 * Errors: -EINVAL.
 */
int btrz_split_device_argument(const char *argument, size_t *device_length);

/**
 * Writes a size such as "3.64 TiB". Errors: -EINVAL, -ERANGE.
 */
int btrz_format_size(uint64_t bytes, char *buffer, size_t length);

/**
 * Writes a mode byte as "role,linear", or "legacy" for 0. Errors: -EINVAL, -ERANGE.
 */
int btrz_format_mode(uint32_t mode, char *buffer, size_t length);

/**
 * The name of a BTRZ_KIND_*. Like every btrz_*_name, a static string, or "unknown".
 */
const char *btrz_kind_name(uint32_t kind);

/**
 * The name of a BTRZ_PROFILE_*.
 */
const char *btrz_profile_name(uint32_t profile);

/**
 * The name of a BTRZ_ROLE_*.
 */
const char *btrz_role_name(uint32_t role);

/**
 * The name of a BTRZ_ORIGIN_*.
 */
const char *btrz_origin_name(uint32_t origin);

/**
 * The name of a BTRZ_CHECKSUM_*.
 */
const char *btrz_checksum_name(uint32_t checksum);

/**
 * The name of a BTRZ_CONTENT_*.
 */
const char *btrz_content_name(uint32_t content);

/**
 * The name of a BTRZ_ZONE_* condition.
 */
const char *btrz_condition_name(uint32_t zone_condition);

/**
 * The name of a BTRZ_RING_* state.
 */
const char *btrz_ring_state_name(uint32_t state);

/**
 * The name of a BTRZ_VIOLATION_*, such as "wrong_role": a static string, or "unknown".
 */
const char *btrz_violation_name(uint32_t violation);

/**
 * Reports up to `room` zones, from the one that holds `offset`, as the drive has them now.
 *
 * `size` is sizeof(struct btrz_zone). `*count` is 0 at the device's end. Errors: -EINVAL, -EIO.
 */
int btrz_device_report_zones(const struct btrz_device *device,
                             uint64_t offset,
                             struct btrz_zone *zones,
                             size_t room,
                             size_t size,
                             size_t *count);

/**
 * Resets the whole zones in a range, with one command for each run of zones that are not empty.
 *
 * Conventional zones are left as they are. `flags` is 0 or BTRZ_RESET_SKIP_DEAD. `progress` may
 * be NULL. Errors: -EINVAL, -EBADF, -ECANCELED, -EIO (also for a dead zone, with nothing reset).
 */
int btrz_device_reset_zones(const struct btrz_device *device,
                            uint64_t offset,
                            uint64_t length,
                            uint32_t flags,
                            btrz_progress_fn progress,
                            void *context);

/**
 * Makes the sequential zones in a range full.
 *
 * Errors: -EINVAL, -EBADF, -EIO, -EOVERFLOW (an empty zone, with no active zone to spare).
 */
int btrz_device_finish_zones(const struct btrz_device *device, uint64_t offset, uint64_t length);

/**
 * Opens the sequential zones in a range that are not full.
 *
 * Errors: -EINVAL, -EBADF, -EIO, -EOVERFLOW (too many active), -ETOOMANYREFS (too many open).
 */
int btrz_device_open_zones(const struct btrz_device *device, uint64_t offset, uint64_t length);

/**
 * Closes the open zones in a range. Errors: -EINVAL, -EBADF, -EIO.
 */
int btrz_device_close_zones(const struct btrz_device *device, uint64_t offset, uint64_t length);

/**
 * Sets `*allocatable` to 1 if a stripe may go in the zone when no chunk has it, else to 0.
 *
 * Errors: -EINVAL.
 */
int btrz_zone_is_allocatable(const struct btrz_zone *zone,
                             size_t size,
                             uint64_t zone_size,
                             int *allocatable);

/**
 * Creates an emulated zoned drive in a new sparse file.
 *
 * Errors: -EINVAL, -E2BIG, -EEXIST, and those of open(2) and write(2). On failure no file is left.
 */
int btrz_image_create(const char *path, const struct btrz_image_spec *spec, size_t size);

/**
 * Makes an image's zone BTRZ_ZONE_READ_ONLY or BTRZ_ZONE_OFFLINE for good, as a failing drive would.
 *
 * Errors: -EINVAL, -EBADF, -EOPNOTSUPP (not an image).
 */
int btrz_image_fail_zone(const struct btrz_device *device,
                         uint64_t start,
                         uint32_t zone_condition);

/**
 * Opens a zoned block device, an image, or a plain file or disk. `flags` are BTRZ_OPEN_*.
 *
 * The caller closes `*device`. Errors: -EINVAL, -EBUSY (mounted or in use), -EUCLEAN (a damaged
 * image), -EOPNOTSUPP (an image of a later version), -E2BIG, and those of open(2).
 */
int btrz_device_open(const char *path, uint32_t flags, struct btrz_device **device);

/**
 * As btrz_device_open, from a descriptor. That stays the caller's, unchanged, and may be closed.
 *
 * To claim the device, or to get O_DIRECT for a zoned one, the library reopens it through /proc.
 * A descriptor opened with O_EXCL needs BTRZ_OPEN_CLAIMED for writing. Errors: also -EBADF.
 */
int btrz_device_open_fd(int fd, uint32_t flags, struct btrz_device **device);

/**
 * Frees the handle; NULL is fine. Volumes, groups and stagers keep the device open while they live.
 */
void btrz_device_close(struct btrz_device *device);

/**
 * Tells the device's shape, without I/O. Errors: -EINVAL.
 */
int btrz_device_get_geometry(const struct btrz_device *device,
                             struct btrz_geometry *geometry,
                             size_t size);

/**
 * Tells what the drive can do. Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
 */
int btrz_device_get_limits(const struct btrz_device *device,
                           struct btrz_limits *limits,
                           size_t size);

/**
 * Cuts a plain device into zones of this size instead of 256 MiB. No other call may overlap it.
 *
 * Errors: -EINVAL (also for a zoned device of another zone size), -E2BIG.
 */
int btrz_device_set_zone_size(struct btrz_device *device, uint64_t zone_size);

/**
 * Tells what the device holds, as a BTRZ_CONTENT_*. Errors: -EINVAL, -EIO.
 */
int btrz_device_identify(const struct btrz_device *device, uint32_t *content);

/**
 * Fills the buffer from any offset. After -EIO its contents are undefined. Errors: -EINVAL, -EIO.
 */
int btrz_device_read(const struct btrz_device *device,
                     uint64_t offset,
                     void *buffer,
                     size_t length);

/**
 * Writes whole blocks; on a zoned device, within one zone. `flags` is 0 or BTRZ_WRITE_DURABLE.
 *
 * Errors: -EINVAL, -EBADF, -EIO (also off the pointer, past the capacity, or in a dead zone),
 * -EOVERFLOW (too many active zones), -EFBIG (past an image's writable_size).
 */
int btrz_device_write(const struct btrz_device *device,
                      uint64_t offset,
                      const void *buffer,
                      size_t length,
                      uint32_t flags);

/**
 * Makes every earlier write and zone operation durable. Errors: -EINVAL, -EBADF, -EIO.
 */
int btrz_device_flush(const struct btrz_device *device);

/**
 * Tells the smallest write to a sequential zone, and how zone append is carried out.
 *
 * `size` is sizeof(struct btrz_write_info). Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
 */
int btrz_device_get_write_info(const struct btrz_device *device,
                               struct btrz_write_info *info,
                               size_t size);

/**
 * Adds data to the sequential zone that begins at `zone_start`, and sets `*offset` to where on
 * the device it landed. The caller need not know the write pointer.
 *
 * Any number of threads may append to one zone through one handle at once. The data of one call
 * always lands in one run, even if the drive takes it in several commands. `length` is a multiple
 * of the granularity in struct btrz_write_info. `flags` is 0 or BTRZ_WRITE_DURABLE.
 *
 * Once the appends have returned, the handle may write to the zone or reset it as usual. Other
 * descriptors may do so after btrz_device_flush or btrz_device_close.
 *
 * Errors: -ENOSPC (the data does not fit in the zone; nothing is written), -EINVAL (also for a
 * conventional zone), -EBADF, -EOPNOTSUPP (no zones), -EOVERFLOW (too many active zones), -EIO
 * (some of the data may be written).
 */
int btrz_device_append(const struct btrz_device *device,
                       uint64_t zone_start,
                       const void *buffer,
                       size_t length,
                       uint32_t flags,
                       uint64_t *offset);

/**
 * Tells whether the drive can carry zoned btrfs, zonefs, f2fs and dm-zoned, in that order.
 *
 * It only reads, and judges the drive's shape and health, not what it holds. An image is judged
 * as a drive of its shape. Up to `room` verdicts are written, and `*count` is set to how many.
 * `size` is sizeof(struct btrz_verdict). Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
 */
int btrz_device_get_verdicts(const struct btrz_device *device,
                             struct btrz_verdict *verdicts,
                             size_t room,
                             size_t size,
                             size_t *count);

/**
 * Succeeds if mkfs.btrfs can make a zoned filesystem on the device, which takes 7 zones or more.
 *
 * Errors: -EOPNOTSUPP (it cannot, and btrz_last_error says why), -EINVAL, -ENOENT (no sysfs).
 */
int btrz_device_check_usable(const struct btrz_device *device);

/**
 * Succeeds if the device can be a member of a zoned btrfs, which may have any number of zones.
 *
 * Errors: -EOPNOTSUPP (it cannot, and btrz_last_error says why), -EINVAL, -ENOENT (no sysfs).
 */
int btrz_device_check_mountable(const struct btrz_device *device);

/**
 * Sets `*budget` to how many zones a btrfs writer should keep partly written; 0 for any number.
 *
 * That is the smaller of the drive's limits on active and on open zones, as in newer kernels. The
 * limit on open zones counts as 8 at least, and not at all if `active`, the number of zones that
 * are partly written now, is above it. Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
 */
int btrz_device_get_zone_budget(const struct btrz_device *device,
                                uint64_t active,
                                uint32_t *budget);

/**
 * Gives a plain device that is a member of a zoned btrfs the zone size of that filesystem.
 *
 * Its superblock tells the size, so the other members are not needed. Any other device stays as
 * it is. No other call on the handle may run at the same time. Errors: -EINVAL, -E2BIG, -EIO.
 */
int btrz_device_adopt_zone_size(struct btrz_device *device);

/**
 * Decodes BTRZ_DEV_ITEM_SIZE bytes. Errors: -EINVAL, -ERANGE.
 */
int btrz_dev_item_decode(const void *buffer, size_t length, struct btrz_dev_item *item);

/**
 * Encodes BTRZ_DEV_ITEM_SIZE bytes: after a decode, the same ones. Errors: -EINVAL, -ERANGE.
 */
int btrz_dev_item_encode(const struct btrz_dev_item *item, void *buffer, size_t length);

/**
 * Takes the policy out of dev_type and dev_group. Errors: -EINVAL.
 */
int btrz_dev_item_get_policy(const struct btrz_dev_item *item, struct btrz_policy *policy);

/**
 * Puts a policy into dev_type and dev_group, keeping the reserved bits. Errors: -EINVAL.
 */
int btrz_dev_item_set_policy(struct btrz_dev_item *item, const struct btrz_policy *policy);

/**
 * Reads a policy as its writer meant it. `flags` is 0 or BTRZ_POLICY_HINTED_VOLUME.
 *
 * Errors: -EINVAL.
 */
int btrz_policy_interpret(const struct btrz_policy *policy,
                          uint32_t flags,
                          struct btrz_preference *preference);

/**
 * Lays options such as "role=metadata,ft=1" over `*policy`, which is zeroed for a new device.
 *
 * The result is in the native encoding; NULL options only convert to that. `flags` is 0 or
 * BTRZ_POLICY_HINTED_VOLUME. Errors: -EINVAL, with the valid values in the message.
 */
int btrz_policy_apply_options(struct btrz_policy *policy, const char *options, uint32_t flags);

/**
 * Makes a sealed superblock with the magic, a 16-byte `fsid` and nothing else: not a filesystem.
 *
 * Errors: -EINVAL, -ERANGE.
 */
int btrz_super_init(void *buffer, size_t length, const uint8_t *fsid, uint32_t checksum);

/**
 * Checks the magic and the checksum.
 *
 * Errors: -EINVAL, -ERANGE, -ENODATA (bad magic), -EBADMSG (bad checksum), -EOPNOTSUPP (its type).
 */
int btrz_super_verify(const void *buffer, size_t length);

/**
 * Renews the checksum, as is needed after any change. Errors: -EINVAL, -ERANGE, -ENODATA, -EOPNOTSUPP.
 */
int btrz_super_seal(void *buffer,
                    size_t length);

/**
 * Reads the main fields, without verifying. Errors: -EINVAL, -ERANGE, -EOPNOTSUPP (checksum type).
 */
int btrz_super_get_info(const void *buffer,
                        size_t length,
                        struct btrz_super_info *info,
                        size_t size);

/**
 * Sets a label of up to 255 bytes; seal afterwards. Errors: -EINVAL, -ERANGE.
 */
int btrz_super_set_label(void *buffer, size_t length, const char *label);

/**
 * Sets the generation; seal afterwards. A real filesystem mounts only if its root tree has the
 * same one. Errors: -EINVAL, -ERANGE.
 */
int btrz_super_set_generation(void *buffer, size_t length, uint64_t generation);

/**
 * Decodes the dev_item. For its policy the chunk tree's copy is the authority.
 *
 * Errors: -EINVAL, -ERANGE.
 */
int btrz_super_get_dev_item(const void *buffer, size_t length, struct btrz_dev_item *item);

/**
 * Replaces the dev_item; seal afterwards. Errors: -EINVAL, -ERANGE.
 */
int btrz_super_set_dev_item(void *buffer, size_t length, const struct btrz_dev_item *item);

/**
 * The set of mirrors on a device of `size`. `zone_size` is 0 unless it has zones of its own.
 */
uint32_t btrz_ring_mirrors(uint64_t size, uint64_t zone_size);

/**
 * Tells a mirror's state and slots. A corrupt ring is a state here, not an error.
 *
 * Errors: -EINVAL, -ENXIO (no such mirror), -EOPNOTSUPP (zones unfit for a ring), -EIO.
 */
int btrz_ring_locate(const struct btrz_device *device,
                     uint32_t mirror,
                     struct btrz_ring_info *info,
                     size_t size);

/**
 * Reads and verifies a mirror's latest entry, never an older one. `flags` is 0 or BTRZ_SUPER_RAW.
 *
 * Errors: those of btrz_ring_locate and btrz_super_verify, -ENOENT (no superblock), -EUCLEAN.
 */
int btrz_ring_read(const struct btrz_device *device,
                   uint32_t mirror,
                   void *buffer,
                   size_t length,
                   uint32_t flags);

/**
 * Tells the device's number in its filesystem, which it reads from the latest superblock.
 *
 * Errors: those of btrz_ring_read, such as -ENOENT for a device without btrfs.
 */
int btrz_device_get_devid(const struct btrz_device *device, uint64_t *devid);

/**
 * Flushes earlier writes, then appends a sealed superblock durably to one mirror.
 *
 * What is written has that mirror's bytenr. `flags` are BTRZ_SUPER_*. Errors: those of
 * btrz_ring_locate and btrz_super_verify, -EBADF, -EEXIST (not btrfs), -EUCLEAN, -EOVERFLOW.
 */
int btrz_ring_append(const struct btrz_device *device,
                     uint32_t mirror,
                     const void *buffer,
                     size_t length,
                     uint32_t flags);

/**
 * Flushes earlier writes, then appends a sealed superblock durably to mirror 0, then the others.
 *
 * Mirrors past the dev_item's total_bytes are left out, unless that is 0. One failing mirror does
 * not stop the others. If mirror 0 is written the call succeeds, `*failed` is the set of mirrors
 * that are not, and btrz_last_error tells why; if `failed` is NULL, any failure fails the call.
 * `flags` is 0 or BTRZ_SUPER_FORCE. Errors: those of btrz_ring_append.
 */
int btrz_ring_commit(const struct btrz_device *device,
                     const void *buffer,
                     size_t length,
                     uint32_t flags,
                     uint32_t *failed);

/**
 * Wipes those of a set of mirrors that exist: resets both zones, or erases the magic in place.
 *
 * `flags` is 0 or BTRZ_SUPER_FORCE. Errors: -EINVAL, -EBADF, -EEXIST, -EOPNOTSUPP, -EIO.
 */
int btrz_ring_wipe(const struct btrz_device *device, uint32_t mirrors, uint32_t flags);

/**
 * Reads a mirror's latest superblock unchecked, as btrz_ring_read does with BTRZ_SUPER_RAW, for a
 * caller that has a descriptor and cannot keep a handle. With O_DIRECT it takes 3 system calls.
 *
 * `length` is BTRZ_SUPER_SIZE or more. Errors: -ENOTTY (the device has no zones, so use pread),
 * -ENOENT (the ring is empty), -ENXIO (no such mirror), -EINVAL, -EBADF, -ERANGE, -EUCLEAN,
 * -EOPNOTSUPP, -EIO.
 */
int btrz_ring_read_raw_fd(int fd, uint32_t mirror, void *buffer, size_t length);

/**
 * Flushes earlier writes and appends any 4096 bytes to a mirror, as btrz_ring_append does with
 * BTRZ_SUPER_RAW, through a descriptor. With O_DIRECT it usually takes 4 system calls.
 *
 * The caller keeps other writers off the device. Errors: -ENOTTY (the device has no zones, so use
 * pwrite), -ENXIO (no such mirror), -EINVAL, -EBADF, -EUCLEAN, -EOPNOTSUPP, -EOVERFLOW, -EIO.
 */
int btrz_ring_append_raw_fd(int fd, uint32_t mirror, const void *buffer, size_t length);

/**
 * Visits a mirror's slots, newest first, in any ring state. Slots of only zeros are left out.
 *
 * `progress` may be NULL, and hears of each zone by itself. Errors: those of btrz_ring_locate,
 * -ECANCELED.
 */
int btrz_ring_history(const struct btrz_device *device,
                      uint32_t mirror,
                      btrz_entry_fn visit,
                      btrz_progress_fn progress,
                      void *context);

/**
 * Walks back to the newest valid entry, across both zones and then the other mirrors.
 *
 * Entries of an earlier filesystem never win. A slot that cannot be read is among the skipped,
 * and may hold a newer entry. Nothing is written. Both callbacks may be NULL. Errors: -EINVAL,
 * -ERANGE, -ENOENT (no valid entry), -EIO, -ENXIO, -EOPNOTSUPP, -ECANCELED.
 */
int btrz_ring_find_newest(const struct btrz_device *device,
                          btrz_entry_fn skipped,
                          btrz_progress_fn progress,
                          void *context,
                          void *buffer,
                          size_t length,
                          struct btrz_recovery *result,
                          size_t size);

/**
 * As btrz_ring_recover_all, but repairs only `device`, and tells of risks only by its error.
 *
 * `others` are the filesystem's other devices, and are only read. If `skipped` is not NULL, it is
 * called for each run of slots that was passed over. Errors: those of btrz_ring_recover_all.
 */
int btrz_ring_recover(const struct btrz_device *device,
                      const struct btrz_device *const *others,
                      size_t other_count,
                      uint32_t flags,
                      btrz_entry_fn skipped,
                      btrz_progress_fn progress,
                      void *context,
                      struct btrz_recovery *result,
                      size_t size);

/**
 * Appends a filesystem's newest valid entry to each damaged mirror of its `count` devices, so
 * that the kernel mounts it again.
 *
 * `flags` is any of BTRZ_RECOVER_WRITE and BTRZ_RECOVER_FORCE. If anything is unknown or would be
 * lost, the call fails before its first write unless it is forced. If `risk` is not NULL, it is
 * first called for each such risk and each warning. `progress` may be NULL.
 *
 * `results` has room for `count` elements of `size` bytes, one for each device. If `source` is not
 * NULL, it gets the index of the device whose entry is restored on all.
 *
 * Errors: those of btrz_ring_find_newest, -EBADF, -EBUSY (damaged and mounted), -EIO (something
 * could not be read), -ENOENT (a device is needed), -EUCLEAN (data would be lost, or the trees
 * are gone), -EEXIST (not btrfs), -EOPNOTSUPP (an unknown feature, or a copy of a zoned drive).
 */
int btrz_ring_recover_all(const struct btrz_device *const *devices,
                          size_t count,
                          uint32_t flags,
                          btrz_risk_fn risk,
                          btrz_progress_fn progress,
                          void *context,
                          struct btrz_recovery *results,
                          size_t size,
                          size_t *source);

/**
 * Tells how large a buffer btrz_chunk_encode needs for a chunk. Errors: -EINVAL.
 */
int btrz_chunk_encoded_size(const struct btrz_chunk *chunk, size_t size, size_t *item_size);

/**
 * Encodes the chunk item: 48 bytes and 32 for each stripe, which `*item_size` tells.
 *
 * Errors: -EINVAL, -ERANGE.
 */
int btrz_chunk_encode(const struct btrz_chunk *chunk,
                      size_t size,
                      uint32_t sector_size,
                      void *buffer,
                      size_t length,
                      size_t *item_size);

/**
 * Decodes a chunk item whose key has the offset `logical`. `stripes` has `room` elements.
 *
 * Errors: -EINVAL, -ERANGE, -EUCLEAN.
 */
int btrz_chunk_decode(uint64_t logical,
                      const void *buffer,
                      size_t length,
                      struct btrz_chunk *chunk,
                      size_t size,
                      struct btrz_stripe *stripes,
                      size_t room);

/**
 * Finds every copy of the byte at `logical`; parity is not a copy. Data that the kernel wrote
 * under a raid-stripe-tree lies where that tree says instead. Errors: -EINVAL, -ERANGE.
 */
int btrz_chunk_locate(const struct btrz_chunk *chunk,
                      size_t size,
                      uint64_t logical,
                      struct btrz_location *locations,
                      size_t room,
                      size_t *count);

/**
 * Succeeds if a zoned filesystem can hold `kind` in `profile`, with or without the
 * raid-stripe-tree. Errors: -EINVAL, -EOPNOTSUPP (and why not).
 */
int btrz_profile_check_zoned(uint32_t kind, uint32_t profile, int raid_stripe_tree);

/**
 * Makes an allocator without devices. The caller frees `*allocator`. Errors: -EINVAL.
 */
int btrz_allocator_new(const struct btrz_allocator_config *config,
                       size_t size,
                       struct btrz_allocator **allocator);

/**
 * Frees an allocator; NULL is fine.
 */
void btrz_allocator_free(struct btrz_allocator *allocator);

/**
 * Adds a device. With `device` NULL it is only described, and starts empty. Otherwise its zones
 * are read once, and those that hold data or are dead are not allocated; the handle is not kept.
 *
 * Errors: -EINVAL (too small, unequal zone sizes), -EEXIST, -E2BIG, -EOPNOTSUPP, -EIO.
 */
int btrz_allocator_add_device(struct btrz_allocator *allocator,
                              const struct btrz_member *member,
                              size_t size,
                              const struct btrz_device *device);

/**
 * Adds a device that a filesystem has already, as btrz_volume_new_allocator does.
 *
 * Unlike btrz_allocator_add_device, it takes `member->size` as it stands in the dev_item: a member
 * that is too small for a chunk, or of size 0, is accepted and gets none. `device` may be NULL,
 * and is not kept. Errors: -EINVAL (smaller than that size), -EEXIST, -E2BIG, -EIO.
 */
int btrz_allocator_add_member(struct btrz_allocator *allocator,
                              const struct btrz_member *member,
                              size_t size,
                              const struct btrz_device *device);

/**
 * Changes a device's policy for the chunks to come. Errors: -EINVAL, -ENOENT.
 */
int btrz_allocator_set_policy(struct btrz_allocator *allocator,
                              uint64_t devid,
                              const struct btrz_policy *policy);

/**
 * Takes in a zone's new state, after it was reset, written or failed. Errors: -EINVAL, -ENOENT.
 */
int btrz_allocator_update_zone(struct btrz_allocator *allocator,
                               uint64_t devid,
                               const struct btrz_zone *zone,
                               size_t size);

/**
 * Bounds the stripes of later chunks on a regular volume, to 64 KiB or more; 0 lifts the bound.
 *
 * Errors: -EINVAL.
 */
int btrz_allocator_limit_stripe_length(struct btrz_allocator *allocator, uint64_t length);

/**
 * Marks one device extent as taken. Errors: -EINVAL, -ENOENT, -EEXIST (an overlap).
 */
int btrz_allocator_mark_extent(struct btrz_allocator *allocator,
                               uint64_t devid,
                               uint64_t physical,
                               uint64_t length,
                               uint32_t kind);

/**
 * Marks an existing chunk, all or nothing, and moves the next address and round-robin cursor past
 * it. Chunks may come in any order. Errors: -EINVAL, -ENOENT, -EEXIST (an overlap).
 */
int btrz_allocator_mark_chunk(struct btrz_allocator *allocator,
                              const struct btrz_chunk *chunk,
                              size_t size);

/**
 * Places a chunk and marks it, all or nothing. Its stripes go in `stripes`, of `room` elements.
 *
 * `flags` is 0 or BTRZ_ALLOC_DRY_RUN. Errors: -EINVAL (also for modes in conflict), -ERANGE,
 * -EOPNOTSUPP (not on this volume), -ENOSPC (and why).
 */
int btrz_allocator_alloc(struct btrz_allocator *allocator,
                         uint32_t kind,
                         uint32_t profile,
                         uint32_t flags,
                         struct btrz_chunk *chunk,
                         size_t size,
                         struct btrz_stripe *stripes,
                         size_t room);

/**
 * Gives a chunk's extents back, all or nothing. Its zones must have been reset.
 *
 * The next address and the round-robin cursors stay. Errors: -EINVAL, -ENOENT (not allocated).
 */
int btrz_allocator_free_chunk(struct btrz_allocator *allocator,
                              const struct btrz_chunk *chunk,
                              size_t size);

/**
 * Sets the next address and the cursors from the `count` chunks that remain, as reopening the
 * volume would. That matters only after the newest chunk of a kind was freed. Errors: -EINVAL.
 */
int btrz_allocator_rewind(struct btrz_allocator *allocator,
                          const struct btrz_chunk *chunks,
                          size_t count,
                          size_t size);

/**
 * Tells how many more bytes of a kind and profile fit under the policy; `chunks` may be NULL.
 *
 * On success btrz_last_error tells why no more would. Errors: -EINVAL, -EOPNOTSUPP, -E2BIG.
 */
int btrz_allocator_room(const struct btrz_allocator *allocator,
                        uint32_t kind,
                        uint32_t profile,
                        uint64_t *bytes,
                        uint64_t *chunks);

/**
 * Tells the BTRZ_MODE_* bits in force. Errors: -EINVAL (also for modes in conflict).
 */
int btrz_allocator_get_mode(const struct btrz_allocator *allocator, uint32_t *mode);

/**
 * Tells of the device at `index`, by rising devid. Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_allocator_get_usage(const struct btrz_allocator *allocator,
                             size_t index,
                             struct btrz_usage *usage,
                             size_t size);

/**
 * Reads the filesystem on `count` devices. It may be mounted, and devices may be left out.
 *
 * The caller closes `*volume`. Errors: those of btrz_ring_read, -EINVAL (different filesystems,
 * unequal zone sizes), -ENOENT (a needed device is missing), -EUCLEAN or -EBADMSG (a damaged
 * chunk tree), -E2BIG.
 */
int btrz_volume_open(const struct btrz_device *const *devices,
                     size_t count,
                     struct btrz_volume **volume);

/**
 * The same as btrz_volume_open, for an array of `struct btrz_device *`, as btrz_device_open fills
 * them in. C takes no such array for one of const handles without a cast.
 */
int btrz_volume_open_devices(struct btrz_device *const *devices,
                             size_t count,
                             struct btrz_volume **volume);

/**
 * Frees a volume; NULL is fine.
 */
void btrz_volume_close(struct btrz_volume *volume);

/**
 * Tells a volume's outline. Errors: -EINVAL.
 */
int btrz_volume_get_info(const struct btrz_volume *volume,
                         struct btrz_volume_info *info,
                         size_t size);

/**
 * Copies the newest superblock among its devices. Errors: -EINVAL, -ERANGE.
 */
int btrz_volume_get_super(const struct btrz_volume *volume, void *buffer, size_t length);

/**
 * Tells of the device at `index`, by rising devid. Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_volume_get_device(const struct btrz_volume *volume,
                           size_t index,
                           struct btrz_volume_device *device,
                           size_t size);

/**
 * Tells of the chunk at `index`, by rising address. `stripes` has `room` elements.
 *
 * Errors: -EINVAL, -ENOENT (past the last), -ERANGE.
 */
int btrz_volume_get_chunk(const struct btrz_volume *volume,
                          size_t index,
                          struct btrz_chunk *chunk,
                          size_t size,
                          struct btrz_stripe *stripes,
                          size_t room);

/**
 * Lays device options over a device's policy, for this handle's audits and allocators only.
 *
 * Errors: -EINVAL, -ENOENT.
 */
int btrz_volume_apply_options(struct btrz_volume *volume, uint64_t devid, const char *options);

/**
 * Makes an allocator with the volume's devices and chunks. `mode` and `flags` are as in
 * struct btrz_allocator_config.
 *
 * The caller frees `*allocator`, which outlives the volume. Errors: those of
 * btrz_allocator_add_device.
 */
int btrz_volume_new_allocator(const struct btrz_volume *volume,
                              uint32_t mode,
                              uint32_t flags,
                              struct btrz_allocator **allocator);

/**
 * Judges every chunk by the devices' policies, under `mode`, or for 0 the union of their modes.
 *
 * Findings are no error. The caller frees `*audit`. Errors: -EINVAL (also for modes in conflict).
 */
int btrz_audit_new(const struct btrz_volume *volume, uint32_t mode, struct btrz_audit **audit);

/**
 * Frees an audit; NULL is fine.
 */
void btrz_audit_free(struct btrz_audit *audit);

/**
 * Tells an audit's outline. Errors: -EINVAL.
 */
int btrz_audit_get_info(const struct btrz_audit *audit, struct btrz_audit_info *info, size_t size);

/**
 * Tells the finding at `index`, by rising chunk. Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_audit_get_finding(const struct btrz_audit *audit,
                           size_t index,
                           struct btrz_finding *finding,
                           size_t size);

/**
 * Tells of the fault domain at `index`, by rising number. Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_audit_get_domain(const struct btrz_audit *audit,
                          size_t index,
                          struct btrz_domain_risk *risk,
                          size_t size);

/**
 * Finds the filesystem that `count` names stand for. That is one name, which is a mount point, a
 * folder under one, "UUID=..." or "LABEL=..."; or the paths of one or more of its devices.
 *
 * The other devices come from the kernel if the filesystem is mounted. Otherwise the superblocks
 * of all block devices are read, unless `flags` has BTRZ_FIND_NO_SCAN or an image file was named.
 * Nothing is written. The caller closes `*filesystem`.
 *
 * Errors: -ENOENT (no such filesystem), -EINVAL (also for two copies of one device, or two
 * filesystems with the label), and those of btrz_device_open.
 */
int btrz_filesystem_find(const char *const *names,
                         size_t count,
                         uint32_t flags,
                         struct btrz_filesystem **filesystem);

/**
 * Frees a filesystem's handle; NULL is fine.
 */
void btrz_filesystem_close(struct btrz_filesystem *filesystem);

/**
 * Tells a filesystem's UUID, label and number of devices. Errors: -EINVAL.
 */
int btrz_filesystem_get_info(const struct btrz_filesystem *filesystem,
                             struct btrz_filesystem_info *info,
                             size_t size);

/**
 * Returns a folder of the filesystem if it is mounted, and NULL if it is not or `filesystem` is
 * NULL. The string lives as long as the handle.
 */
const char *btrz_filesystem_mount_path(const struct btrz_filesystem *filesystem);

/**
 * Tells of the device at `index`, by rising devid. Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_filesystem_get_member(const struct btrz_filesystem *filesystem,
                               size_t index,
                               struct btrz_filesystem_member *member,
                               size_t size);

/**
 * Reads the filesystem's devices, chunks and policy. If it is mounted they come from the kernel,
 * so they are consistent while it is busy; that needs root. Otherwise they come from its devices.
 *
 * The caller closes `*volume`. Errors: -EPERM, and those of btrz_volume_open.
 */
int btrz_filesystem_open_volume(const struct btrz_filesystem *filesystem,
                                struct btrz_volume **volume);

/**
 * Reads how a filesystem's space is spent: through the kernel if it is mounted, which needs root,
 * and otherwise from its devices. Nothing is written.
 *
 * The caller frees `*space`. Errors: those of btrz_filesystem_open_volume.
 */
int btrz_space_new(const struct btrz_filesystem *filesystem, struct btrz_space **space);

/**
 * Frees what btrz_space_new made; NULL is fine.
 */
void btrz_space_free(struct btrz_space *space);

/**
 * Tells how many devices and block groups the figures cover. Errors: -EINVAL.
 */
int btrz_space_get_info(const struct btrz_space *space, struct btrz_space_info *info, size_t size);

/**
 * Tells the space in all block groups of a BTRZ_KIND_*. Errors: -EINVAL.
 */
int btrz_space_get_kind(const struct btrz_space *space,
                        uint32_t kind,
                        struct btrz_kind_space *figures,
                        size_t size);

/**
 * Tells the space of the device at `index`, by rising devid.
 *
 * `used`, `unusable` and `free` count its chunks of one BTRZ_KIND_*, or all of them if `kind` is
 * 0. Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_space_get_device(const struct btrz_space *space,
                          size_t index,
                          uint32_t kind,
                          struct btrz_device_space *figures,
                          size_t size);

/**
 * Tells the space of the block group at `index`, by rising address.
 *
 * Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_space_get_group(const struct btrz_space *space,
                         size_t index,
                         struct btrz_group_space *figures,
                         size_t size);

/**
 * Tells what it would cost to free `wanted` bytes by moving the block groups with the least live
 * data. If so many cannot be freed, as with UINT64_MAX, it tells of all that can. Errors: -EINVAL.
 */
int btrz_space_estimate_reclaim(const struct btrz_space *space,
                                uint64_t wanted,
                                struct btrz_reclaim_estimate *estimate,
                                size_t size);

/**
 * Reports the zones of the device at `path`, and reads its filesystem to learn their owners.
 *
 * The filesystem is found as by btrz_filesystem_find, with the same `flags`. It is no error if it
 * cannot be read. Nothing is written. The caller frees `*list`. Errors: those of btrz_device_open,
 * -EOPNOTSUPP (a device that has neither zones nor a zoned btrfs).
 */
int btrz_zone_list_new(const char *path, uint32_t flags, struct btrz_zone_list **list);

/**
 * Frees a list of zones; NULL is fine.
 */
void btrz_zone_list_free(struct btrz_zone_list *list);

/**
 * Tells the outline of a list of zones. Errors: -EINVAL.
 */
int btrz_zone_list_get_info(const struct btrz_zone_list *list,
                            struct btrz_zone_list_info *info,
                            size_t size);

/**
 * Tells of the run of zones at `index`, by rising offset. Errors: -EINVAL, -ENOENT (past the last).
 */
int btrz_zone_list_get_run(const struct btrz_zone_list *list,
                           size_t index,
                           struct btrz_zone_run *run,
                           size_t size);

/**
 * Returns the name of the extended attribute that holds the policy record. The string is static.
 */
const char *btrz_record_attribute(void);

/**
 * Reads the attribute's value, as found on the filesystem with the 16-byte `fsid` and with these
 * `count` dev_items.
 *
 * The caller frees `*record`. Errors: -ENOENT (it is a copy of another filesystem's record, to be
 * ignored), -EUCLEAN (damaged), -EOPNOTSUPP (written by a later release), -EINVAL.
 */
int btrz_record_decode(const void *buffer,
                       size_t length,
                       const uint8_t *fsid,
                       const struct btrz_dev_item *items,
                       size_t count,
                       struct btrz_record **record);

/**
 * Frees a record; NULL is fine.
 */
void btrz_record_free(struct btrz_record *record);

/**
 * Tells the policy that is recorded for the device with this dev_item.
 *
 * Errors: -ENOENT (the record does not have the device, so its dev_item counts), -EINVAL.
 */
int btrz_record_get_policy(const struct btrz_record *record,
                           const struct btrz_dev_item *item,
                           struct btrz_policy *policy);

/**
 * Sets a device's policy in the record to the one in its dev_item. This changes
 * the handle only. Errors: -EINVAL.
 */
int btrz_record_set_device(struct btrz_record *record, const struct btrz_dev_item *item);

/**
 * Writes the attribute's value into `buffer`, and its length into `*needed`. If `buffer` is NULL,
 * only the length is told.
 *
 * Errors: -ERANGE, -EINVAL.
 */
int btrz_record_encode(const struct btrz_record *record,
                       void *buffer,
                       size_t length,
                       size_t *needed);

/**
 * Tells whether the filesystem on `count` devices will mount. It only reads.
 *
 * It checks rings, members, zone sizes, write pointers, dead and active zones, unfinished
 * conversions, and features. If `found` is not NULL, it is called for each problem, the fatal
 * ones first. `progress` may be NULL. A problem is no error. Errors: -EINVAL, -ENOENT (a device
 * holds no btrfs), -EIO (something could not be read), -ECANCELED.
 */
int btrz_check(const struct btrz_device *const *devices,
               size_t count,
               btrz_problem_fn found,
               btrz_progress_fn progress,
               void *context,
               struct btrz_check_result *result,
               size_t size);

/**
 * Levels the write pointers of each block group of the filesystem on `count` devices, by
 * appending the leading copy's tail to the copies that lag.
 *
 * `flags` is 0 or BTRZ_RECOVER_WRITE. Nothing is written unless every lagging zone belongs to its
 * chunk and agrees with the leading copy as far as it goes. A repair that is cut short can be run
 * again. If `planned` is not NULL, it is called for each zone before the first write. `progress`
 * may be NULL. If `repairs` is not NULL, it gets the number of zones.
 *
 * Errors: those of btrz_ring_recover_all, -EUCLEAN (copies disagree), -EOPNOTSUPP (a lagging zone
 * is too small), -EBUSY (mounted, or no active zone to spare).
 */
int btrz_zones_recover(const struct btrz_device *const *devices,
                       size_t count,
                       uint32_t flags,
                       btrz_zone_repair_fn planned,
                       btrz_progress_fn progress,
                       void *context,
                       uint64_t *repairs);

/**
 * Works out a group's offset, capacity and degraded flag from the zones of its stripes; no I/O.
 *
 * `zones` has an element of `zone_struct_size` bytes for each stripe; one of length 0 stands for
 * a missing device. For conventional zones `last_extent_end` stands in for the pointer: the end
 * of the group's last extent, counted from its start. Errors: -EINVAL, -EOPNOTSUPP (raid5,
 * raid6), -EIO (pointers that disagree or are lost).
 */
int btrz_chunk_load_pointer(const struct btrz_chunk *chunk,
                            size_t chunk_size,
                            const struct btrz_zone *zones,
                            size_t zone_struct_size,
                            uint64_t last_extent_end,
                            struct btrz_group_info *info,
                            size_t size);

/**
 * As btrz_chunk_load_pointer, with `flags` of 0 or BTRZ_POINTER_HIGHEST. Errors: the same.
 */
int btrz_chunk_load_pointer_with(const struct btrz_chunk *chunk,
                                 size_t chunk_size,
                                 const struct btrz_zone *zones,
                                 size_t zone_struct_size,
                                 uint64_t last_extent_end,
                                 uint32_t flags,
                                 struct btrz_group_info *info,
                                 size_t size);

/**
 * Makes an empty set of groups. The caller frees `*groups`. Errors: -EINVAL.
 */
int btrz_groups_new(struct btrz_groups **groups);

/**
 * Frees the set, and changes nothing on its devices; NULL is fine.
 */
void btrz_groups_free(struct btrz_groups *groups);

/**
 * Sets the flags of later calls of btrz_groups_load: 0 or BTRZ_POINTER_HIGHEST. Errors: -EINVAL.
 */
int btrz_groups_set_flags(struct btrz_groups *groups, uint32_t flags);

/**
 * Adds a device and keeps it open. Stripes loaded while their device is not added count as missing.
 *
 * Errors: -EINVAL, -EEXIST, -EIO.
 */
int btrz_groups_add_device(struct btrz_groups *groups,
                           uint64_t devid,
                           const struct btrz_device *device);

/**
 * Loads the group of a chunk, of which `used` bytes are in extents. Both numbers are 0 if it is new.
 *
 * Errors: those of btrz_chunk_load_pointer, -EEXIST (it overlaps another).
 */
int btrz_groups_load(struct btrz_groups *groups,
                     const struct btrz_chunk *chunk,
                     size_t size,
                     uint64_t used,
                     uint64_t last_extent_end);

/**
 * Tells how the group that starts at `logical` stands. Errors: -EINVAL, -ENOENT.
 */
int btrz_groups_get_info(const struct btrz_groups *groups,
                         uint64_t logical,
                         struct btrz_group_info *info,
                         size_t size);

/**
 * Hands out a group's next `length` bytes, a multiple of 4096, at the logical `*address`.
 *
 * If a device has no active zone to spare, its fullest written group is finished first.
 * Errors: -EINVAL, -ENOENT, -ENOSPC, -EBUSY (no group can be finished yet), -EBADF, -EIO.
 */
int btrz_groups_alloc_extent(struct btrz_groups *groups,
                             uint64_t logical,
                             uint64_t length,
                             uint64_t *address);

/**
 * Accounts `length` bytes of a group as freed, and so unusable. Errors: -EINVAL, -ENOENT.
 */
int btrz_groups_free_extent(struct btrz_groups *groups, uint64_t logical, uint64_t length);

/**
 * Finishes a group's zones. Errors: -EINVAL, -ENOENT, -EBUSY (unwritten allocations), -EBADF, -EIO.
 */
int btrz_groups_finish(struct btrz_groups *groups, uint64_t logical);

/**
 * Resets the zones of a group that is wholly free, so that all of it can be used again.
 *
 * Errors: -EINVAL, -ENOENT, -EBUSY (bytes in use), -EBADF, -EIO.
 */
int btrz_groups_reset(struct btrz_groups *groups, uint64_t logical);

/**
 * Resets a group and forgets it; its chunk can then be freed. Errors: those of btrz_groups_reset.
 */
int btrz_groups_remove(struct btrz_groups *groups, uint64_t logical);

/**
 * Makes a writer for the zone that starts at `zone_start`, holding at most `max_held` bytes.
 *
 * It keeps the device open. The caller frees `*stager`. Errors: -EINVAL, -EBADF, -EIO.
 */
int btrz_stager_new(const struct btrz_device *device,
                    uint64_t zone_start,
                    uint64_t max_held,
                    struct btrz_stager **stager);

/**
 * Frees a writer and discards what still waits, so flush first; NULL is fine.
 */
void btrz_stager_free(struct btrz_stager *stager);

/**
 * Writes whole blocks at a device offset, now or once all before them have come. They are copied.
 *
 * Errors: those of btrz_device_write, -EEXIST (an overlap), -ENOBUFS (it holds all that it may).
 */
int btrz_stager_write(struct btrz_stager *stager,
                      uint64_t offset,
                      const void *buffer,
                      size_t length);

/**
 * Makes all that was issued durable. Errors: -EINVAL (a gap, which the message names; what waits
 * is kept), -EIO.
 */
int btrz_stager_flush(struct btrz_stager *stager);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BTRZ_BTRFS_ZONED_H */
