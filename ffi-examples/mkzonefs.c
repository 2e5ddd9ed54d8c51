/* Formats a zoned device for zonefs, through the zone API alone. */
#define _GNU_SOURCE
#include <btrfs_zoned.h>
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

/* The zonefs superblock: little-endian fields at these offsets, then zeros. */
enum { AT_CRC = 4, AT_LABEL = 8, AT_UUID = 72, AT_FEATURES = 88, AT_UID = 96, AT_GID = 100,
       AT_PERMISSIONS = 104, SUPER_SIZE = 4096 };
enum { AGGREGATE = 1, HAS_UID = 2, HAS_GID = 4, HAS_PERMISSIONS = 8 };
#define ZONEFS_MAGIC 0x5a4f4653

static const char usage[] =
	"Usage: mkzonefs [OPTIONS] DEVICE\n"
	"Erases a zoned device and formats it for zonefs.\n\n"
	"  -L, --label TEXT   up to 64 bytes\n"
	"  -u, --uid N        owner of the zone files\n"
	"  -g, --gid N        their group\n"
	"  -p, --perm OCTAL   their permissions\n"
	"  -a, --aggregate    one file for each run of conventional zones\n"
	"  -f, --force        erase a device that is not empty\n";

static void put32(uint8_t *field, uint32_t value)
{
	for (int i = 0; i < 4; i++)
		field[i] = (uint8_t)(value >> 8 * i);
}

/* CRC-32 without the final inversion, as zonefs has it. */
static uint32_t zonefs_crc(const uint8_t *bytes, size_t length)
{
	uint32_t crc = UINT32_MAX;

	for (size_t i = 0; i < length; i++) {
		crc ^= bytes[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
	}
	return crc;
}

static void die(const char *cause, const char *detail)
{
	fprintf(stderr, "mkzonefs: %s%s\n", cause, detail);
	exit(1);
}

static void must(int status)
{
	if (status < 0)
		die(btrz_last_error(), "");
}

static void put_option(uint8_t *super, int at, uint8_t feature, int base, unsigned long max)
{
	char *end;
	unsigned long long value = strtoull(optarg, &end, base);

	if (!isdigit((unsigned char)*optarg) || *end || value > max)
		die(base == 8 ? "permissions are octal, up to 777: " : "not a user or group id: ", optarg);
	put32(super + at, (uint32_t)value);
	super[AT_FEATURES] |= feature;
}

/* Fills in the superblock's settings and returns whether to force. */
static bool parse_options(int argc, char **argv, uint8_t *super)
{
	static const struct option options[] = {
		{ "label", required_argument, NULL, 'L' }, { "uid", required_argument, NULL, 'u' },
		{ "gid", required_argument, NULL, 'g' },   { "perm", required_argument, NULL, 'p' },
		{ "aggregate", no_argument, NULL, 'a' },   { "force", no_argument, NULL, 'f' },
		{ "help", no_argument, NULL, 'h' },	   { NULL, 0, NULL, 0 },
	};
	bool force = false;
	int option;

	while ((option = getopt_long(argc, argv, "L:u:g:p:afh", options, NULL)) != -1) {
		switch (option) {
		case 'L':
			if (strlen(optarg) > AT_UUID - AT_LABEL)
				die("a label has at most 64 bytes", "");
			memset(super + AT_LABEL, 0, AT_UUID - AT_LABEL);
			memcpy(super + AT_LABEL, optarg, strlen(optarg));
			break;
		case 'u':
			put_option(super, AT_UID, HAS_UID, 10, UINT32_MAX - 1);
			break;
		case 'g':
			put_option(super, AT_GID, HAS_GID, 10, UINT32_MAX - 1);
			break;
		case 'p':
			put_option(super, AT_PERMISSIONS, HAS_PERMISSIONS, 8, 0777);
			break;
		case 'a':
			super[AT_FEATURES] |= AGGREGATE;
			break;
		case 'f':
			force = true;
			break;
		case 'h':
			fputs(usage, stdout);
			exit(0);
		default:
			exit(2);
		}
	}
	if (optind != argc - 1) {
		fputs(usage, stderr);
		exit(2);
	}
	return force;
}

static void seal(uint8_t *super)
{
	if (getrandom(super + AT_UUID, 16, 0) != 16)
		die("cannot make a UUID: ", strerror(errno));
	super[AT_UUID + 6] = (super[AT_UUID + 6] & 0x0f) | 0x40;
	super[AT_UUID + 8] = (super[AT_UUID + 8] & 0x3f) | 0x80;
	put32(super, ZONEFS_MAGIC);
	put32(super + AT_CRC, zonefs_crc(super, SUPER_SIZE));
}

static void refuse_unless_empty(const struct btrz_device *device, uint64_t zone_size)
{
	struct btrz_zone zones[256];
	uint32_t content;
	size_t count = 1;

	must(btrz_device_identify(device, &content));
	for (uint64_t at = 0; count && content == BTRZ_CONTENT_EMPTY; at += count * zone_size) {
		must(btrz_device_report_zones(device, at, zones, 256, sizeof(*zones), &count));
		for (size_t i = 0; i < count; i++)
			if (zones[i].written)
				content = BTRZ_CONTENT_UNKNOWN;
	}
	if (content != BTRZ_CONTENT_EMPTY)
		die("--force is needed to erase a device that holds ", btrz_content_name(content));
}

int main(int argc, char **argv)
{
	uint8_t super[SUPER_SIZE] = { 0 };
	bool force = parse_options(argc, argv, super);
	struct btrz_geometry geometry;
	struct btrz_device *device;
	struct btrz_zone first;
	size_t count;

	seal(super);
	must(btrz_device_open(argv[optind], BTRZ_OPEN_WRITE, &device));
	must(btrz_device_get_geometry(device, &geometry, sizeof(geometry)));
	if (geometry.kind == BTRZ_DEVICE_PLAIN)
		die("not a zoned device: ", argv[optind]);
	must(btrz_device_report_zones(device, 0, &first, 1, sizeof(first), &count));
	if (first.condition == BTRZ_ZONE_READ_ONLY || first.condition == BTRZ_ZONE_OFFLINE)
		die("the superblock's zone is ", btrz_condition_name(first.condition));
	if (!force)
		refuse_unless_empty(device, geometry.zone_size);

	must(btrz_device_reset_zones(device, 0, geometry.size, BTRZ_RESET_SKIP_DEAD, NULL, NULL));
	must(btrz_device_write(device, 0, super, sizeof(super), 0));
	/* Left partly written, a sequential first zone would hold an active zone for ever. */
	must(btrz_device_finish_zones(device, 0, first.length));
	must(btrz_device_flush(device));
	btrz_device_close(device);
	return 0;
}
