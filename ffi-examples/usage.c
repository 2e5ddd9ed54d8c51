/*
 * Tells where a filesystem's space has gone, and what a reclaim would give.
 *
 *   cc usage.c $(pkg-config --cflags --libs btrfs-zoned)
 *   ./a.out /mnt          or UUID=..., LABEL=..., or devices
 */
#include <btrfs_zoned.h>
#include <inttypes.h>
#include <stdio.h>

static int print_space(const struct btrz_space *space)
{
	struct btrz_reclaim_estimate reclaim;
	struct btrz_device_space device;
	struct btrz_group_space group;
	struct btrz_kind_space data;
	struct btrz_space_info info;
	size_t empty = 0;

	if (btrz_space_get_info(space, &info, sizeof(info)) ||
	    btrz_space_get_kind(space, info.data_kind, &data, sizeof(data)) ||
	    btrz_space_estimate_reclaim(space, UINT64_MAX, &reclaim, sizeof(reclaim)))
		return 1;
	printf("data: %" PRIu64 " used, %" PRIu64 " unusable, %" PRIu64 " free, room for %" PRIu64 "\n",
	       data.used, data.unusable, data.free, data.room);
	for (size_t i = 0; !btrz_space_get_device(space, i, 0, &device, sizeof(device)); i++)
		printf("device %" PRIu64 ": %" PRIu64 " used, %" PRIu64 " unallocated\n", device.devid,
		       device.used, device.unallocated);
	for (size_t i = 0; !btrz_space_get_group(space, i, &group, sizeof(group)); i++)
		empty += group.used == 0;
	printf("%zu of %" PRIu64 " groups are empty\n", empty, info.group_count);
	printf("a reclaim frees %" PRIu64 " by copying %" PRIu64 "\n", reclaim.freed, reclaim.moved);
	return 0;
}

int main(int argc, const char **argv)
{
	struct btrz_filesystem *filesystem = NULL;
	struct btrz_space *space = NULL;

	int failed = btrz_filesystem_find(argv + 1, (size_t)argc - 1, 0, &filesystem) ||
		     btrz_space_new(filesystem, &space) || print_space(space);
	if (failed)
		fprintf(stderr, "%s\n", btrz_last_error());
	btrz_space_free(space);
	btrz_filesystem_close(filesystem);
	return failed;
}
