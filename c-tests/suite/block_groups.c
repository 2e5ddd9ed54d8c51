/* Allocating on a drive, from the chunk down to the write. */
#include "harness.h"

#define ZONE (drive.geometry.zone_size)

/* An allocator that has only the drive's sequential zones to give. */
static struct btrz_allocator *allocator_on_drive(void)
{
	struct btrz_allocator_config config = { .zone_size = ZONE };
	struct btrz_member member = { .devid = 1 };
	struct btrz_allocator *allocator;

	OK(btrz_allocator_new(&config, sizeof(config), &allocator));
	OK(btrz_allocator_add_device(allocator, &member, sizeof(member), drive.device));
	for (uint64_t at = 2 * ZONE; at < drive.first; at += ZONE)
		OK(btrz_allocator_mark_extent(allocator, 1, at, ZONE, BTRZ_KIND_DATA));
	return allocator;
}

static struct btrz_groups *groups_on_drive(void)
{
	struct btrz_groups *groups;

	OK(btrz_groups_new(&groups));
	OK(btrz_groups_add_device(groups, 1, drive.device));
	return groups;
}

static struct btrz_group_info info_of(const struct btrz_groups *groups, uint64_t logical)
{
	struct btrz_group_info info;

	OK(btrz_groups_get_info(groups, logical, &info, sizeof(info)));
	return info;
}

static void allocate_and_write(struct btrz_groups *groups, const struct btrz_chunk *chunk, uint64_t length)
{
	struct btrz_location copies[BTRZ_MAX_COPIES];
	uint64_t address;
	size_t count;

	OK(btrz_groups_alloc_extent(groups, chunk->logical, length, &address));
	OK(btrz_chunk_locate(chunk, sizeof(*chunk), address, copies, BTRZ_MAX_COPIES, &count));
	EQUAL(count, chunk->stripe_count);
	for (size_t i = 0; i < count; i++)
		OK(fill(copies[i].physical, length, 1));
}

DRIVE_TEST(zones_that_hold_data_are_passed_over)
{
	struct btrz_allocator *allocator;
	struct btrz_stripe stripe;
	struct btrz_chunk chunk;

	for (int i = 0; i < 4; i++)
		OK(fill(zone_start(i), SLOT, 1));
	allocator = allocator_on_drive();
	OK(btrz_allocator_alloc(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_SINGLE, 0, &chunk, sizeof(chunk), &stripe, 1));
	EQUAL(stripe.physical, zone_start(4));
	EQUAL(chunk.length, ZONE);
	EQUAL(chunk.capacity, drive.capacity);
	btrz_allocator_free(allocator);
}

DRIVE_TEST(a_group_is_used_in_order_and_reset_when_free)
{
	struct btrz_allocator *allocator = allocator_on_drive();
	struct btrz_groups *groups = groups_on_drive();
	struct btrz_stripe stripes[2];
	struct btrz_chunk chunk;
	uint64_t address;

	OK(btrz_allocator_alloc(allocator, BTRZ_KIND_METADATA, BTRZ_PROFILE_DUP, 0, &chunk, sizeof(chunk), stripes, 2));
	OK(btrz_groups_load(groups, &chunk, sizeof(chunk), 0, 0));
	allocate_and_write(groups, &chunk, 4 * SLOT);
	allocate_and_write(groups, &chunk, SLOT);
	FAILS(btrz_groups_alloc_extent(groups, chunk.logical, ZONE, &address), ENOSPC, "bytes left");
	btrz_groups_free(groups);

	groups = groups_on_drive();
	OK(btrz_groups_load(groups, &chunk, sizeof(chunk), 5 * SLOT, 0));
	OK(btrz_groups_free_extent(groups, chunk.logical, 4 * SLOT));
	EQUAL(info_of(groups, chunk.logical).offset, 5 * SLOT);
	EQUAL(info_of(groups, chunk.logical).unusable, 4 * SLOT);
	EQUAL(info_of(groups, chunk.logical).capacity, drive.capacity);
	FAILS(btrz_groups_reset(groups, chunk.logical), EBUSY, "in use");
	OK(btrz_groups_finish(groups, chunk.logical));
	EQUAL(zone_at(stripes[1].physical).condition, BTRZ_ZONE_FULL);
	OK(btrz_groups_free_extent(groups, chunk.logical, SLOT));
	OK(btrz_groups_remove(groups, chunk.logical));
	EQUAL(zone_at(stripes[0].physical).written + zone_at(stripes[1].physical).written, 0);
	OK(btrz_allocator_free_chunk(allocator, &chunk, sizeof(chunk)));
	btrz_groups_free(groups);
	btrz_allocator_free(allocator);
}

DRIVE_TEST(the_fullest_group_is_finished_to_leave_room_for_the_ring)
{
	uint32_t limit = zone_budget();
	struct btrz_allocator *allocator;
	struct btrz_groups *groups;
	uint64_t fullest = 0;

	if (!limit)
		skip("the drive has no limit of active zones");
	allocator = allocator_on_drive();
	groups = groups_on_drive();
	/* A ring in conventional zones needs no room. */
	for (uint32_t i = 0; i < limit + !zone_at(0).sequential; i++) {
		struct btrz_stripe stripe;
		struct btrz_chunk chunk;

		OK(btrz_allocator_alloc(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_SINGLE, 0, &chunk, sizeof(chunk), &stripe, 1));
		OK(btrz_groups_load(groups, &chunk, sizeof(chunk), 0, 0));
		allocate_and_write(groups, &chunk, i == 2 ? 3 * SLOT : SLOT);
		if (i == 2)
			fullest = stripe.physical;
	}
	EQUAL(zone_at(fullest).condition, BTRZ_ZONE_FULL);
	OK(btrz_ring_commit(drive.device, superblock(1), SLOT, 0, NULL));
	btrz_groups_free(groups);
	btrz_allocator_free(allocator);
}

DRIVE_TEST(staged_writes_go_out_in_order)
{
	static const int order[] = { 2, 3, 0, 1 };
	struct btrz_stager *stager;
	char block[SLOT];

	OK(btrz_stager_new(drive.device, drive.first, 2 * SLOT, &stager));
	for (int i = 0; i < 4; i++) {
		OK(btrz_stager_write(stager, drive.first + order[i] * SLOT, memset(block, order[i], SLOT), SLOT));
		if (i == 1) {
			FAILS(btrz_stager_write(stager, drive.first + 5 * SLOT, block, SLOT), ENOBUFS, "already wait");
			FAILS(btrz_stager_write(stager, drive.first + 2 * SLOT, block, SLOT), EEXIST, "overlap");
			FAILS(btrz_stager_flush(stager), EINVAL, "a gap: the 8192 bytes at");
		}
	}
	OK(btrz_stager_flush(stager));
	btrz_stager_free(stager);
	for (int i = 0; i < 4; i++) {
		OK(btrz_device_read(drive.device, drive.first + i * SLOT, block, SLOT));
		EQUAL(block[SLOT - 1], i);
	}
}

DRIVE_TEST(unequal_pointers_load_only_on_request)
{
	struct btrz_allocator *allocator = allocator_on_drive();
	struct btrz_groups *groups = groups_on_drive();
	struct btrz_group_info info;
	struct btrz_stripe stripes[2];
	struct btrz_zone zones[2];
	struct btrz_chunk chunk;

	OK(btrz_allocator_alloc(allocator, BTRZ_KIND_METADATA, BTRZ_PROFILE_DUP, 0, &chunk, sizeof(chunk), stripes, 2));
	OK(fill(stripes[1].physical, SLOT, 1));
	for (int i = 0; i < 2; i++)
		zones[i] = zone_at(stripes[i].physical);
	OK(btrz_chunk_load_pointer_with(&chunk, sizeof(chunk), zones, sizeof(*zones), 0, BTRZ_POINTER_HIGHEST,
					&info, sizeof(info)));
	EQUAL(info.offset, SLOT);
	FAILS(btrz_groups_load(groups, &chunk, sizeof(chunk), 0, 0), EIO, "disagree");
	FAILS(btrz_groups_set_flags(groups, 2), EINVAL, "unknown flag");
	OK(btrz_groups_set_flags(groups, BTRZ_POINTER_HIGHEST));
	OK(btrz_groups_load(groups, &chunk, sizeof(chunk), 0, 0));
	EQUAL(info_of(groups, chunk.logical).uneven, 1);
	btrz_groups_free(groups);
	btrz_allocator_free(allocator);
}
