/* Encodings, judged by the kernel's own structs. */
#include "harness.h"
#include <endian.h>
#include <linux/blkzoned.h>
#include <linux/btrfs_tree.h>

_Static_assert(BTRZ_KIND_DATA == BTRFS_BLOCK_GROUP_DATA && BTRZ_KIND_SYSTEM == BTRFS_BLOCK_GROUP_SYSTEM &&
	       BTRZ_KIND_METADATA == BTRFS_BLOCK_GROUP_METADATA, "kinds");
_Static_assert(BTRZ_PROFILE_RAID0 == BTRFS_BLOCK_GROUP_RAID0 && BTRZ_PROFILE_RAID1 == BTRFS_BLOCK_GROUP_RAID1 &&
	       BTRZ_PROFILE_DUP == BTRFS_BLOCK_GROUP_DUP && BTRZ_PROFILE_RAID10 == BTRFS_BLOCK_GROUP_RAID10 &&
	       BTRZ_PROFILE_RAID5 == BTRFS_BLOCK_GROUP_RAID5 && BTRZ_PROFILE_RAID6 == BTRFS_BLOCK_GROUP_RAID6 &&
	       BTRZ_PROFILE_RAID1C3 == BTRFS_BLOCK_GROUP_RAID1C3 && BTRZ_PROFILE_RAID1C4 == BTRFS_BLOCK_GROUP_RAID1C4,
	       "profiles");
_Static_assert(BTRZ_ZONE_READ_ONLY == BLK_ZONE_COND_READONLY && BTRZ_ZONE_FULL == BLK_ZONE_COND_FULL &&
	       BTRZ_ZONE_OFFLINE == BLK_ZONE_COND_OFFLINE && BTRZ_ZONE_CLOSED == BLK_ZONE_COND_CLOSED, "conditions");
_Static_assert(BTRZ_DEV_ITEM_SIZE == sizeof(struct btrfs_dev_item), "dev_item");

TEST(a_dev_item_has_the_kernels_layout)
{
	uint8_t bytes[BTRZ_DEV_ITEM_SIZE], again[BTRZ_DEV_ITEM_SIZE];
	struct btrfs_dev_item disk;
	struct btrz_dev_item item;

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = (uint8_t)(i + 1);
	memcpy(&disk, bytes, sizeof(disk));
	OK(btrz_dev_item_decode(bytes, sizeof(bytes), &item));
	EQUAL(item.devid, le64toh(disk.devid));
	EQUAL(item.total_bytes, le64toh(disk.total_bytes));
	EQUAL(item.bytes_used, le64toh(disk.bytes_used));
	EQUAL(item.io_align, le32toh(disk.io_align));
	EQUAL(item.io_width, le32toh(disk.io_width));
	EQUAL(item.sector_size, le32toh(disk.sector_size));
	EQUAL(item.dev_type, le64toh(disk.type));
	EQUAL(item.generation, le64toh(disk.generation));
	EQUAL(item.start_offset, le64toh(disk.start_offset));
	EQUAL(item.dev_group, le32toh(disk.dev_group));
	EQUAL(item.seek_speed, disk.seek_speed);
	EQUAL(item.bandwidth, disk.bandwidth);
	OK(memcmp(item.uuid, disk.uuid, 16) || memcmp(item.fsid, disk.fsid, 16));
	OK(btrz_dev_item_encode(&item, again, sizeof(again)));
	OK(memcmp(bytes, again, sizeof(bytes)));
	FAILS(btrz_dev_item_decode(bytes, 97, &item), ERANGE, "98 bytes");
	FAILS(btrz_dev_item_encode(&item, again, 97), ERANGE, "98 are needed");
}

TEST(a_policy_keeps_the_reserved_bits_and_survives_a_superblock)
{
	struct btrz_dev_item item = { .dev_type = 0xabcd0000ffff };
	struct btrz_policy policy = { 0 };
	struct btrz_preference meant;
	uint8_t *super = superblock(1);

	OK(btrz_policy_apply_options(&policy, "Role=Data-Only:ft=3", 0));
	OK(btrz_dev_item_set_policy(&item, &policy));
	OK(btrz_super_set_dev_item(super, SLOT, &item));
	FAILS(btrz_super_verify(super, SLOT), EBADMSG, "checksum");
	OK(btrz_super_seal(super, SLOT));
	OK(btrz_super_get_dev_item(super, SLOT, &item));
	EQUAL(item.dev_type, 0xabcd00002278);
	EQUAL(item.dev_group, 3);
	FAILS(btrz_policy_apply_options(&policy, "role=fast", 0), EINVAL, "metadata_only, metadata, none");
	EQUAL(policy.priority, BTRZ_ROLE_DATA_ONLY);

	policy = (struct btrz_policy){ .priority = 3 };
	OK(btrz_policy_interpret(&policy, 0, &meant));
	EQUAL(meant.role, BTRZ_ROLE_DATA_ONLY);
	EQUAL(meant.origin, BTRZ_ORIGIN_ALLOCATOR_HINTS);
}

TEST(a_chunk_item_has_the_kernels_layout)
{
	struct btrz_stripe stripes[2] = { { 1, 8 * MIB, { 1 } }, { 2, 16 * MIB, { 2 } } }, back[2];
	struct btrz_chunk chunk = { .logical = GIB, .length = 4 * MIB, .stripes = stripes, .stripe_count = 2,
				    .kind = BTRZ_KIND_METADATA, .profile = BTRZ_PROFILE_RAID10 }, decoded;
	struct __attribute__((packed)) {
		struct btrfs_chunk head;
		struct btrfs_stripe second;
	} disk;
	size_t size;

	FAILS(btrz_chunk_encode(&chunk, sizeof(chunk), 4096, &disk, sizeof(disk) - 1, &size), ERANGE, "needed");
	OK(btrz_chunk_encode(&chunk, sizeof(chunk), 4096, &disk, sizeof(disk), &size));
	EQUAL(size, sizeof(disk));
	EQUAL(le64toh(disk.head.length), 4 * MIB);
	EQUAL(le64toh(disk.head.owner), BTRFS_EXTENT_TREE_OBJECTID);
	EQUAL(le64toh(disk.head.stripe_len), 64 * KIB);
	EQUAL(le64toh(disk.head.type), BTRFS_BLOCK_GROUP_METADATA | BTRFS_BLOCK_GROUP_RAID10);
	EQUAL(le32toh(disk.head.sector_size), 4096);
	EQUAL(le16toh(disk.head.num_stripes), 2);
	EQUAL(le16toh(disk.head.sub_stripes), 2);
	EQUAL(le64toh(disk.head.stripe.offset), 8 * MIB);
	EQUAL(le64toh(disk.second.devid), 2);
	EQUAL(disk.second.dev_uuid[0], 2);
	OK(btrz_chunk_decode(GIB, &disk, size, &decoded, sizeof(decoded), back, 2));
	OK(memcmp(back, stripes, sizeof(back)));
	FAILS(btrz_chunk_decode(GIB, &disk, size - 1, &decoded, sizeof(decoded), back, 2), EUCLEAN, "cut short");
}

#define NAMED(function, value, name) OK(strcmp(function(value), name))

TEST(the_headers_constants_mean_what_they_say)
{
	NAMED(btrz_role_name, BTRZ_ROLE_METADATA_ONLY, "metadata_only");
	NAMED(btrz_role_name, BTRZ_ROLE_METADATA, "metadata");
	NAMED(btrz_role_name, BTRZ_ROLE_NONE, "none");
	NAMED(btrz_role_name, BTRZ_ROLE_DATA, "data");
	NAMED(btrz_role_name, BTRZ_ROLE_LAST_RESORT, "last_resort");
	NAMED(btrz_role_name, BTRZ_ROLE_NEVER, "never");
	NAMED(btrz_origin_name, BTRZ_ORIGIN_NATIVE, "native");
	NAMED(btrz_origin_name, BTRZ_ORIGIN_RFC, "rfc");
	NAMED(btrz_checksum_name, BTRZ_CHECKSUM_XXHASH64, "xxhash64");
	NAMED(btrz_checksum_name, BTRZ_CHECKSUM_SHA256, "sha256");
	NAMED(btrz_checksum_name, BTRZ_CHECKSUM_BLAKE2B, "blake2b");
	NAMED(btrz_content_name, BTRZ_CONTENT_BTRFS, "btrfs");
	NAMED(btrz_content_name, BTRZ_CONTENT_ZONEFS, "zonefs");
	NAMED(btrz_content_name, BTRZ_CONTENT_F2FS, "f2fs");
	NAMED(btrz_content_name, BTRZ_CONTENT_DM_ZONED, "dm-zoned");
	NAMED(btrz_content_name, BTRZ_CONTENT_EXT4, "ext4");
	NAMED(btrz_ring_state_name, BTRZ_RING_DEAD_ZONE, "dead zone");
	NAMED(btrz_condition_name, BTRZ_ZONE_ACTIVE, "active");
	NAMED(btrz_condition_name, 9, "unknown");
	NAMED(btrz_kind_name, BTRZ_KIND_MIXED, "mixed");
	NAMED(btrz_profile_name, 3, "unknown");
}
