/* Commands on the ring. */
#include "helper.h"
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static uint8_t super[BTRZ_SUPER_SIZE];

static struct btrz_super_info read_latest(const struct btrz_device *device, uint32_t mirror)
{
	struct btrz_super_info info;

	must(btrz_ring_read(device, mirror, super, sizeof(super), 0));
	must(btrz_super_get_info(super, sizeof(super), &info, sizeof(info)));
	return info;
}

static uint64_t number_in(int fd)
{
	char text[32] = "";

	if (pread(fd, text, sizeof(text) - 1, 0) <= 0)
		fail("cannot read the kernel's generation");
	return strtoull(text, NULL, 10);
}

/*
 * Makes the kernel commit until mirror 0 is in STATE. After each commit, every mirror must give
 * the generation of the transaction that sysfs showed open.
 */
void follow_kernel(char **arguments)
{
	struct btrz_device *device = open_device(arguments[0], 0);
	int root = open(arguments[1], O_RDONLY), generation = open(arguments[2], O_RDONLY);
	struct btrz_geometry geometry;
	struct btrz_ring_info ring;

	must(btrz_device_get_geometry(device, &geometry, sizeof(geometry)));
	for (uint64_t commits = 0; commits < geometry.zone_size / 1024; commits++) {
		int failed = fchmod(root, 0700 + commits % 2);
		uint64_t before = number_in(generation);

		if (failed || syncfs(root))
			fail("the kernel cannot commit");
		for (uint32_t mirror = 0; btrz_ring_mirrors(geometry.size, geometry.zone_size) >> mirror; mirror++) {
			uint64_t ours = read_latest(device, mirror).generation, kernels = number_in(generation);

			/* The kernel's own threads may have begun the next transaction already. */
			if (ours < before || ours > kernels)
				fail("mirror %" PRIu32 " gives generation %" PRIu64 "; the kernel went from %" PRIu64
				     " to %" PRIu64, mirror, ours, before, kernels);
		}
		must(btrz_ring_locate(device, 0, &ring, sizeof(ring)));
		if (!strcmp(btrz_ring_state_name(ring.state), arguments[3]))
			return;
	}
	fail("the ring never got to \"%s\"", arguments[3]);
}

/* Commits the latest superblock COUNT times, labelled LABEL-1 and so on. */
void relabel(char **arguments)
{
	struct btrz_device *device = open_device(arguments[0], BTRZ_OPEN_WRITE);

	read_latest(device, 0);
	for (int number = 1; number <= atoi(arguments[2]); number++) {
		char label[300];

		snprintf(label, sizeof(label), "%s-%d", arguments[1], number);
		must(btrz_super_set_label(super, sizeof(super), label));
		must(btrz_super_seal(super, sizeof(super)));
		must(btrz_ring_commit(device, super, sizeof(super), 0, NULL));
		if (strcmp(read_latest(device, 0).label, label))
			fail("\"%s\" does not read back", label);
	}
}

/* Puts a policy in the superblock's dev_item. */
void set_policy(char **arguments)
{
	struct btrz_device *device = open_device(arguments[0], BTRZ_OPEN_WRITE);
	struct btrz_policy policy = { 0 };
	struct btrz_dev_item item;

	read_latest(device, 0);
	must(btrz_super_get_dev_item(super, sizeof(super), &item));
	must(btrz_policy_apply_options(&policy, arguments[1], 0));
	must(btrz_dev_item_set_policy(&item, &policy));
	must(btrz_super_set_dev_item(super, sizeof(super), &item));
	must(btrz_super_seal(super, sizeof(super)));
	must(btrz_ring_commit(device, super, sizeof(super), 0, NULL));
}

/* Commits generations 1 to COUNT of no filesystem. */
void append_blank(char **arguments)
{
	struct btrz_device *device = open_device(arguments[0], BTRZ_OPEN_WRITE);

	must(btrz_super_init(super, sizeof(super), (const uint8_t *)"0123456789abcdef", BTRZ_CHECKSUM_CRC32C));
	for (int generation = 1; generation <= atoi(arguments[1]); generation++) {
		must(btrz_super_set_generation(super, sizeof(super), (uint64_t)generation));
		must(btrz_super_seal(super, sizeof(super)));
		must(btrz_ring_commit(device, super, sizeof(super), 0, NULL));
	}
}

void fail_zone(char **arguments)
{
	uint64_t offset;

	must(btrz_parse_size(arguments[1], &offset));
	must(btrz_image_fail_zone(open_device(arguments[0], BTRZ_OPEN_WRITE), offset,
				  strcmp(arguments[2], "offline") ? BTRZ_ZONE_READ_ONLY : BTRZ_ZONE_OFFLINE));
}

/* Commits the latest superblock again, with one bit of a field changed. */
void flip_bit(char **arguments)
{
	struct btrz_device *device = open_device(arguments[0], BTRZ_OPEN_WRITE);
	unsigned int bit = (unsigned int)(atoi(arguments[1]) * 8 + atoi(arguments[2]));

	read_latest(device, 0);
	super[bit / 8 % sizeof(super)] ^= (uint8_t)(1 << bit % 8);
	must(btrz_super_seal(super, sizeof(super)));
	must(btrz_ring_commit(device, super, sizeof(super), 0, NULL));
}
