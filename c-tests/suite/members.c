/* Devices that a filesystem has already, whatever has become of their sizes. */
#include "harness.h"

DRIVE_TEST(a_member_that_is_too_small_for_a_chunk_gets_none)
{
	struct btrz_allocator_config config = { .zone_size = drive.geometry.zone_size };
	struct btrz_member removed = { .devid = 1 };
	struct btrz_member ring_only = { .devid = 2, .size = 2 * config.zone_size };
	struct btrz_member too_large = { .devid = 3, .size = drive.geometry.size + config.zone_size };
	struct btrz_allocator *allocator;
	uint64_t room = 1;

	OK(btrz_allocator_new(&config, sizeof(config), &allocator));
	FAILS(btrz_allocator_add_device(allocator, &ring_only, sizeof(ring_only), NULL), EINVAL, "too small");
	FAILS(btrz_allocator_add_member(allocator, &too_large, sizeof(too_large), drive.device), EINVAL, "too small");
	OK(btrz_allocator_add_member(allocator, &removed, sizeof(removed), drive.device));
	OK(btrz_allocator_add_member(allocator, &ring_only, sizeof(ring_only), NULL));
	OK(btrz_allocator_room(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_SINGLE, &room, NULL));
	EQUAL(room, 0);
	btrz_allocator_free(allocator);
}
