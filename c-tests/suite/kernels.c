/* Asking what a version of Linux does. c-tests/vm/kernel-facts.sh asks the kernels themselves. */
#include "harness.h"

TEST(a_version_tells_whether_a_kernel_has_a_rule)
{
	uint32_t presence;

	OK(btrz_kernel_has("6.12.121+deb12-amd64", "refuses_few_zones", &presence));
	EQUAL(presence, BTRZ_PRESENCE_NO);
	OK(btrz_kernel_has("7.3", "refuses_few_zones", &presence));
	EQUAL(presence, BTRZ_PRESENCE_YES);
	OK(btrz_kernel_has("5.14.0-570.el9.x86_64", "refuses_few_zones", &presence));
	EQUAL(presence, BTRZ_PRESENCE_MAY);
	FAILS(btrz_kernel_has("seven", "refuses_few_zones", &presence), EINVAL, "not a version");
	FAILS(btrz_kernel_has(NULL, "flies", &presence), EINVAL, "names no rule");
	FAILS(btrz_kernel_has(NULL, NULL, &presence), EINVAL, "name is NULL");
	FAILS(btrz_kernel_has(NULL, "refuses_few_zones", NULL), EINVAL, "presence is NULL");
}

static void count_degraded_crash(void *count, const struct btrz_behaviour *behaviour)
{
	if (strcmp(behaviour->name, "crashes_at_degraded_mount"))
		return;
	EQUAL(behaviour->is_defect, 1);
	EQUAL(behaviour->presence, BTRZ_PRESENCE_YES);
	TRUE(strstr(behaviour->evidence, "not in 6.1.195 (run), in 6.12.121 (run)"));
	++*(int *)count;
}

TEST(each_defect_is_listed_with_its_evidence)
{
	int count = 0;

	OK(btrz_kernel_behaviours("7.3.4", count_degraded_crash, &count));
	EQUAL(count, 1);
	FAILS(btrz_kernel_behaviours(NULL, NULL, NULL), EINVAL, "each is NULL");
}
