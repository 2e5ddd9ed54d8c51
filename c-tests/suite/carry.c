/* What a drive can carry, and the limits that a writer keeps to. */
#include "harness.h"
#include <btrfs_zoned_compat.h>
#include <fcntl.h>
#include <unistd.h>

TEST(verdicts_come_with_a_reason_and_advice)
{
	static const uint32_t expected[][2] = {
		{ BTRZ_CONTENT_BTRFS, BTRZ_CARRY_NO },
		{ BTRZ_CONTENT_ZONEFS, BTRZ_CARRY_YES },
		{ BTRZ_CONTENT_F2FS, BTRZ_CARRY_WITH_REGULAR_DEVICE },
		{ BTRZ_CONTENT_DM_ZONED, BTRZ_CARRY_WITH_REGULAR_DEVICE },
	};
	struct btrz_verdict verdicts[5];
	size_t count;

	drive.device = new_image(scratch_path(), 6 * 4 * MIB);
	OK(btrz_device_get_verdicts(drive.device, verdicts, 5, sizeof(*verdicts), &count));
	EQUAL(count, 4);
	for (size_t i = 0; i < count; i++) {
		EQUAL(verdicts[i].filesystem, expected[i][0]);
		EQUAL(verdicts[i].answer, expected[i][1]);
		EQUAL(*verdicts[i].reason == 0, expected[i][1] == BTRZ_CARRY_YES);
	}
	TRUE(strstr(verdicts[0].reason, "needs 7") && strstr(verdicts[2].advice, "mkfs.f2fs"));
	OK(btrz_device_get_verdicts(drive.device, verdicts, 1, sizeof(*verdicts), &count));
	EQUAL(count, 1);
	FAILS(btrz_device_get_verdicts(drive.device, NULL, 1, sizeof(*verdicts), &count), EINVAL, "NULL");
	OK(btrz_device_adopt_zone_size(drive.device));
}

TEST(verdicts_are_for_the_kernel_that_is_named)
{
	struct btrz_verdict verdicts[8], one;
	size_t count;

	drive.device = new_image(scratch_path(), 24 * 4 * MIB);
	OK(btrz_device_get_verdicts_for_kernel(drive.device, "6.12.121", verdicts, 8, sizeof(one), &count));
	EQUAL(count, 5);
	EQUAL(*verdicts[0].reason, 0);
	EQUAL(verdicts[4].filesystem, BTRZ_CONTENT_XFS);
	EQUAL(verdicts[4].answer, BTRZ_CARRY_NO);
	OK(btrz_device_get_verdicts_for_kernel(drive.device, "7.3", verdicts, 8, sizeof(one), &count));
	TRUE(strstr(verdicts[0].reason, "under Linux 7.3 the first write will hang"));
	EQUAL(verdicts[4].answer, BTRZ_CARRY_WITH_REGULAR_DEVICE);
	OK(btrz_device_get_verdicts_for_kernel(drive.device, NULL, verdicts, 2, sizeof(one), &count));
	EQUAL(count, 2);
	FAILS(btrz_device_get_verdicts_for_kernel(drive.device, "new", verdicts, 8, sizeof(one), &count), EINVAL,
	      "not a version of Linux");

	OK(btrz_device_get_btrfs_verdict(drive.device, "7.3", BTRZ_PROFILE_DUP, &one, sizeof(one)));
	TRUE(strstr(one.reason, "hang") && strstr(one.advice, "-m single"));
	OK(btrz_device_get_btrfs_verdict(drive.device, "7.3", BTRZ_PROFILE_SINGLE, &one, sizeof(one)));
	TRUE(one.answer == BTRZ_CARRY_YES && !*one.reason);
	FAILS(btrz_device_get_btrfs_verdict(drive.device, NULL, 3, &one, sizeof(one)), EINVAL, "profile");
}

TEST(a_member_too_small_for_mkfs_can_still_be_read)
{
	struct btrfs_zoned_device_info *info;
	const char *path = scratch_path();
	int fd;

	drive.device = new_image(path, 2 * 4 * MIB);
	FAILS(btrz_device_check_usable(drive.device), EOPNOTSUPP, "too small");
	fd = open(path, O_RDONLY);
	OK(btrfs_get_zone_info(fd, path, &info));
	EQUAL(info->nr_zones, 2);
	free(info);
	close(fd);
}

DRIVE_TEST(the_budget_is_the_smaller_of_the_two_limits)
{
	uint32_t active = drive.limits.max_active, opened = drive.limits.max_open;
	struct btrfs_zoned_device_info *info;
	int fd = open(drive.path, O_RDONLY);

	if (opened < 8 || (active && active <= opened))
		skip("the drive has no lower limit of open zones");
	EQUAL(zone_budget(), opened);
	/* An older kernel may have passed it, and btrfs-progs must still open that filesystem. */
	for (uint32_t i = 0; i <= opened; i++) {
		OK(fill(zone_start(i), SLOT, 1));
		OK(btrfs_get_zone_info(fd, drive.path, &info));
		EQUAL(info->max_active_zones, i < opened ? opened : active);
		free(info);
	}
	close(fd);
}

DRIVE_TEST(a_write_finer_than_the_granularity_is_refused_whole)
{
	uint64_t block = drive.geometry.block_size;

	if (write_info().granularity == block)
		skip("the drive takes single blocks");
	FAILS(fill(drive.first, block, 1), EINVAL, "only multiples of");
	FAILS(fill(drive.first, MIB + block, 1), EINVAL, "only multiples of");
	EQUAL(zone_at(drive.first).written, 0);
	if (!zone_at(0).sequential)
		OK(fill(0, block, 0));
}
