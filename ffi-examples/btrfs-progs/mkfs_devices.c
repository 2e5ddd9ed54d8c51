/* SPDX-License-Identifier: GPL-2.0-only */
/* The devices that mkfs was given. It erases them all at once, so each is examined beforehand. */
#include "mkfs.h"
#include "common/device-utils.h"
#include "common/path-utils.h"
#include "common/units.h"
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

WRAPPED(btrfs_prepare_device);

struct mkfs_request btrz_mkfs;

/* Beside a zoned drive mkfs opens plain devices with O_DIRECT too, but erases them unaligned. */
int __wrap_btrfs_prepare_device(int fd, const char *path, u64 *size, u64 max_size, unsigned int flags)
{
	int mode = fcntl(fd, F_GETFL);

	if (mode & O_DIRECT && zoned_model(path) != ZONED_HOST_MANAGED && fcntl(fd, F_SETFL, mode & ~O_DIRECT))
		return -errno;
	return __real_btrfs_prepare_device(fd, path, size, max_size, flags);
}

/* mkfs resets this drive only if it leaves no zone active past --byte-count, but the others anyway. */
static void check_drive(const char *path)
{
	struct btrfs_zoned_device_info *zinfo;
	int fd = open(path, O_RDONLY);

	if (fd < 0 || btrfs_get_zone_info(fd, path, &zinfo))
		refuse("%s cannot be used", path);
	close(fd);
	for (u64 i = btrz_mkfs.byte_count / zinfo->zone_size; btrz_mkfs.byte_count && i < zinfo->nr_zones; i++)
		if (test_bit(i, zinfo->active_zones))
			refuse("%s: zone %llu is active, but lies past --byte-count; finish or reset it", path, i);
	free(zinfo);
}

static void take_drive(const char *path, u64 zone_size)
{
	static const char *first;

	if (first && zone_size != btrz_mkfs.zone_size)
		refuse("unequal zone sizes: %s has %s, %s has %s", first, pretty_size(btrz_mkfs.zone_size),
		       path, pretty_size(zone_size));
	first = first ?: path;
	btrz_mkfs.zone_size = zone_size;
	check_drive(path);
}

static void take_device(struct mkfs_device *device, char *argument)
{
	struct btrz_geometry geometry;
	struct btrz_device *handle;
	size_t length;

	btrz_split_device_argument(argument, &length);
	/* Every option has a value, so anything else belongs to the name of a file yet to be made. */
	if (strchr(argument + length, '=')) {
		argument[length] = '\0';
		if (btrz_policy_apply_options(&device->policy, argument + length + 1, 0))
			refuse("%s: %s", argument, btrz_last_error());
		btrz_mkfs.has_policy = true;
	}
	device->path = argument;
	/* If it cannot be opened, mkfs will say so itself, or create it. */
	if (btrz_device_open(argument, 0, &handle))
		return;
	btrz_device_get_geometry(handle, &geometry, sizeof(geometry));
	btrz_device_close(handle);
	if (geometry.kind == BTRZ_DEVICE_IMAGE)
		refuse("%s is an emulated image, whose zones mkfs would write around; use null_blk", argument);
	device->size = geometry.size;
	if (geometry.kind == BTRZ_DEVICE_ZONED)
		take_drive(argument, geometry.zone_size);
}

/* mkfs skips a device that is named twice, which would put policies on the wrong devids. */
static void refuse_twins(void)
{
	for (int i = 0; i < btrz_mkfs.device_count; i++) {
		for (int j = 0; j < i; j++) {
			const char *first = btrz_mkfs.devices[j].path, *second = btrz_mkfs.devices[i].path;
			struct stat a, b;

			if (stat(first, &a) || stat(second, &b))
				continue;
			if (S_ISBLK(a.st_mode) ? a.st_rdev == b.st_rdev :
						 a.st_dev == b.st_dev && a.st_ino == b.st_ino)
				refuse("%s and %s are the same device", first, second);
		}
	}
}

/* Plain devices beside a zoned drive are cut into zones of its size. */
static void settle_zone_size(void)
{
	const struct mkfs_device *first = &btrz_mkfs.devices[0];

	btrz_adapter_emulate_zones(btrz_mkfs.zone_size);
	for (int i = 0; i < btrz_mkfs.device_count; i++) {
		const struct mkfs_device *device = &btrz_mkfs.devices[i];

		if (device->size && zone_size(device->path) != btrz_mkfs.zone_size)
			refuse("%s cannot have the zone size of the zoned drives, %s", device->path,
			       pretty_size(btrz_mkfs.zone_size));
	}
	if (first->size && round_down(btrz_mkfs.byte_count, btrz_mkfs.zone_size) > first->size)
		refuse("%s is smaller than --byte-count", first->path);
}

void btrz_mkfs_take_devices(int count, char *const *arguments)
{
	btrz_mkfs.device_count = count;
	btrz_mkfs.devices = calloc(count + 1, sizeof(*btrz_mkfs.devices));
	if (!btrz_mkfs.devices)
		refuse("out of memory");
	for (int i = 0; i < count; i++)
		take_device(&btrz_mkfs.devices[i], arguments[i]);
	if (btrz_mkfs.has_policy)
		refuse_twins();
	if (btrz_mkfs.zone_size)
		settle_zone_size();
}

/* mkfs knows only signatures, and the realtime device of an XFS, for one, has none. */
static void refuse_written_drive(const struct btrz_device *handle, const char *path)
{
	uint32_t content;

	if (btrz_device_identify(handle, &content))
		refuse("%s; use the -f option to overwrite whatever it holds", btrz_last_error());
	if (content != BTRZ_CONTENT_EMPTY)
		refuse("%s holds %s; use the -f option to overwrite it", path, btrz_content_name(content));
}

static void judge_device(const char *path, u64 zone_size, u64 metadata_profile)
{
	struct btrz_geometry geometry;
	struct btrz_verdict verdict;
	struct btrz_device *handle;

	if (btrz_device_open(path, 0, &handle) || btrz_device_set_zone_size(handle, zone_size) ||
	    btrz_device_get_geometry(handle, &geometry, sizeof(geometry)) ||
	    btrz_device_get_btrfs_verdict(handle, NULL, metadata_profile, &verdict, sizeof(verdict)))
		refuse("%s", btrz_last_error());
	if (geometry.kind == BTRZ_DEVICE_ZONED && !btrz_mkfs.force)
		refuse_written_drive(handle, path);
	btrz_device_close(handle);
	if (verdict.answer == BTRZ_CARRY_NO)
		refuse("%s: %s; %s", path, verdict.reason, verdict.advice);
	if (*verdict.reason)
		warning("%s: %s; %s", path, verdict.reason, verdict.advice);
}

void btrz_mkfs_judge_devices(u64 zone_size, u64 metadata_profile)
{
	for (int i = 0; i < btrz_mkfs.device_count; i++) {
		const struct mkfs_device *device = &btrz_mkfs.devices[i];

		/* mkfs may yet make or enlarge a file, for --rootdir. */
		if (path_is_block_device(device->path) == 1 || device->size >= max_t(u64, btrz_mkfs.byte_count, 1))
			judge_device(device->path, zone_size, metadata_profile);
	}
}
