/* Commands on a whole filesystem. Its devices are given in the order of their devids. */
#include "helper.h"

enum { MAX_DEVICES = 16 };

static const struct btrz_device *devices[MAX_DEVICES];

struct wide_chunk {
	struct btrz_chunk chunk;
	struct btrz_stripe stripes[MAX_DEVICES];
};

static struct btrz_volume *open_volume(char **paths)
{
	struct btrz_volume *volume;
	size_t count = 0;

	for (; paths[count] && count < MAX_DEVICES; count++)
		devices[count] = open_device(paths[count], 0);
	must(btrz_volume_open(devices, count, &volume));
	return volume;
}

static bool get_chunk(const struct btrz_volume *volume, size_t index, struct wide_chunk *out)
{
	return !btrz_volume_get_chunk(volume, index, &out->chunk, sizeof(out->chunk), out->stripes, MAX_DEVICES);
}

static void print_uuid(const uint8_t *uuid)
{
	for (int i = 0; i < 16; i++)
		printf("%s%02x", i == 0 ? " " : i >= 4 && i <= 10 && i % 2 == 0 ? "-" : "", uuid[i]);
}

static void print_chunk(FILE *stream, const struct btrz_chunk *chunk)
{
	fprintf(stream, "chunk %" PRIu64 " %" PRIu64 " %s|%s", chunk->logical, chunk->length,
		btrz_kind_name(chunk->kind), btrz_profile_name(chunk->profile));
	for (uint32_t i = 0; i < chunk->stripe_count; i++)
		fprintf(stream, " %" PRIu64 ":%" PRIu64, chunk->stripes[i].devid, chunk->stripes[i].physical);
	fputc('\n', stream);
}

/* In the form that stock_dump in c-tests/btrfs.sh makes of dump-tree's output. */
void dump_volume(char **arguments)
{
	struct btrz_volume *volume = open_volume(arguments);
	struct btrz_volume_device device;
	struct wide_chunk wide;

	for (size_t i = 0; !btrz_volume_get_device(volume, i, &device, sizeof(device)); i++) {
		const struct btrz_dev_item *item = &device.item;

		printf("device %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu32 " %" PRIu32 " %" PRIu32 " %" PRIu64
		       " %" PRIu64 " %" PRIu64 " %" PRIu32 " %u %u",
		       item->devid, item->total_bytes, item->bytes_used, item->io_align, item->io_width,
		       item->sector_size, item->dev_type, item->generation, item->start_offset,
		       item->dev_group, item->seek_speed, item->bandwidth);
		print_uuid(item->uuid);
		print_uuid(item->fsid);
		putchar('\n');
	}
	for (size_t i = 0; get_chunk(volume, i, &wide); i++)
		print_chunk(stdout, &wide.chunk);
}

/* For each stripe: its devid and offset, then its group's pointer and capacity. */
void print_pointers(char **arguments)
{
	struct btrz_volume *volume = open_volume(arguments);
	struct btrz_groups *groups;
	struct wide_chunk wide;

	must(btrz_groups_new(&groups));
	for (size_t i = 0; arguments[i]; i++)
		must(btrz_groups_add_device(groups, i + 1, devices[i]));
	for (size_t i = 0; get_chunk(volume, i, &wide); i++) {
		struct btrz_group_info info;

		must(btrz_groups_load(groups, &wide.chunk, sizeof(wide.chunk), 0, 0));
		must(btrz_groups_get_info(groups, wide.chunk.logical, &info, sizeof(info)));
		for (uint32_t j = 0; j < wide.chunk.stripe_count; j++)
			printf("%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 "\n", wide.stripes[j].devid,
			       wide.stripes[j].physical, info.offset, info.capacity);
	}
}

static uint64_t unallocated(const struct btrz_allocator *allocator, uint64_t devid)
{
	struct btrz_usage usage;

	must(btrz_allocator_get_usage(allocator, devid - 1, &usage, sizeof(usage)));
	return usage.size - usage.data - usage.metadata - usage.system;
}

enum verdict { EXACT, TIE, WRONG };

/* The kernel's sort leaves devices with equally many unallocated bytes in no fixed order. */
static enum verdict compare(const struct btrz_allocator *allocator, const struct btrz_chunk *ours,
			    const struct btrz_chunk *kernels)
{
	enum verdict verdict = EXACT;

	if (ours->logical != kernels->logical || ours->length != kernels->length ||
	    ours->stripe_count != kernels->stripe_count)
		return WRONG;
	for (uint32_t i = 0; i < ours->stripe_count; i++) {
		const struct btrz_stripe *a = &ours->stripes[i], *b = &kernels->stripes[i];

		if (a->devid == b->devid ? a->physical != b->physical :
					   unallocated(allocator, a->devid) != unallocated(allocator, b->devid))
			return WRONG;
		if (a->devid != b->devid)
			verdict = TIE;
	}
	return verdict;
}

/*
 * Loads an allocator, runs COMMAND, and asks the allocator for each chunk that the kernel made
 * meanwhile. Prints how many it placed exactly, how many were ties, and how many held metadata.
 */
void predict(char **arguments)
{
	struct btrz_volume *volume = open_volume(arguments + 1);
	struct wide_chunk kernels, ours;
	struct btrz_allocator *allocator;
	struct btrz_volume_info before;
	unsigned int counts[WRONG] = { 0 }, metadata = 0;

	must(btrz_volume_get_info(volume, &before, sizeof(before)));
	must(btrz_volume_new_allocator(volume, BTRZ_MODE_FREE_SPACE, 0, &allocator));
	if (system(arguments[0]))
		fail("the command failed: %s", arguments[0]);
	volume = open_volume(arguments + 1);
	for (size_t i = before.chunk_count; get_chunk(volume, i, &kernels); i++) {
		enum verdict verdict;

		must(btrz_allocator_alloc(allocator, kernels.chunk.kind, kernels.chunk.profile, BTRZ_ALLOC_DRY_RUN,
					  &ours.chunk, sizeof(ours.chunk), ours.stripes, MAX_DEVICES));
		verdict = compare(allocator, &ours.chunk, &kernels.chunk);
		if (verdict == WRONG) {
			print_chunk(stderr, &ours.chunk);
			print_chunk(stderr, &kernels.chunk);
			fail("we predicted the first; the kernel made the second");
		}
		counts[verdict]++;
		metadata += kernels.chunk.kind != BTRZ_KIND_DATA;
		must(btrz_allocator_mark_chunk(allocator, &kernels.chunk, sizeof(kernels.chunk)));
	}
	printf("%u %u %u\n", counts[EXACT], counts[TIE], metadata);
}
