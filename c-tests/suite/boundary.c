/* The conventions of the C API. */
#include "harness.h"
#include <pthread.h>

#define REFUSED(call) FAILS(call, EINVAL, "NULL")

TEST(null_is_an_error_and_freeing_it_is_not)
{
	struct btrz_device *device;
	struct btrz_volume *volume;
	struct btrz_stripe stripe;
	struct btrz_chunk chunk;
	const struct btrz_device *none = NULL;
	uint64_t number;
	uint32_t word;
	size_t count;

	REFUSED(btrz_device_open(NULL, 0, &device));
	REFUSED(btrz_device_open("/", 0, NULL));
	REFUSED(btrz_image_create(scratch_path(), NULL, 40));
	REFUSED(btrz_device_flush(NULL));
	REFUSED(btrz_device_identify(NULL, &word));
	REFUSED(btrz_device_report_zones(NULL, 0, NULL, 1, 40, &count));
	REFUSED(btrz_super_verify(NULL, SLOT));
	REFUSED(btrz_super_set_label(superblock(1), SLOT, NULL));
	REFUSED(btrz_ring_read(NULL, 0, superblock(1), SLOT, 0));
	REFUSED(btrz_ring_history(NULL, 0, NULL, NULL, NULL));
	REFUSED(btrz_policy_apply_options(NULL, "ft=1", 0));
	REFUSED(btrz_parse_size(NULL, &number));
	REFUSED(btrz_allocator_alloc(NULL, BTRZ_KIND_DATA, 0, 0, &chunk, sizeof(chunk), &stripe, 1));
	REFUSED(btrz_volume_open(NULL, 1, &volume));
	REFUSED(btrz_volume_open(&none, 1, &volume));
	REFUSED(btrz_audit_get_info(NULL, NULL, 16));
	REFUSED(btrz_groups_finish(NULL, 0));
	REFUSED(btrz_stager_flush(NULL));
	btrz_device_close(NULL);
	btrz_allocator_free(NULL);
	btrz_volume_close(NULL);
	btrz_audit_free(NULL);
	btrz_groups_free(NULL);
	btrz_stager_free(NULL);
}

TEST(unknown_values_and_flags_are_refused)
{
	struct btrz_allocator_config config = { .mode = 0x40 };
	struct btrz_allocator *allocator = NULL;
	struct btrz_device *device = NULL;
	uint8_t fsid[16] = { 0 };

	FAILS(btrz_device_open("/", 8, &device), EINVAL, "unknown flag bits 0x8");
	FAILS(btrz_device_open("/", 0, &device), EINVAL, "neither a block device nor a regular file");
	FAILS(btrz_device_open_fd(-1, 0, &device), EBADF, "not a descriptor");
	FAILS(btrz_allocator_new(&config, sizeof(config), &allocator), EINVAL, "0x40");
	FAILS(btrz_super_init(superblock(1), SLOT, fsid, 4), EINVAL, "checksum type 4");
	FAILS(btrz_profile_check_zoned(3, 0, 0), EINVAL, "kind");
	TRUE(!device && !allocator);
}

TEST(structs_of_older_and_newer_headers_work)
{
	struct {
		struct btrz_allocator_config known;
		uint64_t future;
	} newer = { { .zone_size = 4 * MIB }, 1 };
	struct btrz_allocator_config older = { .zone_size = 4 * MIB, .mode = ~0u };
	struct btrz_allocator *allocator;
	uint64_t out[64];

	FAILS(btrz_allocator_new(&newer.known, sizeof(newer), &allocator), EINVAL, "does not know");
	newer.future = 0;
	OK(btrz_allocator_new(&newer.known, sizeof(newer), &allocator));
	btrz_allocator_free(allocator);
	OK(btrz_allocator_new(&older, sizeof(older.zone_size), &allocator));
	btrz_allocator_free(allocator);

	OK(btrz_super_get_info(superblock(6), SLOT, memset(out, 0xff, sizeof(out)), sizeof(*out)));
	TRUE(out[0] == 6 && out[1] == UINT64_MAX);
	OK(btrz_super_get_info(superblock(6), SLOT, (void *)out, sizeof(out)));
	EQUAL(out[63], 0);
}

TEST(a_failed_allocation_leaves_outputs_and_allocator_alone)
{
	struct btrz_allocator_config config = { .mode = BTRZ_MODE_LINEAR };
	struct btrz_member member = { .devid = 1, .size = 3 * GIB };
	struct btrz_chunk chunk = { .logical = 77 };
	struct btrz_allocator *allocator;
	struct btrz_stripe stripes[2];
	struct btrz_usage usage;
	uint64_t room;

	OK(btrz_allocator_new(&config, sizeof(config), &allocator));
	OK(btrz_allocator_add_device(allocator, &member, sizeof(member), NULL));
	FAILS(btrz_allocator_alloc(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_DUP, 0, &chunk, sizeof(chunk), stripes, 1),
	      ERANGE, "room for 1 stripes");
	FAILS(btrz_allocator_alloc(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_RAID1, 0, &chunk, sizeof(chunk), stripes, 2),
	      ENOSPC, "raid1 needs 2 devices");
	EQUAL(chunk.logical, 77);
	OK(btrz_allocator_alloc(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_DUP, BTRZ_ALLOC_DRY_RUN, &chunk, sizeof(chunk), stripes, 2));
	OK(btrz_allocator_get_usage(allocator, 0, &usage, sizeof(usage)));
	EQUAL(usage.data, 0);
	OK(btrz_allocator_room(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_SINGLE, &room, NULL));
	EQUAL(room, 3 * GIB - MIB);
	OK(btrz_allocator_mark_chunk(allocator, &chunk, sizeof(chunk)));
	FAILS(btrz_allocator_mark_chunk(allocator, &chunk, sizeof(chunk)), EEXIST, "overlaps");
	OK(btrz_allocator_free_chunk(allocator, &chunk, sizeof(chunk)));
	OK(btrz_allocator_rewind(allocator, NULL, 0, sizeof(chunk)));
	OK(btrz_allocator_alloc(allocator, BTRZ_KIND_DATA, BTRZ_PROFILE_DUP, 0, &chunk, sizeof(chunk), stripes, 2));
	EQUAL(chunk.logical, MIB);
	btrz_allocator_free(allocator);
}

static void *commit_many(void *device)
{
	static const uint8_t fsid[16] = { 7 };
	uint8_t super[SLOT];

	OK(btrz_super_init(super, SLOT, fsid, BTRZ_CHECKSUM_SHA256));
	for (int i = 0; i < 25; i++)
		OK(btrz_ring_commit(device, super, SLOT, 0, NULL));
	OK(strcmp(btrz_last_error(), ""));
	FAILS(btrz_device_flush(NULL), EINVAL, "device is NULL");
	return NULL;
}

TEST(threads_share_a_device_and_keep_their_own_messages)
{
	struct btrz_device *device = new_image(scratch_path(), 64 * MIB);
	struct btrz_ring_info ring;
	pthread_t threads[4];

	FAILS(btrz_stager_flush(NULL), EINVAL, "stager is NULL");
	for (int i = 0; i < 4; i++)
		OK(pthread_create(&threads[i], NULL, commit_many, device));
	for (int i = 0; i < 4; i++)
		OK(pthread_join(threads[i], NULL));
	OK(strcmp(btrz_last_error(), "stager is NULL"));
	OK(btrz_ring_locate(device, 0, &ring, sizeof(ring)));
	EQUAL(ring.next, 100 * SLOT);
	btrz_device_close(device);
}

TEST(a_failed_mirror_is_reported_one_way_or_the_other)
{
	struct btrz_image_spec spec = { .size = 600 * GIB, .zone_size = 256 * MIB };
	const char *path = scratch_path();
	uint32_t failed;

	OK(btrz_image_create(path, &spec, sizeof(spec)));
	OK(btrz_device_open(path, BTRZ_OPEN_WRITE, &drive.device));
	OK(btrz_image_fail_zone(drive.device, 512 * GIB, BTRZ_ZONE_OFFLINE));
	FAILS(btrz_ring_commit(drive.device, superblock(1), SLOT, 0, NULL), EIO, "mirror 0 is written; mirror 1 failed");
	OK(btrz_ring_commit(drive.device, superblock(2), SLOT, 0, &failed));
	EQUAL(failed, 2);
	TRUE(strstr(btrz_last_error(), "zone 2048 is offline"));
	EQUAL(latest_generation(drive.device, 0), 2);
}
