/* btrfs-zoned image create */
#include "cli.h"
#include <stdlib.h>

static void describe(const char *path)
{
	struct btrz_geometry geometry;
	struct btrz_limits limits;
	struct btrz_device *device;

	must(btrz_device_open(path, 0, &device));
	must(btrz_device_get_geometry(device, &geometry, sizeof(geometry)));
	must(btrz_device_get_limits(device, &limits, sizeof(limits)));
	print_text(stdout, path);
	printf(": %s in %" PRIu64 " zones of %s\n", size_text(geometry.size).s, geometry.zone_count,
	       size_text(geometry.zone_size).s);
	if (limits.writable_size < geometry.size)
		printf("Its filesystem allows no file that large: writes past %s will fail.\n",
		       size_text(limits.writable_size).s);
	btrz_device_close(device);
}

static int run(int argc, char **argv)
{
	static const struct option options[] = {
		{ "size", required_argument, NULL, 's' },
		{ "zone-size", required_argument, NULL, 'z' },
		{ "zone-capacity", required_argument, NULL, 'c' },
		{ "conventional", required_argument, NULL, 'n' },
		{ "max-active", required_argument, NULL, 'a' },
		{ "block-size", required_argument, NULL, 'b' },
		HELP_OPTION,
		END_OPTIONS,
	};
	struct btrz_image_spec spec = { 0 };
	uint64_t block_size = 512;
	const char *path;
	int option;

	while ((option = next_option(argc, argv, options)) != -1) {
		if (option == 's')
			spec.size = size_value("--size", optarg);
		else if (option == 'z')
			spec.zone_size = size_value("--zone-size", optarg);
		else if (option == 'c')
			spec.zone_capacity = size_value("--zone-capacity", optarg);
		else if (option == 'n')
			spec.conventional = count_value("--conventional", optarg, UINT32_MAX);
		else if (option == 'a')
			spec.max_active = (uint32_t)count_value("--max-active", optarg, UINT32_MAX);
		else
			block_size = size_value("--block-size", optarg);
	}
	path = only_argument(argc, argv, "FILE");
	if (!spec.size || !spec.zone_size)
		die(EXIT_USAGE, "image create needs %s", spec.size ? "--zone-size" : "--size");
	if (block_size != 512 && block_size != 4096)
		die(EXIT_USAGE, "--block-size is 512 or 4096");
	spec.block_size = (uint32_t)block_size;
	must(btrz_image_create(path, &spec, sizeof(spec)));
	describe(path);
	return 0;
}

const struct command image_create_command = {
	.name = "image create",
	.arguments = "FILE --size SIZE --zone-size SIZE [OPTIONS]",
	.summary = "make an emulated zoned drive in a sparse file",
	.help = "Makes an emulated zoned drive in a new sparse file.\n\n"
		"  --size SIZE           the drive's size, such as 18T\n"
		"  --zone-size SIZE      a power of two from 4M to 8G\n"
		"  --zone-capacity SIZE  how much of each zone can be written (default: all)\n"
		"  --conventional N      how many zones at the start are conventional (default: 0)\n"
		"  --max-active N        how many zones may be partly written (default: any)\n"
		"  --block-size SIZE     512 (the default) or 4096\n",
	.run = run,
};
