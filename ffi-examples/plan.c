/*
 * Tells how much data fits on drives that need not exist, and where its first chunk would go.
 *
 *   cc plan.c $(pkg-config --cflags --libs btrfs-zoned)
 *   ./a.out raid1 4TB:ft=1 4TB:ft=1 6TB:ft=2
 */
#include <btrfs_zoned.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* `argument` is SIZE or SIZE:OPTIONS. */
static int add_drive(struct btrz_allocator *allocator, uint64_t devid, char *argument)
{
	struct btrz_member member = { .devid = devid };
	char *options = strchr(argument, ':');

	if (options)
		*options++ = '\0';
	return btrz_parse_size(argument, &member.size) ||
	       btrz_policy_apply_options(&member.policy, options, 0) ||
	       btrz_allocator_add_device(allocator, &member, sizeof(member), NULL);
}

static int print_plan(struct btrz_allocator *allocator, uint32_t profile)
{
	static struct btrz_stripe stripes[BTRZ_MAX_STRIPES];
	struct btrz_chunk chunk;
	uint64_t bytes;

	if (btrz_allocator_room(allocator, BTRZ_KIND_DATA, profile, &bytes, NULL))
		return 1;
	printf("%" PRIu64 " bytes fit; then %s\n", bytes, btrz_last_error());
	if (btrz_allocator_alloc(allocator, BTRZ_KIND_DATA, profile, 0, &chunk, sizeof(chunk), stripes,
				 BTRZ_MAX_STRIPES))
		return 1;
	for (uint32_t i = 0; i < chunk.stripe_count; i++)
		printf("first chunk: device %" PRIu64 " at %" PRIu64 "\n", stripes[i].devid,
		       stripes[i].physical);
	return 0;
}

int main(int argc, char **argv)
{
	struct btrz_allocator_config config = { 0 };
	struct btrz_allocator *allocator = NULL;
	uint32_t profile;

	int failed = btrz_parse_profile(argc > 1 ? argv[1] : "", &profile) ||
		     btrz_allocator_new(&config, sizeof(config), &allocator);
	for (int i = 2; i < argc && !failed; i++)
		failed = add_drive(allocator, (uint64_t)i - 1, argv[i]);
	failed = failed || print_plan(allocator, profile);
	if (failed)
		fprintf(stderr, "%s\n", btrz_last_error());
	btrz_allocator_free(allocator);
	return failed;
}
