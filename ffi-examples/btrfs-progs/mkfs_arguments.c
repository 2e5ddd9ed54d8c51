/* SPDX-License-Identifier: GPL-2.0-only */
/* Takes DEVICE:OPTIONS apart. mkfs' own getopt_long tells which arguments are devices. */
#include "mkfs.h"
#include <getopt.h>
#include <sys/stat.h>

typeof(getopt_long) __real_getopt_long, __wrap_getopt_long;

struct mkfs_request btrz_mkfs;

/* --rootdir is held back until it is known whether the devices are zoned. */
static char *rootdir;
static const char *rootdir_companion;
static bool zoned;

#define refuse(...)                 \
	do {                        \
		error(__VA_ARGS__); \
		exit(1);            \
	} while (0)

static void note_option(int option, const struct option *long_options)
{
	static const char *const companions[] = { "subvol", "inode-flags", "shrink", "compress", "reflink" };
	uint64_t bytes;

	if (option == 'b' && btrz_parse_size(optarg, &bytes) == 0)
		btrz_mkfs.byte_count = bytes;
	if (option == 'O' && strstr(optarg, "zoned"))
		zoned = !strstr(optarg, "^zoned");
	for (; long_options->name; long_options++)
		for (size_t i = 0; i < ARRAY_SIZE(companions); i++)
			if (long_options->val == option && !strcmp(long_options->name, companions[i]))
				rootdir_companion = companions[i];
}

static void take_device(struct mkfs_device *device, char *argument)
{
	struct btrz_geometry geometry;
	struct btrz_device *handle;
	size_t length;

	btrz_split_device_argument(argument, &length);
	if (argument[length]) {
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
	zoned |= geometry.kind == BTRZ_DEVICE_ZONED;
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

static void take_rootdir(void)
{
	struct stat about;

	if (rootdir_companion)
		refuse("--%s cannot be used on a zoned filesystem", rootdir_companion);
	btrz_mkfs.zoned_rootdir = realpath(rootdir, NULL);
	if (!btrz_mkfs.zoned_rootdir || stat(rootdir, &about) || !S_ISDIR(about.st_mode))
		refuse("--rootdir: %s is not a directory", rootdir);
	rootdir = NULL;
}

static void take_devices(int count, char *const *arguments)
{
	btrz_mkfs.device_count = count;
	btrz_mkfs.devices = calloc(count + 1, sizeof(*btrz_mkfs.devices));
	if (!btrz_mkfs.devices)
		refuse("out of memory");
	for (int i = 0; i < count; i++)
		take_device(&btrz_mkfs.devices[i], arguments[i]);
	if (btrz_mkfs.has_policy)
		refuse_twins();
	if (rootdir && zoned && count == 1)
		take_rootdir();
}

int __wrap_getopt_long(int argc, char *const *argv, const char *letters,
		       const struct option *long_options, int *index)
{
	while (!btrz_mkfs.devices) {
		int option = __real_getopt_long(argc, argv, letters, long_options, index);

		if (option == -1) {
			take_devices(argc - optind, argv + optind);
		} else if (option == 'r') {
			rootdir = optarg;
		} else {
			note_option(option, long_options);
			return option;
		}
	}
	if (!rootdir)
		return -1;
	optarg = rootdir;
	rootdir = NULL;
	return 'r';
}
