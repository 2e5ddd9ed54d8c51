/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * btrfs-chunk-probe: calls what no btrfs-progs command reaches on request, for tests and
 * benchmarks. It uses btrfs-progs' functions alone, so it links with or without the adapter.
 */
#include "kerncompat.h"
#include "common/cpu-utils.h"
#include "common/utils.h"
#include "crypto/hash.h"
#include "kernel-shared/ctree.h"
#include "kernel-shared/disk-io.h"
#include "kernel-shared/transaction.h"
#include "kernel-shared/volumes.h"
#include "kernel-shared/zoned.h"
#include <fcntl.h>
#include <time.h>

static const char usage[] =
	"Usage: btrfs-chunk-probe first-zone DEVICE ZONE   the first allocatable zone from ZONE\n"
	"       btrfs-chunk-probe add DEVICE COUNT         adds single data block groups\n"
	"       btrfs-chunk-probe time DEVICE COUNT        seconds for each quarter of COUNT calls of\n"
	"                                                  btrfs_alloc_chunk; nothing is committed\n"
	"       btrfs-chunk-probe empty DEVICE DEVID       sets the size of an unused member to 0, as a\n"
	"                                                  removal that is cut short does\n"
	"       btrfs-chunk-probe hint DEVICE DIGITS       stores an allocator hint for each member\n"
	"       btrfs-chunk-probe read DEVICE COUNT        calls sbread\n"
	"       btrfs-chunk-probe append DEVICE COUNT      writes the superblock again, durably\n"
	"       btrfs-chunk-probe reset DEVICE 0           ERASES the device with btrfs_reset_zones\n";

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static int allocate(struct btrfs_trans_handle *trans, u64 count, bool keep)
{
	struct btrfs_fs_info *fs_info = trans->fs_info;
	double since = now();

	for (u64 done = 1, start, length; done <= count; done++) {
		if (btrfs_alloc_chunk(trans, fs_info, &start, &length, BTRFS_BLOCK_GROUP_DATA) ||
		    (keep && btrfs_make_block_group(trans, fs_info, 0, BTRFS_BLOCK_GROUP_DATA, start, length)))
			return 1;
		if (!keep && done * 4 / count != (done - 1) * 4 / count) {
			printf("%.4f%c", now() - since, done == count ? '\n' : ' ');
			since = now();
		}
	}
	return 0;
}

static int empty_member(struct btrfs_trans_handle *trans, u64 devid)
{
	struct btrfs_super_block *super = trans->fs_info->super_copy;
	struct btrfs_device *device = btrfs_find_device(trans->fs_info, devid, NULL, NULL);

	if (!device || device->bytes_used)
		return 1;
	btrfs_set_super_total_bytes(super, btrfs_super_total_bytes(super) - device->total_bytes);
	device->total_bytes = 0;
	/* The kernel writes no superblock to it any more. */
	device->writeable = 0;
	return btrfs_update_device(trans, device);
}

static int store_hints(struct btrfs_trans_handle *trans, const char *digits)
{
	for (u64 devid = 1; *digits; devid++) {
		struct btrfs_device *device = btrfs_find_device(trans->fs_info, devid, NULL, NULL);

		if (!device)
			return 1;
		device->type = *digits++ - '0';
		if (btrfs_update_device(trans, device))
			return 1;
	}
	return 0;
}

static int use_trees(const char *verb, const char *path, const char *argument)
{
	struct open_ctree_args how = { .filename = path, .flags = OPEN_CTREE_WRITES | OPEN_CTREE_EXCLUSIVE };
	struct btrfs_fs_info *fs_info = open_ctree_fs_info(&how);
	struct btrfs_trans_handle *trans = fs_info ? btrfs_start_transaction(fs_info->tree_root, 1) : NULL;
	u64 number = strtoull(argument, NULL, 10);
	int status;

	if (IS_ERR_OR_NULL(trans))
		return 1;
	if (!strcmp(verb, "time"))
		return allocate(trans, number, false);
	if (!strcmp(verb, "add"))
		status = allocate(trans, number, true);
	else if (!strcmp(verb, "empty"))
		status = empty_member(trans, number);
	else
		status = store_hints(trans, argument);
	return status || btrfs_commit_transaction(trans, fs_info->tree_root) || close_ctree_fs_info(fs_info);
}

static int use_zones(const char *verb, const char *path, u64 number)
{
	struct btrfs_device device = { .fd = open(path, O_RDWR | O_DIRECT | O_EXCL) };
	static struct btrfs_super_block super __attribute__((aligned(4096)));
	u64 size, end;

	if (device.fd < 0 || btrfs_get_zone_info(device.fd, path, &device.zone_info))
		return 1;
	size = device.zone_info->zone_size;
	end = size * device.zone_info->nr_zones;
	if (!strcmp(verb, "first-zone"))
		return printf("%llu\n", btrfs_find_allocatable_zones(&device, number * size, end, size) / size) < 0;
	if (!strcmp(verb, "reset"))
		return btrfs_reset_zones(device.fd, device.zone_info, end);
	for (u64 i = 0; i <= number; i++) {
		bool write = i > 0 && !strcmp(verb, "append");

		if (btrfs_sb_io(device.fd, &super, BTRFS_SUPER_INFO_OFFSET, write) != sizeof(super))
			return 1;
	}
	return 0;
}

int main(int argc, char **argv)
{
	const char *verb = argc == 4 ? argv[1] : "";
	int status;

	cpu_detect_flags();
	hash_init_accel();
	btrfs_config_init();
	if (!strcmp(verb, "add") || !strcmp(verb, "time") || !strcmp(verb, "empty") ||
	    !strcmp(verb, "hint")) {
		status = use_trees(verb, argv[2], argv[3]);
	} else if (!strcmp(verb, "first-zone") || !strcmp(verb, "read") || !strcmp(verb, "append") ||
		   !strcmp(verb, "reset")) {
		status = use_zones(verb, argv[2], strtoull(argv[3], NULL, 10));
	} else {
		fputs(usage, stderr);
		return 2;
	}
	if (status)
		fprintf(stderr, "btrfs-chunk-probe: %s failed on %s\n", verb, argv[2]);
	return status != 0;
}
