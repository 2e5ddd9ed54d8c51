/* btrfs-zoned plan: reading the requests and running them. */
#define _GNU_SOURCE
#include "plan.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The library's own limit on the chunks that it counts. */
#define MAX_CHUNKS (UINT64_C(1) << 24)

struct settings {
	uint64_t zone_capacity;
	uint32_t mode, flags;
	bool json;
};

static struct request parse_request(const char *text)
{
	char *copy = must_have(strdup(text)), *rest = copy;
	const char *kind = strsep(&rest, ":"), *profile = strsep(&rest, ":");
	struct request request = { 0 };

	if (!rest)
		die(EXIT_USAGE, "--alloc takes KIND:PROFILE:COUNT, as in data:raid1:all, not \"%s\"", text);
	if (btrz_parse_kind(kind, &request.kind) || btrz_parse_profile(profile, &request.profile))
		die(EXIT_USAGE, "--alloc: %s", btrz_last_error());
	request.wanted = strcasecmp(rest, "all") == 0 ? COUNT_ALL :
		count_value("--alloc: a COUNT other than \"all\"", rest, MAX_CHUNKS);
	free(copy);
	return request;
}

static bool is_request(const char *argument)
{
	char *first = must_have(strndup(argument, strcspn(argument, ":")));
	uint32_t kind;
	bool names_kind = btrz_parse_kind(first, &kind) == 0;

	free(first);
	return names_kind && strchr(argument, ':') && !strchr(argument, '=');
}

/* One --alloc may be followed by several requests. */
static void add_requests(struct plan *plan, int argc, char **argv)
{
	plan->requests[plan->request_count++] = parse_request(optarg);
	while (optind < argc && is_request(argv[optind]))
		plan->requests[plan->request_count++] = parse_request(argv[optind++]);
}

static struct settings parse_options(int argc, char **argv, struct plan *plan)
{
	static const struct option options[] = {
		{ "alloc", required_argument, NULL, 'a' },
		{ "zone-size", required_argument, NULL, 'z' },
		{ "zone-capacity", required_argument, NULL, 'c' },
		{ "mode", required_argument, NULL, 'm' },
		{ "raid-stripe-tree", no_argument, NULL, 'r' },
		{ "share-domains", no_argument, NULL, 's' },
		JSON_OPTION,
		HELP_OPTION,
		END_OPTIONS,
	};
	struct settings settings = { 0 };
	int option;

	plan->requests = must_have(calloc((size_t)argc, sizeof(*plan->requests)));
	while ((option = next_option(argc, argv, options)) != -1) {
		if (option == 'a')
			add_requests(plan, argc, argv);
		else if (option == 'z')
			plan->zone_size = size_value("--zone-size", optarg);
		else if (option == 'c')
			settings.zone_capacity = size_value("--zone-capacity", optarg);
		else if (option == 'm')
			settings.mode |= mode_value(optarg);
		else if (option == 'r')
			settings.flags |= BTRZ_ALLOCATOR_RAID_STRIPE_TREE;
		else if (option == 's')
			settings.flags |= BTRZ_ALLOCATOR_SHARE_DOMAINS;
		else
			settings.json = true;
	}
	if (!plan->request_count)
		die(EXIT_USAGE, "plan needs --alloc KIND:PROFILE:COUNT; see btrfs-zoned plan --help");
	return settings;
}

/* Returns the highest devid. */
static uint64_t start_from_volume(struct plan *plan, const struct settings *settings)
{
	const struct btrz_volume *volume = plan->members.volume;
	struct btrz_volume_device last;
	struct btrz_volume_info info;

	must(btrz_volume_get_info(volume, &info, sizeof(info)));
	if (plan->zone_size && plan->zone_size != info.zone_size)
		die(EXIT_FAILED, "--zone-size is %s, but the filesystem %s%s", size_text(plan->zone_size).s,
		    info.zone_size ? "has zones of " : "is not zoned",
		    info.zone_size ? size_text(info.zone_size).s : "");
	plan->zone_size = info.zone_size;
	must(btrz_volume_new_allocator(volume, settings->mode, settings->flags, &plan->allocator));
	must(btrz_volume_get_device(volume, info.device_count - 1, &last, sizeof(last)));
	return last.item.devid;
}

static void start_empty(struct plan *plan, const struct settings *settings)
{
	struct btrz_allocator_config config = { .mode = settings->mode, .flags = settings->flags };

	for (size_t i = 0; i < plan->members.count && !plan->zone_size; i++) {
		const struct btrz_device *device = plan->members.list[i].device;
		struct btrz_geometry geometry = { .kind = BTRZ_DEVICE_PLAIN };

		if (device)
			must(btrz_device_get_geometry(device, &geometry, sizeof(geometry)));
		if (geometry.kind != BTRZ_DEVICE_PLAIN)
			plan->zone_size = geometry.zone_size;
	}
	config.zone_size = plan->zone_size;
	must(btrz_allocator_new(&config, sizeof(config), &plan->allocator));
}

static void build_allocator(struct plan *plan, const struct settings *settings)
{
	uint64_t devid = 0;

	if (plan->members.volume)
		devid = start_from_volume(plan, settings);
	else
		start_empty(plan, settings);
	if (settings->zone_capacity && !plan->zone_size)
		die(EXIT_USAGE, "--zone-capacity needs --zone-size");
	for (size_t i = 0; i < plan->members.count; i++) {
		struct member *given = &plan->members.list[i];
		struct btrz_member member = { .size = given->size, .zone_capacity = settings->zone_capacity };

		if (given->devid)
			continue;
		given->devid = member.devid = ++devid;
		must(btrz_policy_apply_options(&member.policy, given->options, 0));
		must(btrz_allocator_add_device(plan->allocator, &member, sizeof(member), given->device));
	}
}

/* False if there is no room. The chunk lasts until the next call. */
static bool allocate(struct plan *plan, const struct request *request, uint32_t flags,
		     struct btrz_chunk *chunk)
{
	static struct btrz_stripe stripes[BTRZ_MAX_STRIPES];
	int status = btrz_allocator_alloc(plan->allocator, request->kind, request->profile, flags,
					  chunk, sizeof(*chunk), stripes, BTRZ_MAX_STRIPES);

	if (status != -ENOSPC)
		must(status);
	return status == 0;
}

static void fulfil(struct plan *plan, struct request *request, bool json)
{
	struct btrz_chunk chunk;

	for (; request->chunks < request->wanted; request->chunks++) {
		if (request->chunks == MAX_CHUNKS) {
			request->wanted = MAX_CHUNKS + 1;
			request->shortage = must_have(strdup("over the limit of chunks in one request"));
			return;
		}
		if (!allocate(plan, request, 0, &chunk)) {
			request->shortage = must_have(strdup(btrz_last_error()));
			return;
		}
		request->bytes += chunk.capacity;
		request->spilled += !!(chunk.flags & BTRZ_CHUNK_SPILLED);
		request->shared += !!(chunk.flags & BTRZ_CHUNK_SHARES_DOMAIN);
		if (json) {
			json_open(NULL, '{');
			json_chunk(&chunk);
			json_number("capacity", chunk.capacity);
			json_bool("spilled", chunk.flags & BTRZ_CHUNK_SPILLED);
			json_bool("shares_domain", chunk.flags & BTRZ_CHUNK_SHARES_DOMAIN);
			json_close('}');
		}
	}
}

static int run(int argc, char **argv)
{
	struct plan plan = { 0 };
	struct settings settings = parse_options(argc, argv, &plan);
	const struct request *unmet = NULL;
	struct btrz_chunk chunk;
	int status = 0;

	plan.members = open_members(argc - optind, argv + optind, true);
	build_allocator(&plan, &settings);
	/* What can never work is refused before anything is printed. */
	for (size_t i = 0; i < plan.request_count; i++)
		allocate(&plan, &plan.requests[i], BTRZ_ALLOC_DRY_RUN, &chunk);
	if (settings.json) {
		json_open(NULL, '{');
		json_open("chunks", '[');
	}
	for (size_t i = 0; i < plan.request_count; i++) {
		fulfil(&plan, &plan.requests[i], settings.json);
		if (plan.requests[i].shortage && plan.requests[i].wanted != COUNT_ALL) {
			unmet = &plan.requests[i];
			plan.request_count = i + 1;
		}
	}
	if (settings.json) {
		json_close(']');
		json_plan(&plan);
		json_close('}');
	} else {
		print_plan(&plan);
	}
	if (unmet)
		status = complain(EXIT_FAILED, "no space after %" PRIu64 " of %s: %s", unmet->chunks,
				  count_text(unmet->wanted, "chunk").s, unmet->shortage);
	for (size_t i = 0; i < plan.request_count; i++)
		free(plan.requests[i].shortage);
	free(plan.requests);
	btrz_allocator_free(plan.allocator);
	close_members(&plan.members);
	return status;
}

const struct command plan_command = {
	.name = "plan",
	.arguments = "[OPTIONS] --alloc KIND:PROFILE:COUNT... DEVICE[:OPTIONS]...",
	.summary = "show where new chunks would go under a policy",
	.help = "Shows where new chunks would go. It only reads. A DEVICE is a path, or a size such as\n"
		"18T for one that does not exist yet. A filesystem on the devices is the starting point.\n\n"
		"  --alloc KIND:PROFILE:COUNT  KIND is data, metadata, system or mixed; PROFILE is single,\n"
		"                              dup, raid0, raid1, raid1c3, raid1c4, raid10, raid5 or raid6;\n"
		"                              COUNT is a number, or all: until no more fit\n"
		"  --zone-size SIZE            make the volume zoned\n"
		"  --zone-capacity SIZE        what each zone of a described device holds\n"
		"  --mode LIST                 any of free-space, role, priority, linear, round-robin,\n"
		"                              ft-group (default: the union of the devices' modes)\n"
		"  --raid-stripe-tree          allow zoned data in profiles other than single\n"
		"  --share-domains             let copies share a fault domain when there are too few\n"
		"  --json                      print the new chunks as JSON\n\n"
		"Device options, joined by \",\" or \":\":\n"
		"  role=  metadata_only, metadata, none, data, data_only, last_resort or never\n"
		"  prio=  1 to 255\n"
		"  ft=    a fault domain, 1 to 4\n"
		"  mode=  as --mode\n",
	.run = run,
};
