/* The ring on a drive. Expected offsets follow from the table in docs/ring.md. */
#include "harness.h"

#define ZONE (drive.geometry.zone_size)
#define SLOTS (drive.capacity / SLOT)

static struct btrz_ring_info locate(void)
{
	struct btrz_ring_info ring;

	OK(btrz_ring_locate(drive.device, 0, &ring, sizeof(ring)));
	return ring;
}

static int commit(uint64_t generation, uint32_t flags)
{
	return btrz_ring_commit(drive.device, superblock(generation), SLOT, flags, NULL);
}

static int read_status(void)
{
	uint8_t super[SLOT];

	return btrz_ring_read(drive.device, 0, super, SLOT, 0);
}

static uint32_t state_after(uint64_t entries)
{
	if (entries % SLOTS)
		return entries / SLOTS % 2 ? BTRZ_RING_SECOND_IN_USE : BTRZ_RING_FIRST_IN_USE;
	return entries == SLOTS ? BTRZ_RING_FIRST_FULL : BTRZ_RING_BOTH_FULL;
}

DRIVE_TEST(the_ring_wraps_twice)
{
	need_sequential_ring();
	EQUAL(locate().state, BTRZ_RING_EMPTY);
	FAILS(read_status(), ENOENT, "the ring is empty");
	for (uint64_t entries = 1; entries <= 3 * SLOTS + 2; entries++) {
		OK(commit(entries, 0));
		if ((entries + 1) % SLOTS > 2)
			continue;
		/* Around each turn, ask the drive and not the handle's memory. */
		open_drive(BTRZ_OPEN_WRITE);
		EQUAL(locate().state, state_after(entries));
		EQUAL(locate().latest, (entries - 1) / SLOTS % 2 * ZONE + (entries - 1) % SLOTS * SLOT);
		EQUAL(locate().next, entries / SLOTS % 2 * ZONE + entries % SLOTS * SLOT);
		EQUAL(latest_generation(drive.device, 0), entries);
		if (entries % SLOTS == 0)
			EQUAL(zone_at(locate().latest).condition, BTRZ_ZONE_FULL);
	}
}

DRIVE_TEST(an_empty_first_zone_follows_a_full_second)
{
	need_sequential_ring();
	OK(fill(ZONE, (SLOTS - 1) * SLOT, 0));
	OK(btrz_device_write(drive.device, ZONE + (SLOTS - 1) * SLOT, superblock(8), SLOT, 0));
	EQUAL(locate().state, BTRZ_RING_SECOND_FULL);
	EQUAL(latest_generation(drive.device, 0), 8);
	OK(commit(9, 0));
	EQUAL(locate().latest, 0);
	EQUAL(zone_at(ZONE).condition, BTRZ_ZONE_FULL);
}

DRIVE_TEST(a_corrupt_ring_is_refused_until_it_is_wiped)
{
	need_sequential_ring();
	OK(commit(1, 0));
	OK(btrz_device_write(drive.device, ZONE, superblock(2), SLOT, 0));
	EQUAL(locate().state, BTRZ_RING_CORRUPT);
	FAILS(read_status(), EUCLEAN, "corrupt ring");
	FAILS(commit(3, BTRZ_SUPER_FORCE), EUCLEAN, "corrupt ring");
	EQUAL(zone_at(0).written + zone_at(ZONE).written, 2 * SLOT);
	OK(btrz_ring_wipe(drive.device, BTRZ_ALL_MIRRORS, 0));
	EQUAL(locate().state, BTRZ_RING_EMPTY);
}

DRIVE_TEST(conventional_zones_are_overwritten_in_place)
{
	uint8_t slot[SLOT], *expected;

	if (zone_at(0).sequential)
		skip("the ring zones are sequential");
	OK(commit(1, 0));
	OK(commit(2, 0));
	EQUAL(locate().state, BTRZ_RING_IN_PLACE);
	EQUAL(latest_generation(drive.device, 0), 2);
	OK(btrz_ring_wipe(drive.device, BTRZ_ALL_MIRRORS, 0));
	FAILS(read_status(), ENOENT, "no btrfs superblock");
	OK(btrz_device_read(drive.device, 0, slot, SLOT));
	expected = superblock(2);
	memset(expected + 64, 0, 8);
	OK(memcmp(slot, expected, SLOT));
	OK(commit(3, 0));
}

DRIVE_TEST(foreign_data_is_overwritten_only_by_force)
{
	char first[SLOT] = "XFSB", back[4];
	uint32_t content;

	OK(btrz_device_write(drive.device, 0, first, SLOT, 0));
	OK(btrz_device_identify(drive.device, &content));
	EQUAL(content, BTRZ_CONTENT_XFS);
	FAILS(commit(1, 0), EEXIST, "holds XFS");
	FAILS(btrz_ring_wipe(drive.device, 1, 0), EEXIST, "holds XFS");
	OK(btrz_device_read(drive.device, 0, back, 4));
	OK(memcmp(back, "XFSB", 4));
	EQUAL(zone_at(0).written, zone_at(0).sequential ? SLOT : 0);
	OK(commit(1, BTRZ_SUPER_FORCE));
	EQUAL(latest_generation(drive.device, 0), 1);

	erase_drive();
	OK(fill(0, SLOT, 0x5a));
	FAILS(commit(1, 0), EEXIST, "unknown data");
}

DRIVE_TEST(a_bad_superblock_is_never_written)
{
	uint8_t *super = superblock(1);

	FAILS(btrz_ring_commit(drive.device, super, SLOT - 1, 0, NULL), ERANGE, "4096 bytes");
	FAILS(btrz_ring_commit(drive.device, NULL, SLOT, 0, NULL), EINVAL, "NULL");
	FAILS(btrz_ring_commit(drive.device, super, SLOT, 64, NULL), EINVAL, "unknown flag");
	FAILS(btrz_ring_append(drive.device, 3, super, SLOT, 0), EINVAL, "no mirror 3");
	super[SLOT - 1] ^= 1;
	FAILS(btrz_ring_commit(drive.device, super, SLOT, 0, NULL), EBADMSG, "bad crc32c checksum");
	super[64] ^= 1;
	FAILS(btrz_ring_append(drive.device, 0, super, SLOT, 0), ENODATA, "bad magic");
	EQUAL(read_status(), -ENOENT);
}

DRIVE_TEST(a_mirror_past_the_end_is_no_such_mirror_whatever_errno_was)
{
	uint8_t super[SLOT];

	if (drive.geometry.size > 4096 * GIB)
		skip("the drive has every mirror");
	for (int stale = 0; stale < 6; stale++) {
		errno = stale;
		FAILS(btrz_ring_read(drive.device, 2, super, SLOT, 0), ENXIO, "no such mirror");
	}
}

static int count_entry(void *context, const struct btrz_entry *entry)
{
	uint64_t *seen = context;

	EQUAL(entry->offset, (3 - *seen) * SLOT);
	EQUAL(entry->fault != NULL, *seen == 0);
	if (entry->bytes && !entry->fault)
		EQUAL(generation_of(entry->bytes), 4 - *seen);
	++*seen;
	return 0;
}

DRIVE_TEST(garbage_after_the_latest_entry_is_an_error_until_asked_to_walk_back)
{
	uint64_t skipped = 0, listed = 0;
	struct btrz_recovery found;
	uint8_t super[SLOT];

	need_sequential_ring();
	for (uint64_t generation = 1; generation <= 3; generation++)
		OK(commit(generation, 0));
	OK(fill(3 * SLOT, SLOT, 0x5a));
	FAILS(read_status(), ENODATA, "zone 0, entry at 12288: bad magic");
	OK(btrz_ring_find_newest(drive.device, count_entry, NULL, &skipped, super, SLOT, &found, sizeof(found)));
	EQUAL(skipped, 1);
	EQUAL(found.offset, 2 * SLOT);
	EQUAL(generation_of(super), 3);
	OK(btrz_ring_history(drive.device, 0, count_entry, NULL, &listed));
	EQUAL(listed, 4);
	/* These superblocks name no trees, so a repair must refuse them. */
	FAILS(btrz_ring_recover(drive.device, NULL, 0, BTRZ_RECOVER_WRITE, NULL, NULL, NULL, &found, sizeof(found)),
	      EUCLEAN, "trees are no longer there");
	EQUAL(zone_at(0).written, 4 * SLOT);
}

DRIVE_TEST(a_torn_slot_is_padded_before_the_next_entry)
{
	need_sequential_ring();
	if (write_info().granularity == SLOT)
		skip("a write of 4 KiB blocks cannot tear within a slot");
	OK(commit(1, 0));
	OK(btrz_device_write(drive.device, SLOT, superblock(2), 512, 0));
	FAILS(read_status(), EUCLEAN, "torn write");
	OK(commit(3, 0));
	EQUAL(locate().latest, 2 * SLOT);
	EQUAL(latest_generation(drive.device, 0), 3);
}
