/* The bytes of the policy record. The expected ones are laid out here as docs/formats.md has them. */
#include "harness.h"

enum { HEADER = 48, DEVICE = 36, VERSION_AT = 8, TYPE_AT = 24, GROUP_AT = 32 };

static const uint8_t fsid[16] = { 0xf5 };
static const struct btrz_dev_item listed = { .devid = 2, .uuid = { 0xd2 } };

/* A record with one device: role=metadata,ft=3. */
static void lay_out(uint8_t value[HEADER + DEVICE])
{
	memset(value, 0, HEADER + DEVICE);
	memcpy(value, "btrz-pol", 8);
	value[VERSION_AT] = 1;
	value[12] = 1;
	memset(value + 24, 0xff, 8);
	memcpy(value + 32, fsid, sizeof(fsid));
	value[HEADER] = 2;
	memcpy(value + HEADER + 8, listed.uuid, sizeof(listed.uuid));
	value[HEADER + TYPE_AT] = 40;
	value[HEADER + TYPE_AT + 1] = 0x22;
	value[HEADER + GROUP_AT] = 3;
}

TEST(a_record_is_read_changed_and_written)
{
	struct btrz_dev_item item = listed, successor = { .devid = 2, .uuid = { 0xd3 } };
	uint8_t value[HEADER + DEVICE], written[HEADER + DEVICE];
	struct btrz_record *record;
	struct btrz_policy policy;
	size_t length;

	EQUAL(strcmp(btrz_record_attribute(), "trusted.btrfs-zoned.policy"), 0);
	lay_out(value);
	OK(btrz_record_decode(value, sizeof(value), fsid, &item, 1, &record));
	OK(btrz_record_get_policy(record, &item, &policy));
	EQUAL(policy.priority, 40);
	EQUAL(policy.mode, BTRZ_MODE_ROLE | BTRZ_MODE_FT_GROUP);
	EQUAL(policy.fault_domain, 3);
	FAILS(btrz_record_get_policy(record, &successor, &policy), ENOENT, "no device 2");

	item.dev_type = 0x200 + 255;
	OK(btrz_record_set_device(record, &item));
	value[HEADER + TYPE_AT] = 255;
	value[HEADER + TYPE_AT + 1] = 0x02;
	value[HEADER + GROUP_AT] = 0;
	OK(btrz_record_encode(record, written, sizeof(written), &length));
	EQUAL(length, sizeof(value));
	EQUAL(memcmp(written, value, sizeof(value)), 0);

	item.devid = 3;
	OK(btrz_record_set_device(record, &item));
	OK(btrz_record_encode(record, NULL, 0, &length));
	EQUAL(length, HEADER + 2 * DEVICE);
	EQUAL(btrz_record_encode(record, written, sizeof(written), &length), -ERANGE);
	btrz_record_free(record);
	btrz_record_free(NULL);
}

TEST(a_foreign_damaged_or_later_record_is_told_apart)
{
	static const uint8_t other_fsid[16] = { 0xf6 };
	struct btrz_dev_item stranger = { .devid = 2, .uuid = { 0xd3 } };
	struct btrz_record *record = NULL;
	uint8_t value[HEADER + DEVICE];

	lay_out(value);
	FAILS(btrz_record_decode(value, sizeof(value), other_fsid, &stranger, 1, &record), ENOENT, "another filesystem");
	EQUAL(btrz_record_decode(value, sizeof(value) - 1, fsid, &listed, 1, &record), -EUCLEAN);
	value[VERSION_AT] = 2;
	EQUAL(btrz_record_decode(value, sizeof(value), fsid, &listed, 1, &record), -EOPNOTSUPP);
	EQUAL(record == NULL, 1);
}
