/* btrfs-zoned super history */
#include "cli.h"
#include <stdlib.h>

struct listing {
	bool json;
	const char *path;
	uint64_t mirror, limit, shown;
};

/* Put off until there is an entry or an end, so that a failure to start prints nothing. */
static void print_heading(const struct listing *listing)
{
	if (listing->json) {
		json_open(NULL, '{');
		json_string("device", listing->path);
		json_number("mirror", listing->mirror);
		json_open("entries", '[');
	} else {
		printf("%14s  %10s  %-8s  %s\n", "offset", "generation", "fsid", "label");
	}
}

static void json_entry(const struct btrz_entry *entry, const struct btrz_super_info *info)
{
	json_open(NULL, '{');
	json_number("offset", entry->offset);
	json_bool("valid", !entry->fault);
	json_string("error", entry->fault);
	if (!entry->fault) {
		json_number("generation", info->generation);
		json_string("fsid", uuid_text(info->fsid).s);
		json_string("label", info->label);
		json_number("root", info->root);
		json_number("chunk_root", info->chunk_root);
		json_number("log_root", info->log_root);
	}
	json_close('}');
}

static void print_entry(const struct btrz_entry *entry, const struct btrz_super_info *info)
{
	printf("%14" PRIu64 "  ", entry->offset);
	if (entry->fault) {
		printf("%10s  %s\n", "damaged", entry->fault);
		return;
	}
	printf("%10" PRIu64 "  %.8s  \"", info->generation, uuid_text(info->fsid).s);
	print_text(stdout, info->label);
	puts(info->log_root ? "\" (with an fsync log)" : "\"");
}

static int visit(void *context, const struct btrz_entry *entry)
{
	struct listing *listing = context;
	struct btrz_super_info info;

	clear_progress();
	if (listing->shown++ == 0)
		print_heading(listing);
	if (!entry->fault)
		must(btrz_super_get_info(entry->bytes, BTRZ_SUPER_SIZE, &info, sizeof(info)));
	(listing->json ? json_entry : print_entry)(entry, &info);
	return listing->shown == listing->limit;
}

static int run(int argc, char **argv)
{
	static const struct option options[] = {
		{ "mirror", required_argument, NULL, 'm' },
		{ "limit", required_argument, NULL, 'l' },
		JSON_OPTION,
		HELP_OPTION,
		END_OPTIONS,
	};
	struct listing listing = { 0 };
	struct btrz_device *device;
	int option, status;

	while ((option = next_option(argc, argv, options)) != -1) {
		if (option == 'm')
			listing.mirror = count_value("--mirror", optarg, BTRZ_MIRROR_COUNT - 1);
		else if (option == 'l')
			listing.limit = count_value("--limit", optarg, UINT32_MAX);
		else
			listing.json = true;
	}
	listing.path = only_argument(argc, argv, "DEVICE");
	must(btrz_device_open(listing.path, 0, &device));
	status = btrz_ring_history(device, (uint32_t)listing.mirror, visit, show_progress, &listing);
	clear_progress();
	btrz_device_close(device);
	if (!listing.shown) {
		must(status);
		if (listing.json)
			print_heading(&listing);
		else
			printf("Mirror %" PRIu64 " has no entries.\n", listing.mirror);
	}
	if (listing.json) {
		json_close(']');
		json_close('}');
	}
	must(status);
	return 0;
}

const struct command super_history_command = {
	.name = "super history",
	.arguments = "[OPTIONS] DEVICE",
	.summary = "list the entries that are still in a ring",
	.help = "Lists the entries of a ring, newest first, damaged ones included. It only reads.\n\n"
		"  --mirror N  0 (the default), 1 or 2\n"
		"  --limit N   stop after N entries (default: 0, for all)\n"
		"  --json      print JSON\n",
	.run = run,
};
