/* Offsets that do not fit in 32 bits. These bite under "make test-cross". */
#include "harness.h"
#include <btrfs_zoned_compat.h>
#include <fcntl.h>
#include <unistd.h>

static int byte_at(uint64_t offset)
{
	uint8_t byte;

	OK(btrz_device_read(drive.device, offset, &byte, 1));
	return byte;
}

TEST(a_zone_at_4_gib_is_reset_and_finished_without_harm_to_zone_0)
{
	drive.device = new_image(scratch_path(), 8 * GIB);
	OK(fill(0, 2 * SLOT, 'a'));
	OK(fill(4 * GIB, SLOT, 'b'));
	OK(btrz_device_reset_zones(drive.device, 4 * GIB, 4 * MIB, 0, NULL, NULL));
	EQUAL(byte_at(0), 'a');
	OK(btrz_device_finish_zones(drive.device, 4 * GIB, 4 * MIB));
	EQUAL(byte_at(SLOT), 'a');
	EQUAL(byte_at(4 * GIB), 0);
}

TEST(a_durable_write_lands_past_2_and_4_gib)
{
	char block[SLOT];

	drive.device = new_image(scratch_path(), 8 * GIB);
	for (int gib = 0; gib < 8; gib += 2)
		OK(btrz_device_write(drive.device, gib * GIB, memset(block, 'a' + gib, SLOT), SLOT,
				     BTRZ_WRITE_DURABLE));
	for (int gib = 0; gib < 8; gib += 2)
		EQUAL(byte_at(gib * GIB), 'a' + gib);
}

TEST(compat_takes_offsets_past_4_gib)
{
	const char *path = scratch_path();
	int fd = open(path, O_RDWR | O_CREAT, 0600);
	struct btrfs_zoned_device_info *info;
	char block[SLOT];

	EQUAL(sizeof(off_t), 8);
	OK(ftruncate(fd, (off_t)(257 * GIB)));
	OK(btrz_device_open(path, 0, &drive.device));
	EQUAL(sbwrite(fd, memset(block, 'a', SLOT), 0), SLOT);
	EQUAL(sbwrite(fd, memset(block, 'b', SLOT), (off_t)(256 * GIB)), SLOT);
	OK(btrfs_get_zone_info(fd, path, &info));
	OK(zero_zone_blocks(fd, info, (off_t)(256 * GIB), 512));
	EQUAL(byte_at(0), 'a');
	EQUAL(byte_at(256 * GIB), 0);
	EQUAL(byte_at(256 * GIB + 512), 'b');
	free(info);
	close(fd);
}
