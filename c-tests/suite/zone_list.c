/* Zones with their owners, and the errors of the calls on space. */
#include "harness.h"

static struct btrz_zone_run run_at(const struct btrz_zone_list *list, uint64_t offset)
{
	struct btrz_zone_run run;

	for (size_t i = 0;; i++) {
		OK(btrz_zone_list_get_run(list, i, &run, sizeof(run)));
		if (offset < run.start + run.count * drive.geometry.zone_size)
			return run;
	}
}

DRIVE_TEST(zones_that_are_alike_make_one_run)
{
	struct btrz_zone_list_info info;
	struct btrz_zone_list *list;
	struct btrz_zone_run run;

	OK(fill(zone_start(1), 2 * SLOT, 1));
	OK(fill(zone_start(2), 2 * SLOT, 1));
	OK(fill(zone_start(3), SLOT, 1));
	OK(btrz_zone_list_new(drive.path, BTRZ_FIND_NO_SCAN, &list));
	run = run_at(list, zone_start(2));
	TRUE(run.start == zone_start(1) && run.count == 2 && run.written == 2 * SLOT);
	TRUE(run.capacity == drive.capacity && run.owner == BTRZ_OWNER_NONE);
	EQUAL(run_at(list, zone_start(3)).written, SLOT);
	EQUAL(run_at(list, zone_start(4)).condition, BTRZ_ZONE_EMPTY);
	OK(btrz_zone_list_get_info(list, &info, sizeof(info)));
	TRUE(!info.devid && !info.unknown_because);
	FAILS(btrz_zone_list_get_run(list, (size_t)info.run_count, &run, sizeof(run)), ENOENT, "no run");
	btrz_zone_list_free(list);
}

DRIVE_TEST(the_owners_of_an_unreadable_filesystem_are_unknown)
{
	struct btrz_zone_list_info info;
	struct btrz_zone_list *list;

	OK(btrz_ring_commit(drive.device, superblock(1), SLOT, 0, NULL));
	OK(btrz_zone_list_new(drive.path, BTRZ_FIND_NO_SCAN, &list));
	OK(btrz_zone_list_get_info(list, &info, sizeof(info)));
	TRUE(info.unknown_because);
	EQUAL(run_at(list, drive.geometry.zone_size).owner, BTRZ_OWNER_RING);
	EQUAL(run_at(list, zone_start(1)).owner, BTRZ_OWNER_UNKNOWN);
	btrz_zone_list_free(list);
}

TEST(the_calls_on_space_refuse_null_and_unknown_flags)
{
	struct btrz_reclaim_estimate estimate;
	struct btrz_zone_list *list;
	struct btrz_space *space;

	FAILS(btrz_space_new(NULL, &space), EINVAL, "NULL");
	FAILS(btrz_space_estimate_reclaim(NULL, 1, &estimate, sizeof(estimate)), EINVAL, "NULL");
	FAILS(btrz_zone_list_new(NULL, 0, &list), EINVAL, "NULL");
	FAILS(btrz_zone_list_new(scratch_path(), 2, &list), EINVAL, "unknown flag");
	btrz_space_free(NULL);
	btrz_zone_list_free(NULL);
}
