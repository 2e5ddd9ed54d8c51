/* Checking and repairing a filesystem through the C API. */
#include "helper.h"

#define MAX_MEMBERS 8

static void print_problem(void *context, const struct btrz_problem *problem)
{
	(void)context;
	if (problem->cause == BTRZ_CAUSE_UNEQUAL_POINTERS)
		printf("pointers of chunk %" PRIu64 ", fatal %" PRIu32 "\n", problem->logical, problem->fatal);
	else if (problem->cause == BTRZ_CAUSE_RING)
		printf("ring of device %" PRIu64 ", fatal %" PRIu32 "\n", problem->devid, problem->fatal);
	else
		printf("%s: %s\n", problem->message, problem->advice);
}

static void print_repair(void *context, const struct btrz_zone_repair *repair)
{
	(void)context;
	printf("append %" PRIu64 " at %" PRIu64 ":%" PRIu64 "\n", repair->length, repair->devid, repair->physical);
}

void mend(char **arguments)
{
	const struct btrz_device *devices[MAX_MEMBERS];
	struct btrz_recovery rings[MAX_MEMBERS];
	struct btrz_check_result result;
	size_t count = 0;
	uint64_t zones;

	for (; arguments[count] && count < MAX_MEMBERS; count++)
		devices[count] = open_device(arguments[count], BTRZ_OPEN_WRITE);
	must(btrz_check(devices, count, print_problem, NULL, NULL, &result, sizeof(result)));
	printf("will mount %" PRIu32 "\n", result.will_mount);
	must(btrz_zones_recover(devices, count, BTRZ_RECOVER_WRITE, print_repair, NULL, NULL, &zones));
	must(btrz_ring_recover_all(devices, count, BTRZ_RECOVER_WRITE, NULL, NULL, NULL, rings, sizeof(*rings), NULL));
	must(btrz_check(devices, count, print_problem, NULL, NULL, &result, sizeof(result)));
	printf("zones %" PRIu64 ", mirrors %" PRIu32 ", will mount %" PRIu32 "\n", zones, rings[count - 1].repairs,
	       result.will_mount);
}

void will_mount(char **arguments)
{
	const struct btrz_device *device = open_device(arguments[1], 0);
	struct btrz_check_result result;

	must(btrz_check_for_kernel(&device, 1, arguments[0], NULL, NULL, NULL, &result, sizeof(result)));
	puts(result.may_not_mount ? "maybe" : result.will_mount ? "yes" : "no");
}
