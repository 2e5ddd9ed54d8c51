/* The compat archive, used as btrfs-progs uses those functions. */
#include "harness.h"
#include <btrfs_zoned_compat.h>
#include <fcntl.h>
#include <linux/btrfs_tree.h>
#include <unistd.h>

#define ZONE (drive.geometry.zone_size)
#define PRIMARY ((off_t)(64 * KIB))

static const char *zone_size_parameter;

const char *bconf_param_value(const char *key)
{
	return strcmp(key, "zone-size") ? NULL : zone_size_parameter;
}

static int open_direct(void)
{
	int fd = open(drive.path, O_RDWR | (drive.geometry.kind == BTRZ_DEVICE_ZONED ? O_DIRECT : 0));

	TRUE(fd >= 0);
	return fd;
}

static struct btrfs_zoned_device_info *zone_info(int fd)
{
	struct btrfs_zoned_device_info *info;

	OK(btrfs_get_zone_info(fd, drive.path, &info));
	return info;
}

DRIVE_TEST(compat_describes_the_drive)
{
	uint64_t first = drive.first / ZONE;
	struct btrfs_zoned_device_info *info;
	int fd = open_direct();

	OK(fill(drive.first, SLOT, 1));
	EQUAL(zoned_model(drive.path), ZONED_HOST_MANAGED);
	EQUAL(zone_size(drive.path), ZONE);
	info = zone_info(fd);
	EQUAL(info->nr_zones, drive.geometry.zone_count);
	EQUAL(info->emulated, false);
	EQUAL(info->zones[first].wp, (drive.first + SLOT) / 512);
	EQUAL(info->zones[first].capacity, drive.capacity / 512);
	EQUAL(info->zones[first].type, BLK_ZONE_TYPE_SEQWRITE_REQ);
	EQUAL(info->active_zones[0], 1UL << first);
	EQUAL(info->active_zones_left, zone_budget() ? zone_budget() - 1 : 0);
	OK(btrfs_reset_dev_zone(fd, &info->zones[first]));
	EQUAL(info->zones[first].cond, BLK_ZONE_COND_EMPTY);
	EQUAL(zone_at(drive.first).written, 0);
	free(info);
	close(fd);
}

DRIVE_TEST(compat_passes_any_bytes_through_a_wrap_at_one_generation)
{
	_Alignas(2) uint8_t in[SLOT + 1], out[SLOT + 1] = { 0 };
	uint64_t slots = drive.capacity / SLOT;
	int fd = open_direct();

	EQUAL(sbread(fd, memset(in + 1, 1, SLOT), PRIMARY), SLOT);
	OK(memcmp(in + 1, out + 1, SLOT));
	memcpy(out + 1 + 64, "!BHRfS_M", 8);
	/* All but the last few entries of each zone are put there directly, to save time. */
	for (uint64_t turn = 0; turn < 3; turn++) {
		for (uint64_t i = 0; i < 3; i++) {
			out[SLOT]++;
			EQUAL(sbwrite(fd, out + 1, PRIMARY), SLOT);
			EQUAL(sbread(fd, in + 1, PRIMARY), SLOT);
			OK(memcmp(in + 1, out + 1, SLOT));
			if (i == 0 && zone_at(0).sequential)
				OK(fill(turn % 2 * ZONE + SLOT, (slots - 3) * SLOT, 0));
		}
	}
	close(fd);
}

DRIVE_TEST(compat_lets_mkfs_past_an_absent_mirror)
{
	uint8_t block[SLOT] = { 0 };
	int fd = open_direct();

	if (drive.geometry.size > 4096 * GIB)
		skip("the drive has every mirror");
	errno = EIO;
	EQUAL(sbread(fd, block, (off_t)(256 * GIB)), 0);
	EQUAL(errno, 0);
	EQUAL(sbwrite(fd, block, (off_t)(256 * GIB)), SLOT);
	EQUAL((ssize_t)sbread(fd, block, 12345), -EINVAL);
	close(fd);
}

DRIVE_TEST(compat_resets_a_prefix_unless_a_later_zone_is_active)
{
	struct btrfs_zoned_device_info *info;
	int fd = open_direct();

	OK(fill(zone_start(0), SLOT, 1));
	OK(fill(zone_start(1), SLOT, 1));
	info = zone_info(fd);
	EQUAL(btrfs_reset_zones(fd, info, zone_start(1)), EBUSY);
	EQUAL(zone_at(zone_start(0)).written, SLOT);
	free(info);
	OK(btrz_device_finish_zones(drive.device, zone_start(1), ZONE));
	info = zone_info(fd);
	EQUAL(btrfs_reset_zones(fd, info, zone_start(1) + SLOT), -EINVAL);
	OK(btrfs_reset_zones(fd, info, zone_start(1)));
	EQUAL(zone_at(zone_start(0)).written, 0);
	EQUAL(info->zones[drive.first / ZONE].cond, BLK_ZONE_COND_EMPTY);
	EQUAL(zone_at(zone_start(1)).condition, BTRZ_ZONE_FULL);
	free(info);
	close(fd);
}

DRIVE_TEST(compat_zeroes_conventional_zones_only)
{
	int fd = open_direct();
	struct btrfs_zoned_device_info *info = zone_info(fd);
	bool conventional = !zone_at(0).sequential;
	char edge[2];

	if (conventional)
		OK(fill(drive.first - SLOT, SLOT, 9));
	OK(fill(drive.first, SLOT, 9));
	OK(zero_zone_blocks(fd, info, (off_t)(drive.first - 100), 2 * SLOT));
	OK(btrz_device_read(drive.device, drive.first, edge, 1));
	EQUAL(edge[0], 9);
	if (conventional) {
		OK(btrz_device_read(drive.device, drive.first - 101, edge, 2));
		OK(memcmp(edge, "\x09\x00", 2));
	}
	free(info);
	close(fd);
}

TEST(compat_emulates_zones_on_a_plain_file)
{
	const char *path = scratch_path();
	int fd = open(path, O_RDWR | O_CREAT, 0600);
	struct btrfs_zoned_device_info *info;
	char block[SLOT] = "anything", back[SLOT];

	OK(ftruncate(fd, (off_t)GIB));
	EQUAL(zoned_model(path), ZONED_NONE);
	EQUAL(zone_size(path), 256 * MIB);
	zone_size_parameter = "16M";
	EQUAL(zone_size(path), 16 * MIB);
	OK(btrfs_get_zone_info(fd, path, &info));
	TRUE(info->emulated && info->model == ZONED_NONE);
	EQUAL(info->nr_zones, 64);
	EQUAL(info->zones[63].type, BLK_ZONE_TYPE_CONVENTIONAL);
	free(info);
	EQUAL(sbwrite(fd, block, PRIMARY), SLOT);
	EQUAL(pread(fd, back, SLOT, PRIMARY), SLOT);
	OK(memcmp(block, back, SLOT));
	EQUAL(sbread(fd, back, (off_t)(256 * GIB)), 0);
	zone_size_parameter = "3M";
	EQUAL(zone_size(path), 0);
	FAILS(btrfs_get_zone_info(fd, path, &info), EINVAL, "power of two");
	TRUE(!info);
	close(fd);
}

TEST(compat_refuses_an_image_that_lost_its_trailer)
{
	const char *path = scratch_path();
	int fd;

	drive.device = new_image(path, 64 * MIB);
	OK(btrz_ring_commit(drive.device, superblock(1), SLOT, 0, NULL));
	fd = open(path, O_RDWR);
	OK(ftruncate(fd, (off_t)(64 * MIB)));
	FAILS((int)sbread(fd, superblock(2), PRIMARY), EUCLEAN, "no zone state");
	FAILS((int)sbwrite(fd, superblock(2), PRIMARY), EUCLEAN, "no zone state");
	close(fd);
}

DRIVE_TEST(the_ring_is_reached_through_any_kind_of_descriptor)
{
	int direct = open_direct(), buffered = open(drive.path, O_RDWR), reading = open(drive.path, O_RDONLY);
	uint8_t back[SLOT];

	for (uint64_t generation = 1; generation <= 2; generation++) {
		OK(btrz_ring_append_raw_fd(generation == 1 ? buffered : direct, 0, superblock(generation), SLOT));
		OK(btrz_ring_read_raw_fd(reading, 0, back, SLOT));
		EQUAL(generation_of(back), generation);
	}
	FAILS(btrz_ring_append_raw_fd(reading, 0, back, SLOT), EBADF, "not open for writing");
	FAILS(btrz_ring_read_raw_fd(direct, 3, back, SLOT), EINVAL, "no mirror 3");
	close(direct);
	close(buffered);
	close(reading);
}

TEST(compat_returns_errors_where_btrfs_progs_exits)
{
	char block[SLOT];

	EQUAL((int)zoned_model(scratch_path()), -ENOENT);
	EQUAL((ssize_t)sbread(-1, block, PRIMARY), -EBADF);
	EQUAL(errno, EBADF);
}

TEST(compat_takes_seven_active_zones_unless_the_running_kernel_refuses_them)
{
	struct btrz_image_spec spec = { .size = GIB, .zone_size = 4 * MIB, .max_active = 7 };
	struct btrfs_zoned_device_info *info;
	struct btrz_verdict verdict;
	const char *path = scratch_path();
	int fd;

	OK(btrz_image_create(path, &spec, sizeof(spec)));
	OK(btrz_device_open(path, 0, &drive.device));
	OK(btrz_device_get_btrfs_verdict(drive.device, NULL, BTRZ_PROFILE_SINGLE, &verdict, sizeof(verdict)));
	fd = open(path, O_RDONLY);
	if (verdict.answer == BTRZ_CARRY_NO) {
		FAILS(btrfs_get_zone_info(fd, path, &info), EOPNOTSUPP, "needs 8 active zones");
	} else {
		OK(btrfs_get_zone_info(fd, path, &info));
		EQUAL(info->max_active_zones, 7);
		free(info);
	}
	close(fd);
}

TEST(compat_knows_the_zoned_profiles)
{
	TRUE(zoned_profile_supported(BTRFS_BLOCK_GROUP_DATA, false));
	TRUE(!zoned_profile_supported(BTRFS_BLOCK_GROUP_DATA | BTRFS_BLOCK_GROUP_DUP, false));
	TRUE(zoned_profile_supported(BTRFS_BLOCK_GROUP_DATA | BTRFS_BLOCK_GROUP_RAID10, true));
	TRUE(zoned_profile_supported(BTRFS_BLOCK_GROUP_METADATA | BTRFS_BLOCK_GROUP_RAID1C3, false));
	TRUE(zoned_profile_supported(BTRFS_BLOCK_GROUP_SYSTEM | BTRFS_BLOCK_GROUP_RAID0, false));
	TRUE(!zoned_profile_supported(BTRFS_BLOCK_GROUP_METADATA | BTRFS_BLOCK_GROUP_RAID5, true));
}
