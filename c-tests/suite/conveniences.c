/* The calls that spare a program a cast, a table or a formula of its own. */
#include "harness.h"
#include <stdio.h>

TEST(the_headers_version_is_the_librarys)
{
	char text[32];

#if BTRZ_VERSION_NUMBER < 10000
#error "the version number does not work in #if"
#endif
	snprintf(text, sizeof(text), "%d.%d.%d", BTRZ_VERSION_MAJOR, BTRZ_VERSION_MINOR, BTRZ_VERSION_PATCH);
	OK(strcmp(text, btrz_version()));
	OK(strcmp(text, BTRZ_VERSION_STRING));
}

TEST(a_chunk_item_fits_the_size_that_is_told)
{
	struct btrz_stripe stripes[2] = { { .devid = 1, .physical = MIB }, { .devid = 2, .physical = MIB } };
	struct btrz_chunk chunk = { .logical = MIB, .length = GIB, .kind = BTRZ_KIND_DATA,
				    .profile = BTRZ_PROFILE_RAID1, .stripe_count = 2, .stripes = stripes };
	uint8_t item[48 + 2 * 32];
	size_t needed, written;

	OK(btrz_chunk_encoded_size(&chunk, sizeof(chunk), &needed));
	EQUAL(needed, sizeof(item));
	OK(btrz_chunk_encode(&chunk, sizeof(chunk), 4096, item, needed, &written));
	EQUAL(written, needed);
	FAILS(btrz_chunk_encoded_size(&chunk, sizeof(chunk), NULL), EINVAL, "NULL");
	chunk.stripe_count = 1;
	FAILS(btrz_chunk_encoded_size(&chunk, sizeof(chunk), &needed), EINVAL, "1 stripes");
}

TEST(a_device_tells_its_devid_and_goes_into_a_volume_without_a_cast)
{
	struct btrz_device *devices[] = { new_image(scratch_path(), 64 * MIB) };
	struct btrz_dev_item item = { .devid = 7 };
	uint8_t *super = superblock(1);
	struct btrz_volume *volume;
	uint64_t devid;

	FAILS(btrz_device_get_devid(devices[0], &devid), ENOENT, "empty");
	FAILS(btrz_volume_open_devices(devices, 1, &volume), ENOENT, "empty");
	OK(btrz_super_set_dev_item(super, SLOT, &item));
	OK(btrz_super_seal(super, SLOT));
	OK(btrz_ring_commit(devices[0], super, SLOT, 0, NULL));
	OK(btrz_device_get_devid(devices[0], &devid));
	EQUAL(devid, 7);
	btrz_device_close(devices[0]);
}

TEST(violations_sizes_and_modes_have_their_words)
{
	uint32_t mode = 1;
	uint64_t bytes;

	OK(strcmp(btrz_violation_name(BTRZ_VIOLATION_WRONG_ROLE), "wrong_role"));
	OK(strcmp(btrz_violation_name(BTRZ_VIOLATION_SHARED_DOMAIN), "shared_domain"));
	OK(strcmp(btrz_violation_name(BTRZ_VIOLATION_DRAINING), "draining"));
	OK(strcmp(btrz_violation_name(0), "unknown"));
	OK(btrz_parse_size("18TB", &bytes));
	EQUAL(bytes, 18000000000000);
	OK(btrz_parse_mode("legacy", &mode));
	EQUAL(mode, 0);
}
