/* SPDX-License-Identifier: GPL-2.0-only */
/* Listens to mkfs' own getopt_long, which tells the options from the devices. */
#include "mkfs.h"
#include <getopt.h>
#include <sys/stat.h>

/* Not weak, so that a static link takes it from the C library. */
typeof(getopt_long) __real_getopt_long, __wrap_getopt_long;

static const char device_help[] =
	"Each device can be followed by its allocation policy, as in /dev/sda:role=data,ft=1\n"
	"    role=ROLE     metadata_only, metadata, none, data, data_only, last_resort or never\n"
	"    prio=1..255   devices with a lower number are filled first; from 224 on, never\n"
	"    ft=1..4       fault domain: the copies of a chunk go to different domains\n"
	"    mode=MODE     order among equal devices: free-space, linear or round-robin\n"
	"See btrfs-zoned(8).\n";

/* --rootdir is held back until it is known whether the devices are zoned. */
static char *rootdir;
static const char *rootdir_companion;
static bool asked_for_zoned;

static void print_device_help(void)
{
	fputs(device_help, stderr);
}

static void note_option(int option, const struct option *long_options)
{
	static const char *const companions[] = { "subvol", "inode-flags", "shrink", "compress", "reflink" };
	uint64_t bytes;

	if (option == 'b' && btrz_parse_size(optarg, &bytes) == 0)
		btrz_mkfs.byte_count = bytes;
	if (option == 'f')
		btrz_mkfs.force = true;
	if (option == 'O' && strstr(optarg, "zoned"))
		asked_for_zoned = !strstr(optarg, "^zoned");
	for (; long_options->name; long_options++) {
		if (long_options->val != option)
			continue;
		/* mkfs prints its own text to stderr, and exits. */
		if (!strcmp(long_options->name, "help"))
			atexit(print_device_help);
		for (size_t i = 0; i < ARRAY_SIZE(companions); i++)
			if (!strcmp(long_options->name, companions[i]))
				rootdir_companion = companions[i];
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

/* The options that follow the user's own, one for each call; then -1. */
static int next_added_option(void)
{
	static char zoned[] = "zoned";

	/* mkfs looks only at its first device to see whether they are zoned. */
	if (btrz_mkfs.zone_size && !asked_for_zoned) {
		asked_for_zoned = true;
		optarg = zoned;
		return 'O';
	}
	if (rootdir && asked_for_zoned && btrz_mkfs.device_count == 1)
		take_rootdir();
	if (!rootdir)
		return -1;
	optarg = rootdir;
	rootdir = NULL;
	return 'r';
}

int __wrap_getopt_long(int argc, char *const *argv, const char *letters,
		       const struct option *long_options, int *index)
{
	while (!btrz_mkfs.devices) {
		int option = __real_getopt_long(argc, argv, letters, long_options, index);

		if (option == -1) {
			btrz_mkfs_take_devices(argc - optind, argv + optind);
		} else if (option == 'r') {
			rootdir = optarg;
		} else {
			note_option(option, long_options);
			return option;
		}
	}
	return next_added_option();
}
