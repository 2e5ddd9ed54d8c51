/* cc minimal.c $(pkg-config --cflags --libs btrfs-zoned) && ./a.out new.img */
#include <btrfs_zoned.h>
#include <stdio.h>

int main(int argc, char **argv)
{
	const char *path = argc > 1 ? argv[1] : "minimal.img";
	struct btrz_image_spec spec = { .size = 1ULL << 40, .zone_size = 256 << 20 };
	uint8_t fsid[16] = { 1 }, super[BTRZ_SUPER_SIZE];
	struct btrz_device *device = NULL;
	struct btrz_super_info info;

	int failed = btrz_image_create(path, &spec, sizeof(spec)) ||
		     btrz_device_open(path, BTRZ_OPEN_WRITE, &device) ||
		     btrz_super_init(super, sizeof(super), fsid, BTRZ_CHECKSUM_CRC32C) ||
		     btrz_super_set_generation(super, sizeof(super), 42) ||
		     btrz_super_seal(super, sizeof(super)) ||
		     btrz_ring_commit(device, super, sizeof(super), 0, NULL) ||
		     btrz_ring_read(device, 0, super, sizeof(super), 0) ||
		     btrz_super_get_info(super, sizeof(super), &info, sizeof(info));
	if (failed)
		fprintf(stderr, "%s\n", btrz_last_error());
	else
		printf("generation %llu\n", (unsigned long long)info.generation);
	btrz_device_close(device);
	return failed;
}
