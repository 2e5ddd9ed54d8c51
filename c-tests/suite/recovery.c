/* Risks and force. c-tests/vm/check.sh makes the same calls on real filesystems. */
#include "harness.h"

static void note_risk(void *context, uint32_t kind, const char *message)
{
	TRUE(strstr(message, "generation 7"));
	*(uint32_t *)context = kind;
}

DRIVE_TEST(a_risk_is_told_and_refused_until_it_is_forced)
{
	const struct btrz_device *devices[] = { drive.device };
	uint32_t kind = BTRZ_RISK_NONE;
	struct btrz_recovery found;
	size_t source = 9;

	need_sequential_ring();
	OK(btrz_ring_commit(drive.device, superblock(7), SLOT, 0, NULL));
	OK(fill(SLOT, SLOT, 0x5a));
	FAILS(btrz_ring_recover_all(devices, 1, BTRZ_RECOVER_WRITE, note_risk, NULL, &kind, &found, sizeof(found),
				    &source),
	      EUCLEAN, "must be forced");
	EQUAL(kind, BTRZ_RISK_NO_TREES);
	EQUAL(source, 9);
	OK(btrz_ring_recover_all(devices, 1, BTRZ_RECOVER_FORCE, NULL, NULL, NULL, &found, sizeof(found), &source));
	EQUAL(source, 0);
	EQUAL(found.repairs, 1);
	EQUAL(zone_at(0).written, 2 * SLOT);
	OK(btrz_ring_recover(drive.device, NULL, 0, BTRZ_RECOVER_WRITE | BTRZ_RECOVER_FORCE, NULL, NULL, NULL, &found,
			     sizeof(found)));
	EQUAL(latest_generation(drive.device, 0), 7);
}

DRIVE_TEST(checks_and_repairs_need_a_filesystem)
{
	const struct btrz_device *devices[] = { drive.device };
	struct btrz_check_result result;
	struct btrz_recovery found;

	need_sequential_ring();
	FAILS(btrz_check(devices, 0, NULL, NULL, NULL, &result, sizeof(result)), EINVAL, "no device");
	FAILS(btrz_check(devices, 1, NULL, NULL, NULL, NULL, 0), EINVAL, "result is NULL");
	FAILS(btrz_check(devices, 1, NULL, NULL, NULL, &result, sizeof(result)), ENOENT, "no btrfs");
	FAILS(btrz_zones_recover(devices, 1, BTRZ_RECOVER_FORCE, NULL, NULL, NULL, NULL), EINVAL, "unknown flag");
	FAILS(btrz_zones_recover(devices, 1, 0, NULL, NULL, NULL, NULL), ENOENT, "no superblock");
	FAILS(btrz_ring_recover_all(devices, 0, 0, NULL, NULL, NULL, &found, sizeof(found), NULL), EINVAL, "no device");
}
