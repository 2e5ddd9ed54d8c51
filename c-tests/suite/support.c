/* What several tests do. */
#include "harness.h"

struct btrz_device *new_image(const char *path, uint64_t size)
{
	struct btrz_image_spec spec = { .size = size, .zone_size = 4 * MIB };
	struct btrz_device *device;

	OK(btrz_image_create(path, &spec, sizeof(spec)));
	OK(btrz_device_open(path, BTRZ_OPEN_WRITE, &device));
	return device;
}

void open_drive(uint32_t flags)
{
	btrz_device_close(drive.device);
	OK(btrz_device_open(drive.path, flags, &drive.device));
}

void erase_drive(void)
{
	open_drive(BTRZ_OPEN_WRITE);
	OK(btrz_device_get_geometry(drive.device, &drive.geometry, sizeof(drive.geometry)));
	OK(btrz_device_get_limits(drive.device, &drive.limits, sizeof(drive.limits)));
	TRUE(drive.geometry.kind != BTRZ_DEVICE_PLAIN);
	OK(btrz_device_reset_zones(drive.device, 0, drive.geometry.size, 0, NULL, NULL));
	if (!zone_at(0).sequential)
		OK(fill(0, SLOT, 0));
	drive.first = 2 * drive.geometry.zone_size;
	while (!zone_at(drive.first).sequential)
		drive.first += drive.geometry.zone_size;
	drive.capacity = zone_at(drive.first).capacity;
}

uint64_t zone_start(uint64_t index)
{
	return drive.first + index * drive.geometry.zone_size;
}

struct btrz_zone zone_at(uint64_t offset)
{
	struct btrz_zone zone;
	size_t count;

	OK(btrz_device_report_zones(drive.device, offset, &zone, 1, sizeof(zone), &count));
	EQUAL(count, 1);
	return zone;
}

struct btrz_write_info write_info(void)
{
	struct btrz_write_info info;

	OK(btrz_device_get_write_info(drive.device, &info, sizeof(info)));
	return info;
}

uint32_t zone_budget(void)
{
	uint32_t budget;

	OK(btrz_device_get_zone_budget(drive.device, 0, &budget));
	return budget;
}

int fill(uint64_t offset, uint64_t length, int byte)
{
	char *buffer = malloc(length + 1);
	int status = btrz_device_write(drive.device, offset, memset(buffer + 1, byte, length), length, 0);

	free(buffer);
	return status;
}

void need_sequential_ring(void)
{
	if (!zone_at(0).sequential)
		skip("the ring zones are conventional");
}

uint8_t *superblock(uint64_t generation)
{
	static _Alignas(2) uint8_t buffer[SLOT + 1];
	static const uint8_t fsid[16] = { 7 };

	OK(btrz_super_init(buffer + 1, SLOT, fsid, BTRZ_CHECKSUM_CRC32C));
	OK(btrz_super_set_generation(buffer + 1, SLOT, generation));
	OK(btrz_super_seal(buffer + 1, SLOT));
	return buffer + 1;
}

uint64_t generation_of(const void *super)
{
	struct btrz_super_info info;

	OK(btrz_super_get_info(super, SLOT, &info, sizeof(info)));
	return info.generation;
}

uint64_t latest_generation(const struct btrz_device *device, uint32_t mirror)
{
	_Alignas(2) uint8_t buffer[SLOT + 1];

	OK(btrz_ring_read(device, mirror, buffer + 1, SLOT, 0));
	return generation_of(buffer + 1);
}
