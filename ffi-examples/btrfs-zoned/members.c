/* Turning DEVICE[:OPTIONS] arguments into open devices and their filesystem. */
#define _GNU_SOURCE
#include "cli.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void parse_member(struct member *member, const char *argument, bool allow_new)
{
	struct btrz_policy policy = { 0 };
	struct stat status;
	size_t length;

	must(btrz_split_device_argument(argument, &length));
	member->name = must_have(strndup(argument, length));
	member->options = argument[length] ? argument + length + 1 : NULL;
	if (btrz_policy_apply_options(&policy, member->options, 0))
		die(EXIT_USAGE, "%s: %s", member->name, btrz_last_error());
	if (allow_new && btrz_parse_size(member->name, &member->size) == 0)
		return;
	if (allow_new && isdigit((unsigned char)*argument) && stat(member->name, &status))
		die(EXIT_USAGE, "no such device, and %s", btrz_last_error());
	must(btrz_device_open(member->name, 0, &member->device));
}

static void refuse_twins(const struct members *members, size_t index)
{
	const struct member *member = &members->list[index];
	struct stat mine, other;

	if (!member->device || stat(member->name, &mine))
		return;
	for (size_t i = 0; i < index; i++) {
		if (!members->list[i].device || stat(members->list[i].name, &other))
			continue;
		if (S_ISBLK(mine.st_mode) ? mine.st_rdev == other.st_rdev :
		    mine.st_dev == other.st_dev && mine.st_ino == other.st_ino)
			die(EXIT_USAGE, "%s and %s are the same device", members->list[i].name,
			    member->name);
	}
}

/* Sets the member's devid from its superblock, if it is in a filesystem. */
static bool find_devid(struct member *member, bool allow_new)
{
	uint8_t super[BTRZ_SUPER_SIZE];
	struct btrz_dev_item item;
	uint32_t content = BTRZ_CONTENT_BTRFS;

	if (!member->device)
		return false;
	must(btrz_device_identify(member->device, &content));
	if (allow_new && content != BTRZ_CONTENT_BTRFS)
		return false;
	if (content != BTRZ_CONTENT_BTRFS && content != BTRZ_CONTENT_UNKNOWN)
		die(EXIT_FAILED, "%s: no btrfs filesystem: it holds %s", member->name,
		    btrz_content_name(content));
	must(btrz_ring_read(member->device, 0, super, sizeof(super), 0));
	must(btrz_super_get_dev_item(super, sizeof(super), &item));
	member->devid = item.devid;
	return true;
}

struct members open_members(int count, char **arguments, bool allow_new)
{
	struct members members = { .count = (size_t)count };
	const struct btrz_device **in_volume;
	size_t found = 0;

	if (count < 1)
		die(EXIT_USAGE, "no DEVICE given");
	members.list = must_have(calloc(members.count, sizeof(*members.list)));
	in_volume = must_have(calloc(members.count, sizeof(*in_volume)));
	for (size_t i = 0; i < members.count; i++) {
		parse_member(&members.list[i], arguments[i], allow_new);
		refuse_twins(&members, i);
		if (find_devid(&members.list[i], allow_new))
			in_volume[found++] = members.list[i].device;
	}
	if (found)
		must(btrz_volume_open(in_volume, found, &members.volume));
	free(in_volume);
	for (const struct member *one = members.list; one < members.list + count; one++)
		if (one->devid && one->options &&
		    btrz_volume_apply_options(members.volume, one->devid, one->options))
			die(EXIT_USAGE, "%s: %s", one->name, btrz_last_error());
	return members;
}

void close_members(struct members *members)
{
	btrz_volume_close(members->volume);
	for (size_t i = 0; i < members->count; i++) {
		btrz_device_close(members->list[i].device);
		free(members->list[i].name);
	}
	free(members->list);
}

const char *member_name(const struct members *members, uint64_t devid)
{
	for (size_t i = 0; i < members->count; i++)
		if (members->list[i].devid == devid)
			return members->list[i].name;
	return "(missing)";
}
