/* zoned_model, zone_size, btrfs_get_zone_info and zoned_profile_supported */
#include "internal.h"
#include <stdlib.h>
#include <sys/stat.h>

#pragma weak bconf_param_value

enum { BATCH = 512, FEWEST_MOUNTED_ZONES = 8 };

/* Cuts a plain device into zones of the size that the program asks for, if it asks. */
static int emulate_zones(struct btrz_device *device, struct btrz_geometry *geometry)
{
	const char *text = bconf_param_value ? bconf_param_value("zone-size") : NULL;
	uint64_t size;
	int status;

	if (geometry->kind != BTRZ_DEVICE_PLAIN || !text)
		return 0;
	if ((status = btrz_parse_size(text, &size)) || (status = btrz_device_set_zone_size(device, size)))
		return checked(status);
	return checked(btrz_device_get_geometry(device, geometry, sizeof(*geometry)));
}

static enum btrfs_zoned_model model_of(const struct btrz_geometry *geometry,
				       const struct btrz_limits *limits)
{
	if (geometry->kind == BTRZ_DEVICE_PLAIN)
		return ZONED_NONE;
	return limits->host_aware ? ZONED_HOST_AWARE : ZONED_HOST_MANAGED;
}

enum btrfs_zoned_model zoned_model(const char *file)
{
	struct btrz_device *device = NULL;
	struct btrz_geometry geometry;
	struct btrz_limits limits;
	struct stat about;
	int status;

	if (file && stat(file, &about) == 0 && !S_ISBLK(about.st_mode) && !S_ISREG(about.st_mode))
		return ZONED_NONE;
	if (!(status = btrz_device_open(file, 0, &device)) &&
	    !(status = btrz_device_get_geometry(device, &geometry, sizeof(geometry))))
		status = btrz_device_get_limits(device, &limits, sizeof(limits));
	btrz_device_close(device);
	return status ? (enum btrfs_zoned_model)checked(status) : model_of(&geometry, &limits);
}

__u64 zone_size(const char *file)
{
	struct btrz_geometry geometry;
	struct btrz_device *device;
	int status = checked(btrz_device_open(file, 0, &device));

	if (status)
		return 0;
	status = checked(btrz_device_get_geometry(device, &geometry, sizeof(geometry)));
	if (!status)
		status = emulate_zones(device, &geometry);
	give_back(device);
	return status ? 0 : geometry.zone_size;
}

static struct blk_zone to_kernel_form(const struct btrz_zone *zone)
{
	bool has_pointer = zone->condition == BTRZ_ZONE_EMPTY || is_active(zone->condition);

	return (struct blk_zone){
		.start = zone->start / SECTOR,
		.len = zone->length / SECTOR,
		.capacity = zone->capacity / SECTOR,
		.wp = (zone->start + (has_pointer ? zone->written : zone->length)) / SECTOR,
		.type = zone->sequential ? BLK_ZONE_TYPE_SEQWRITE_REQ : BLK_ZONE_TYPE_CONVENTIONAL,
		/* Callers know only the older conditions. */
		.cond = zone->condition == BTRZ_ZONE_ACTIVE ? BLK_ZONE_COND_CLOSED : (__u8)zone->condition,
	};
}

static int read_zones(const struct btrz_device *device, struct btrfs_zoned_device_info *info)
{
	struct btrz_zone zones[BATCH];
	unsigned int active = 0;
	uint32_t budget;
	size_t count;
	int status;

	for (size_t next = 0; next < info->nr_zones;) {
		status = btrz_device_report_zones(device, next * info->zone_size, zones, BATCH,
						  sizeof(*zones), &count);
		if (status)
			return checked(status);
		for (size_t i = 0; i < count; i++, next++) {
			info->zones[next] = to_kernel_form(&zones[i]);
			if (is_active(zones[i].condition)) {
				info->active_zones[next / BITS_PER_WORD] |= 1UL << next % BITS_PER_WORD;
				active++;
			}
		}
	}
	if ((status = btrz_device_get_zone_budget(device, active, &budget)))
		return checked(status);
	info->max_active_zones = budget;
	if (info->max_active_zones && active > info->max_active_zones)
		return fail_with(-EIO, "more zones are active than the drive allows");
	if (info->max_active_zones)
		info->active_zones_left = (int)(info->max_active_zones - active);
	return 0;
}

/* Newer kernels refuse a member of few zones, but its files must stay within reach of the tools. */
static int check_drive(struct btrz_device *device, const struct btrz_geometry *geometry)
{
	if (geometry->zone_count < FEWEST_MOUNTED_ZONES)
		return btrz_device_set_zone_size(device, geometry->zone_size);
	return btrz_device_check_mountable(device);
}

static int describe(struct btrz_device *device, struct btrz_geometry *geometry,
		    struct btrfs_zoned_device_info **result)
{
	struct btrfs_zoned_device_info *info;
	struct btrz_limits limits;
	size_t zones;
	int status = emulate_zones(device, geometry);

	if (status)
		return status;
	if (geometry->kind != BTRZ_DEVICE_PLAIN && (status = check_drive(device, geometry)))
		return checked(status);
	if ((status = btrz_device_get_limits(device, &limits, sizeof(limits))))
		return checked(status);
	zones = geometry->zone_count;
	info = calloc(1, sizeof(*info) + zones * sizeof(*info->zones) +
				 (zones / BITS_PER_WORD + 1) * sizeof(*info->active_zones));
	if (!info)
		return fail_with(-ENOMEM, "out of memory for the zone information");
	info->model = model_of(geometry, &limits);
	info->zone_size = geometry->zone_size;
	info->nr_zones = (__u32)zones;
	info->zones = (struct blk_zone *)(info + 1);
	info->active_zones = (unsigned long *)(info->zones + zones);
	info->emulated = geometry->kind == BTRZ_DEVICE_PLAIN;
	status = read_zones(device, info);
	if (status)
		free(info);
	else
		*result = info;
	return status;
}

int btrfs_get_zone_info(int fd, const char *file, struct btrfs_zoned_device_info **zinfo)
{
	struct btrz_geometry geometry;
	struct btrz_device *device;
	int status;

	(void)file;
	if (!zinfo)
		return fail_with(-EINVAL, "zinfo is NULL");
	*zinfo = NULL;
	status = borrow(fd, false, &device, &geometry);
	if (status)
		return status;
	status = describe(device, &geometry, zinfo);
	give_back(device);
	return status;
}

bool zoned_profile_supported(__u64 map_type, bool rst)
{
	const uint32_t profiles = BTRZ_PROFILE_RAID0 | BTRZ_PROFILE_RAID1 | BTRZ_PROFILE_DUP |
				  BTRZ_PROFILE_RAID10 | BTRZ_PROFILE_RAID5 | BTRZ_PROFILE_RAID6 |
				  BTRZ_PROFILE_RAID1C3 | BTRZ_PROFILE_RAID1C4;
	/* Callers ask about the profile; they refuse mixed groups themselves. */
	uint32_t kind = map_type & BTRZ_KIND_DATA ? BTRZ_KIND_DATA : BTRZ_KIND_METADATA;

	return btrz_profile_check_zoned(kind, (uint32_t)(map_type & profiles), rst) == 0;
}
