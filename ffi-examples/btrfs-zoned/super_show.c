/* btrfs-zoned super show */
#define _GNU_SOURCE
#include "cli.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct mirror {
	/* Of the first call that failed. */
	int status;
	char *error;
	bool located;
	struct btrz_ring_info ring;
	struct btrz_super_info info;
	struct btrz_dev_item item;
	struct btrz_policy policy;
	struct btrz_preference meant;
};

static struct mirror read_mirror(const struct btrz_device *device, uint32_t index)
{
	uint8_t super[BTRZ_SUPER_SIZE];
	struct mirror mirror = { 0 };

	mirror.status = btrz_ring_locate(device, index, &mirror.ring, sizeof(mirror.ring));
	mirror.located = mirror.status == 0;
	if (mirror.located)
		mirror.status = btrz_ring_read(device, index, super, sizeof(super), 0);
	if (mirror.status) {
		mirror.error = must_have(strdup(btrz_last_error()));
		return mirror;
	}
	must(btrz_super_get_info(super, sizeof(super), &mirror.info, sizeof(mirror.info)));
	must(btrz_super_get_dev_item(super, sizeof(super), &mirror.item));
	must(btrz_dev_item_get_policy(&mirror.item, &mirror.policy));
	must(btrz_policy_interpret(&mirror.policy, 0, &mirror.meant));
	return mirror;
}

static bool is_damaged(const struct mirror *mirror)
{
	return mirror->status && mirror->status != -ENOENT && mirror->status != -ENXIO;
}

static void print_superblock(const struct mirror *mirror)
{
	const struct btrz_super_info *info = &mirror->info;
	struct text policy = policy_text(&mirror->policy, &mirror->meant);

	printf("  generation   %" PRIu64 "\n  label        \"", info->generation);
	print_text(stdout, info->label);
	printf("\"\n  filesystem   %s, %s, %s\n", uuid_text(info->fsid).s,
	       count_text(info->num_devices, "device").s, info->zoned ? "zoned" : "not zoned");
	printf("  checksum     %s, good\n", btrz_checksum_name(info->checksum));
	printf("  dev_item     devid %" PRIu64 ", %s of %s allocated, type %#" PRIx64
	       ", dev_group %" PRIu32 "\n",
	       mirror->item.devid, size_text(mirror->item.bytes_used).s,
	       size_text(mirror->item.total_bytes).s, mirror->item.dev_type, mirror->item.dev_group);
	printf("  policy       %s\n", *policy.s ? policy.s : "none");
	if (mirror->policy.fault_domain && info->num_devices > 1)
		puts("               (this ft= may be another device's; audit reads the chunk tree's)");
}

static void print_mirror(const struct mirror *mirror, uint32_t index)
{
	printf("Mirror %" PRIu32 ": ", index);
	if (mirror->status == -ENXIO) {
		puts("no such mirror on a device of this size");
		return;
	}
	puts(mirror->located ? btrz_ring_state_name(mirror->ring.state) : "unreadable");
	if (mirror->ring.has_latest)
		printf("  slot         at %" PRIu64 "\n", mirror->ring.latest);
	if (mirror->status == 0)
		print_superblock(mirror);
	else if (is_damaged(mirror))
		printf("  error        %s\n", mirror->error);
	else
		puts("  no superblock");
}

static void json_superblock(const struct mirror *mirror)
{
	const struct btrz_super_info *info = &mirror->info;

	json_number("generation", info->generation);
	json_string("label", info->label);
	json_string("fsid", uuid_text(info->fsid).s);
	json_string("metadata_uuid", uuid_text(info->metadata_uuid).s);
	json_string("checksum", btrz_checksum_name(info->checksum));
	json_bool("zoned", info->zoned);
	json_number("num_devices", info->num_devices);
	json_number("total_bytes", info->total_bytes);
	json_number("bytes_used", info->bytes_used);
	json_open("dev_item", '{');
	json_number("devid", mirror->item.devid);
	json_string("uuid", uuid_text(mirror->item.uuid).s);
	json_number("total_bytes", mirror->item.total_bytes);
	json_number("bytes_used", mirror->item.bytes_used);
	json_number("type", mirror->item.dev_type);
	json_number("dev_group", mirror->item.dev_group);
	json_policy(&mirror->policy, &mirror->meant);
	json_close('}');
}

static void json_mirror(const struct mirror *mirror, uint32_t index)
{
	json_open(NULL, '{');
	json_number("mirror", index);
	json_bool("exists", mirror->status != -ENXIO);
	json_string("state", mirror->located ? btrz_ring_state_name(mirror->ring.state) : NULL);
	if (mirror->ring.has_latest)
		json_number("offset", mirror->ring.latest);
	json_bool("valid", mirror->status == 0);
	json_string("error", is_damaged(mirror) ? mirror->error : NULL);
	if (mirror->status == 0)
		json_superblock(mirror);
	json_close('}');
}

/* An empty ring is a state worth showing. A plain file without btrfs has no ring at all. */
static int verdict(const struct btrz_device *device, const char *path, const struct mirror *mirrors)
{
	struct btrz_geometry geometry;
	uint32_t content = BTRZ_CONTENT_UNKNOWN;

	must(btrz_device_get_geometry(device, &geometry, sizeof(geometry)));
	if (mirrors[0].status && btrz_device_identify(device, &content) == 0 &&
	    content > BTRZ_CONTENT_BTRFS)
		return complain(EXIT_FAILED, "%s: holds %s, not btrfs", path, btrz_content_name(content));
	for (uint32_t i = 0; i < BTRZ_MIRROR_COUNT; i++)
		if (is_damaged(&mirrors[i]))
			return complain(EXIT_FAILED, "%s%s", mirrors[i].error,
					content == BTRZ_CONTENT_BTRFS ? "; try super recover" : "");
	if (mirrors[0].status == -ENXIO || (mirrors[0].status && geometry.kind == BTRZ_DEVICE_PLAIN))
		return complain(EXIT_FAILED, "%s", mirrors[0].error);
	return 0;
}

static int run(int argc, char **argv)
{
	static const struct option options[] = { JSON_OPTION, HELP_OPTION, END_OPTIONS };
	struct mirror mirrors[BTRZ_MIRROR_COUNT];
	struct btrz_device *device;
	const char *path;
	bool json = false;
	int status;

	while (next_option(argc, argv, options) != -1)
		json = true;
	path = only_argument(argc, argv, "DEVICE");
	must(btrz_device_open(path, 0, &device));
	if (json) {
		json_open(NULL, '{');
		json_string("device", path);
		json_open("mirrors", '[');
	}
	for (uint32_t i = 0; i < BTRZ_MIRROR_COUNT; i++) {
		mirrors[i] = read_mirror(device, i);
		(json ? json_mirror : print_mirror)(&mirrors[i], i);
	}
	if (json) {
		json_close(']');
		json_close('}');
	}
	status = verdict(device, path, mirrors);
	for (uint32_t i = 0; i < BTRZ_MIRROR_COUNT; i++)
		free(mirrors[i].error);
	btrz_device_close(device);
	return status;
}

const struct command super_show_command = {
	.name = "super show",
	.arguments = "[--json] DEVICE",
	.summary = "show the latest superblock of each mirror",
	.help = "Shows each mirror's ring state, slot, generation and dev_item. It only reads, and\n"
		"exits with 1 if a mirror is damaged.\n",
	.run = run,
};
