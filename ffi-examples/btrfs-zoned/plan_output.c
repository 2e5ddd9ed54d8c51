/* btrfs-zoned plan: the picture, and the totals in JSON. */
#include "plan.h"

enum { BAR_WIDTH = 32, PARTS = 5 };

struct totals {
	uint64_t usable, unallocated, stranded, largest_device;
	/* The request that ended the plan. */
	const struct request *last;
};

static bool get_usage(const struct plan *plan, size_t index, struct btrz_usage *usage)
{
	return btrz_allocator_get_usage(plan->allocator, index, usage, sizeof(*usage)) == 0;
}

static struct totals add_up(const struct plan *plan)
{
	struct totals totals = { .last = &plan->requests[plan->request_count - 1] };
	struct btrz_usage usage;

	for (size_t i = 0; i < plan->request_count; i++)
		totals.usable += plan->requests[i].bytes;
	for (size_t i = 0; get_usage(plan, i, &usage); i++) {
		if (usage.state == BTRZ_MEMBER_WRITABLE)
			totals.unallocated += usage.available;
		if (usage.size > totals.largest_device)
			totals.largest_device = usage.size;
	}
	totals.stranded = totals.last->shortage ? totals.unallocated : 0;
	return totals;
}

static uint32_t mode_in_force(const struct plan *plan)
{
	uint32_t mode;

	must(btrz_allocator_get_mode(plan->allocator, &mode));
	return mode ? mode : BTRZ_MODE_FREE_SPACE;
}

/* Bars are to scale, but each kind that a device holds gets a cell, however small it is. */
static void print_bar(const struct btrz_usage *usage, uint64_t largest_device)
{
	static const char symbols[PARTS] = { 'S', 'M', 'D', '.', 'x' };
	uint64_t used = usage->system + usage->metadata + usage->data;
	uint64_t bytes[PARTS] = { usage->system, usage->metadata, usage->data, usage->available,
				  usage->size - used - usage->available };
	int width = (int)((usage->size * BAR_WIDTH + largest_device / 2) / largest_device);
	int cells[PARTS], sum = 0, widest = 0;

	if (width < PARTS)
		width = PARTS;
	for (int i = 0; i < PARTS; i++) {
		cells[i] = (int)((bytes[i] * (uint64_t)width + usage->size / 2) / usage->size);
		if (!cells[i] && bytes[i] && i < 3)
			cells[i] = 1;
		if (bytes[i] > bytes[widest])
			widest = i;
		sum += cells[i];
	}
	cells[widest] += width - sum;
	if (cells[widest] < 1) {
		width += 1 - cells[widest];
		cells[widest] = 1;
	}
	putchar('[');
	for (int i = 0; i < PARTS; i++)
		for (int cell = 0; cell < cells[i]; cell++)
			putchar(symbols[i]);
	printf("]%*s", BAR_WIDTH - width, "");
}

static void print_device(const struct plan *plan, const struct btrz_usage *usage, uint64_t largest)
{
	struct text policy = policy_text(&usage->policy, &usage->preference);
	const char *name = member_name(&plan->members, usage->devid);
	uint64_t size;

	printf("%5" PRIu64 " %10s  ", usage->devid, size_text(usage->size).s);
	print_bar(usage, largest);
	printf(" %11s%s%s", size_text(usage->available).s, *policy.s ? "  " : "", policy.s);
	if (btrz_parse_size(name, &size)) {
		fputs("  ", stdout);
		print_text(stdout, name);
	}
	puts(usage->state == BTRZ_MEMBER_READ_ONLY ? " (read-only)" : "");
}

static void print_request(const struct request *request, bool first)
{
	printf("%-10s%s of %s %s in %s", first ? "Usable" : "", size_text(request->bytes).s,
	       btrz_profile_name(request->profile), btrz_kind_name(request->kind),
	       count_text(request->chunks, "new chunk").s);
	if (request->spilled)
		printf("; %" PRIu64 " spilled to a worse rank", request->spilled);
	if (request->shared)
		printf("; %" PRIu64 " with copies in one fault domain", request->shared);
	putchar('\n');
}

static void print_ending(const struct plan *plan, const struct totals *totals)
{
	const struct request *last = totals->last;
	const char *title = "Stopped";
	uint64_t room;

	printf("Stranded  %s", size_text(totals->stranded).s);
	if (totals->stranded)
		printf(" is free, but cannot hold %s %s", btrz_profile_name(last->profile),
		       btrz_kind_name(last->kind));
	putchar('\n');
	for (size_t i = 0; i < plan->request_count; i++) {
		if (plan->requests[i].shortage) {
			printf("%-10s%s\n", title, plan->requests[i].shortage);
			title = "";
		}
	}
	if (last->shortage)
		return;
	printf("%-10sthe count was reached with %s free", title, size_text(totals->unallocated).s);
	if (btrz_allocator_room(plan->allocator, last->kind, last->profile, &room, NULL) == 0)
		printf(": room for %s more of %s %s", size_text(room).s,
		       btrz_profile_name(last->profile), btrz_kind_name(last->kind));
	putchar('\n');
}

void print_plan(const struct plan *plan)
{
	struct totals totals = add_up(plan);
	struct btrz_usage usage;

	if (plan->zone_size)
		printf("Zones of %s", size_text(plan->zone_size).s);
	else
		fputs("Regular devices", stdout);
	printf(", mode %s\n\n", mode_text(mode_in_force(plan)).s);
	printf("%5s %10s  %-*s %11s\n", "devid", "size", BAR_WIDTH + 2, "usage", "free");
	for (size_t i = 0; get_usage(plan, i, &usage); i++)
		print_device(plan, &usage, totals.largest_device);
	printf("%18sD data  M metadata  S system  . free  x unusable\n\n", "");
	for (size_t i = 0; i < plan->request_count; i++)
		print_request(&plan->requests[i], i == 0);
	print_ending(plan, &totals);
}

void json_plan(const struct plan *plan)
{
	struct totals totals = add_up(plan);
	struct btrz_usage usage;

	json_string("mode", mode_text(mode_in_force(plan)).s);
	json_number("zone_size", plan->zone_size);
	json_open("devices", '[');
	for (size_t i = 0; get_usage(plan, i, &usage); i++) {
		json_open(NULL, '{');
		json_number("devid", usage.devid);
		json_string("name", member_name(&plan->members, usage.devid));
		json_bool("missing", usage.state == BTRZ_MEMBER_MISSING);
		json_number("size", usage.size);
		json_number("data", usage.data);
		json_number("metadata", usage.metadata);
		json_number("system", usage.system);
		json_number("free", usage.available);
		json_policy(&usage.policy, &usage.preference);
		json_close('}');
	}
	json_close(']');
	json_number("usable", totals.usable);
	json_number("free", totals.unallocated);
	json_number("stranded", totals.stranded);
	json_string("stopped", totals.last->shortage);
}
