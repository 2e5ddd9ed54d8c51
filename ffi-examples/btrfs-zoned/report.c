/* btrfs-zoned report */
#define _GNU_SOURCE
#include "cli.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH = 4096, MAP_COLUMNS = 64, MAP_CELLS = 8 * MAP_COLUMNS };

/* A cell of several zones shows the last of these that it has. */
enum class { EMPTY, CONVENTIONAL, FULL, ACTIVE, READ_ONLY, OFFLINE, CLASS_COUNT };
static const char symbols[CLASS_COUNT] = { '.', 'c', '#', 'o', 'R', 'X' };
static const char *const names[CLASS_COUNT] = {
	"empty", "conventional", "full", "active", "read-only", "offline",
};

struct run_of_zones {
	uint64_t first, count;
	enum class class;
};

struct report {
	const char *path;
	struct btrz_geometry geometry;
	struct btrz_limits limits;
	uint32_t content;
	/* Why btrfs cannot use it, or NULL. */
	char *obstacle;
	/* Among whole sequential zones. */
	uint64_t min_capacity, max_capacity;
	uint64_t written;
	uint64_t counts[CLASS_COUNT];
	struct run_of_zones *runs;
	size_t run_count;
};

static enum class classify(const struct btrz_zone *zone)
{
	switch (zone->condition) {
	case BTRZ_ZONE_CONVENTIONAL: return CONVENTIONAL;
	case BTRZ_ZONE_EMPTY: return EMPTY;
	case BTRZ_ZONE_FULL: return FULL;
	case BTRZ_ZONE_READ_ONLY: return READ_ONLY;
	case BTRZ_ZONE_OFFLINE: return OFFLINE;
	default: return ACTIVE;
	}
}

static void add_zone(struct report *report, const struct btrz_zone *zone)
{
	enum class class = classify(zone);
	size_t runs = report->run_count;

	report->counts[class]++;
	report->written += zone->written;
	if (zone->sequential && zone->length == report->geometry.zone_size) {
		if (!report->max_capacity || zone->capacity < report->min_capacity)
			report->min_capacity = zone->capacity;
		if (zone->capacity > report->max_capacity)
			report->max_capacity = zone->capacity;
	}
	if (runs && report->runs[runs - 1].class == class) {
		report->runs[runs - 1].count++;
		return;
	}
	if ((runs & (runs + 1)) == 0)
		report->runs = must_have(reallocarray(report->runs, 2 * runs + 1, sizeof(*report->runs)));
	report->runs[report->run_count++] =
		(struct run_of_zones){ zone->start / report->geometry.zone_size, 1, class };
}

/* A plain device has the zone size of the filesystem on it, if that can be read. */
static void adopt_zone_size(struct btrz_device *device)
{
	const struct btrz_device *alone = device;
	struct btrz_volume_info info;
	struct btrz_volume *volume;

	if (btrz_volume_open(&alone, 1, &volume))
		return;
	must(btrz_volume_get_info(volume, &info, sizeof(info)));
	if (info.zone_size)
		must(btrz_device_set_zone_size(device, info.zone_size));
	btrz_volume_close(volume);
}

static char *find_obstacle(const struct btrz_device *device)
{
	struct btrz_ring_info ring;
	int status = btrz_device_check_usable(device);

	if (status == 0)
		status = btrz_ring_locate(device, 0, &ring, sizeof(ring));
	if (status == -EOPNOTSUPP)
		return must_have(strdup(btrz_last_error()));
	must(status);
	if (ring.state == BTRZ_RING_DEAD_ZONE)
		return must_have(strdup("a zone of the primary superblock ring is read-only or offline"));
	return NULL;
}

static void gather(struct report *report)
{
	static struct btrz_zone zones[BATCH];
	struct btrz_geometry *geometry = &report->geometry;
	struct btrz_device *device;
	size_t count;

	must(btrz_device_open(report->path, 0, &device));
	must(btrz_device_get_geometry(device, geometry, sizeof(*geometry)));
	must(btrz_device_identify(device, &report->content));
	if (geometry->kind == BTRZ_DEVICE_PLAIN && report->content == BTRZ_CONTENT_BTRFS) {
		adopt_zone_size(device);
		must(btrz_device_get_geometry(device, geometry, sizeof(*geometry)));
	}
	must(btrz_device_get_limits(device, &report->limits, sizeof(report->limits)));
	report->obstacle = find_obstacle(device);
	for (uint64_t at = 0; at < geometry->size; at += count * geometry->zone_size) {
		must(btrz_device_report_zones(device, at, zones, BATCH, sizeof(*zones), &count));
		for (size_t i = 0; i < count; i++)
			add_zone(report, &zones[i]);
	}
	if (!report->max_capacity)
		report->min_capacity = report->max_capacity = geometry->zone_size;
	btrz_device_close(device);
}

static void print_map(const struct report *report)
{
	uint64_t zones = report->geometry.zone_count;
	uint64_t per_cell = (zones + MAP_CELLS - 1) / MAP_CELLS;
	enum class cells[MAP_CELLS] = { EMPTY };

	for (size_t i = 0; i < report->run_count; i++) {
		const struct run_of_zones *run = &report->runs[i];
		uint64_t last = (run->first + run->count - 1) / per_cell;

		for (uint64_t cell = run->first / per_cell; cell <= last; cell++)
			if (run->class > cells[cell])
				cells[cell] = run->class;
	}
	printf("\nZone map, %s to a character:", count_text(per_cell, "zone").s);
	for (uint64_t cell = 0; cell * per_cell < zones; cell++) {
		if (cell % MAP_COLUMNS == 0)
			printf("\n%9" PRIu64 "  ", cell * per_cell);
		putchar(symbols[cells[cell]]);
	}
	fputs("\n\n        ", stdout);
	for (int class = 0; class < CLASS_COUNT; class++)
		if (report->counts[class])
			printf("   %c %" PRIu64 " %s", symbols[class], report->counts[class], names[class]);
	putchar('\n');
}

static void print_limit(const char *title, uint32_t limit)
{
	if (limit)
		printf("%-15s at most %" PRIu32 "\n", title, limit);
	else
		printf("%-15s no limit\n", title);
}

static void print_report(const struct report *report)
{
	static const char *const kinds[] = {
		"plain file or disk; its zones count as conventional",
		"zoned block device",
		"emulated zoned image",
	};
	const struct btrz_geometry *geometry = &report->geometry;

	fputs("Device          ", stdout);
	print_text(stdout, report->path);
	printf(" (%s)\n", kinds[geometry->kind]);
	printf("Size            %s in %s\n", size_text(geometry->size).s,
	       count_text(geometry->zone_count, "zone").s);
	if (report->limits.writable_size < geometry->size)
		printf("Writable        the first %s; its filesystem allows no larger file\n",
		       size_text(report->limits.writable_size).s);
	printf("Zone size       %s\n", size_text(geometry->zone_size).s);
	printf("Zone capacity   %s", size_text(report->min_capacity).s);
	if (report->max_capacity != report->min_capacity)
		printf(" to %s", size_text(report->max_capacity).s);
	printf("\nBlock size      %s\n", size_text(geometry->block_size).s);
	if (geometry->kind != BTRZ_DEVICE_PLAIN) {
		print_limit("Active zones", report->limits.max_active);
		print_limit("Open zones", report->limits.max_open);
		printf("Written         %s in sequential zones\n", size_text(report->written).s);
	}
	printf("Holds           %s\n", btrz_content_name(report->content));
	fputs(report->obstacle ? "Zoned btrfs     cannot use it: " : "Zoned btrfs     can use it", stdout);
	print_text(stdout, report->obstacle ? report->obstacle : "");
	putchar('\n');
	if (geometry->zone_count)
		print_map(report);
}

static void print_json(const struct report *report)
{
	static const char *const kinds[] = { "plain", "zoned", "image" };

	json_open(NULL, '{');
	json_string("device", report->path);
	json_string("kind", kinds[report->geometry.kind]);
	json_number("size", report->geometry.size);
	json_number("writable_size", report->limits.writable_size);
	json_number("zone_size", report->geometry.zone_size);
	json_number("zone_capacity", report->min_capacity);
	json_number("max_zone_capacity", report->max_capacity);
	json_number("zone_count", report->geometry.zone_count);
	json_number("block_size", report->geometry.block_size);
	json_number("max_active", report->limits.max_active);
	json_number("max_open", report->limits.max_open);
	json_number("written", report->written);
	json_string("content", btrz_content_name(report->content));
	json_bool("usable", !report->obstacle);
	json_string("obstacle", report->obstacle);
	json_open("zone_runs", '[');
	for (size_t i = 0; i < report->run_count; i++) {
		json_open(NULL, '{');
		json_number("first", report->runs[i].first);
		json_number("count", report->runs[i].count);
		json_string("state", names[report->runs[i].class]);
		json_close('}');
	}
	json_close(']');
	json_close('}');
}

static int run(int argc, char **argv)
{
	static const struct option options[] = { JSON_OPTION, HELP_OPTION, END_OPTIONS };
	struct report report = { 0 };
	bool json = false;

	while (next_option(argc, argv, options) != -1)
		json = true;
	report.path = only_argument(argc, argv, "DEVICE");
	gather(&report);
	(json ? print_json : print_report)(&report);
	free(report.runs);
	free(report.obstacle);
	return 0;
}

const struct command report_command = {
	.name = "report",
	.arguments = "[--json] DEVICE",
	.summary = "show a device's zones, what it holds, and whether btrfs can use it",
	.help = "Shows a device's geometry, a map of its zones, what it holds, and whether btrfs\n"
		"can use it in zoned mode. It only reads.\n",
	.run = run,
};
