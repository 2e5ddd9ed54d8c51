/* A tour of the library on an emulated image. Usage: demo NEW-FILE */
#include <btrfs_zoned.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define ZONE_SIZE (UINT64_C(4) << 20)
#define ZONE_CAPACITY (UINT64_C(3) << 20)

static void must(int status)
{
	if (status < 0) {
		fprintf(stderr, "demo: %s\n", btrz_last_error());
		exit(1);
	}
}

static void make_superblock(uint8_t *super)
{
	const uint8_t fsid[16] = { 0xde, 0x70 };
	struct btrz_policy policy = { 0 };
	struct btrz_dev_item item;

	must(btrz_super_init(super, BTRZ_SUPER_SIZE, fsid, BTRZ_CHECKSUM_XXHASH64));
	must(btrz_super_get_dev_item(super, BTRZ_SUPER_SIZE, &item));
	must(btrz_policy_apply_options(&policy, "role=metadata,prio=30,ft=2", 0));
	must(btrz_dev_item_set_policy(&item, &policy));
	item.devid = 1;
	must(btrz_super_set_dev_item(super, BTRZ_SUPER_SIZE, &item));
}

static void wrap_the_ring(const char *path)
{
	struct btrz_image_spec spec = {
		.size = 64 * ZONE_SIZE, .zone_size = ZONE_SIZE, .zone_capacity = ZONE_CAPACITY
	};
	uint8_t super[BTRZ_SUPER_SIZE];
	struct btrz_device *device;
	uint32_t state = BTRZ_RING_EMPTY, previous = state;

	must(btrz_image_create(path, &spec, sizeof(spec)));
	must(btrz_device_open(path, BTRZ_OPEN_WRITE, &device));
	make_superblock(super);
	puts("The superblock ring, in two 4 MiB zones that each hold 3 MiB:");
	for (uint64_t generation = 1; previous != BTRZ_RING_BOTH_FULL; generation++) {
		struct btrz_ring_info ring;

		must(btrz_super_set_generation(super, sizeof(super), generation));
		must(btrz_super_seal(super, sizeof(super)));
		must(btrz_ring_commit(device, super, sizeof(super), 0, NULL));
		must(btrz_ring_locate(device, 0, &ring, sizeof(ring)));
		previous = state;
		state = ring.state;
		if (state != previous)
			printf("  generation %4" PRIu64 " at byte %7" PRIu64 ": %s%s\n", generation,
			       ring.latest, btrz_ring_state_name(state),
			       previous == BTRZ_RING_BOTH_FULL ? " (wrapped)" : "");
	}
	btrz_device_close(device);
}

static void reopen(const char *path)
{
	uint8_t super[BTRZ_SUPER_SIZE];
	char mode[BTRZ_TEXT_SIZE];
	struct btrz_device *device;
	struct btrz_super_info info;
	struct btrz_dev_item item;
	struct btrz_policy policy;
	struct btrz_preference meant;

	must(btrz_device_open(path, 0, &device));
	must(btrz_ring_read(device, 0, super, sizeof(super), 0));
	btrz_device_close(device);
	must(btrz_super_get_info(super, sizeof(super), &info, sizeof(info)));
	printf("Reopened: the latest generation is %" PRIu64 "\n\n", info.generation);

	must(btrz_super_get_dev_item(super, sizeof(super), &item));
	must(btrz_dev_item_get_policy(&item, &policy));
	must(btrz_policy_interpret(&policy, 0, &meant));
	must(btrz_format_mode(policy.mode, mode, sizeof(mode)));
	printf("Its dev_item has type %#" PRIx64 " and dev_group %" PRIu32 ":\n", item.dev_type,
	       item.dev_group);
	printf("  role %s, priority %" PRIu32 ", fault domain %" PRIu32 ", mode %s\n\n",
	       btrz_role_name(meant.role), meant.priority, policy.fault_domain, mode);
}

static struct btrz_allocator *three_devices(uint32_t mode)
{
	static const uint8_t priorities[] = { 30, 20, 10 };
	struct btrz_allocator_config config = { .zone_size = ZONE_SIZE, .mode = mode };
	struct btrz_allocator *allocator;

	must(btrz_allocator_new(&config, sizeof(config), &allocator));
	for (unsigned i = 0; i < sizeof(priorities); i++) {
		struct btrz_member member = {
			.devid = i + 1,
			.size = 5 * ZONE_SIZE,
			.policy = { .priority = priorities[i], .mode = BTRZ_MODE_PRIORITY },
		};

		must(btrz_allocator_add_device(allocator, &member, sizeof(member), NULL));
	}
	return allocator;
}

static void compare_placement(void)
{
	struct btrz_allocator *allocators[] = {
		three_devices(BTRZ_MODE_LINEAR),
		three_devices(BTRZ_MODE_ROUND_ROBIN),
		three_devices(BTRZ_MODE_PRIORITY),
	};

	puts("Chunks on three devices of three free zones, with priorities 30, 20 and 10:");
	puts("  chunk   linear            round-robin       priority");
	for (int number = 1; number <= 7; number++) {
		printf("  %5d", number);
		for (int i = 0; i < 3; i++) {
			struct btrz_chunk chunk;
			struct btrz_stripe stripe;

			must(btrz_allocator_alloc(allocators[i], BTRZ_KIND_DATA, BTRZ_PROFILE_SINGLE,
						  0, &chunk, sizeof(chunk), &stripe, 1));
			printf("   device %" PRIu64 " zone %" PRIu64, stripe.devid,
			       stripe.physical / ZONE_SIZE);
		}
		putchar('\n');
	}
	for (int i = 0; i < 3; i++)
		btrz_allocator_free(allocators[i]);
}

int main(int argc, char **argv)
{
	if (argc != 2) {
		fputs("usage: demo NEW-FILE\n", stderr);
		return 2;
	}
	printf("btrfs-zoned %s\n\n", btrz_version());
	wrap_the_ring(argv[1]);
	reopen(argv[1]);
	compare_placement();
	return 0;
}
