/* btrfs-zoned audit */
#include "cli.h"
#include <stdlib.h>

struct audit {
	struct members members;
	struct btrz_audit *result;
	struct btrz_audit_info info;
	struct btrz_volume_info volume;
	struct btrz_super_info super;
	/* Chunks with at least one finding. */
	uint64_t offenders;
};

/* The chunk lasts until the next call. */
static struct btrz_chunk get_chunk(const struct audit *audit, uint64_t index)
{
	static struct btrz_stripe stripes[BTRZ_MAX_STRIPES];
	struct btrz_chunk chunk;

	must(btrz_volume_get_chunk(audit->members.volume, index, &chunk, sizeof(chunk), stripes,
				   BTRZ_MAX_STRIPES));
	return chunk;
}

static bool get_device(const struct audit *audit, size_t index, struct btrz_volume_device *device)
{
	return btrz_volume_get_device(audit->members.volume, index, device, sizeof(*device)) == 0;
}

static bool get_finding(const struct audit *audit, size_t index, struct btrz_finding *finding)
{
	return btrz_audit_get_finding(audit->result, index, finding, sizeof(*finding)) == 0;
}

static bool get_domain(const struct audit *audit, size_t index, struct btrz_domain_risk *risk)
{
	return btrz_audit_get_domain(audit->result, index, risk, sizeof(*risk)) == 0;
}

static void print_risk(const struct btrz_domain_risk *risk)
{
	printf("Losing domain %" PRIu32 " (%s%s) would lose ", risk->domain,
	       count_text(risk->device_count, "device").s, risk->domain ? "" : " without ft=");
	if (!risk->lost_chunks)
		puts("no data.");
	else
		printf("%s, %s%s.\n", count_text(risk->lost_chunks, "chunk").s,
		       size_text(risk->lost_bytes).s,
		       risk->loses_metadata ? ", and with the metadata the whole filesystem" : "");
}

static void print_audit(const struct audit *audit)
{
	struct btrz_volume_device device;
	struct btrz_domain_risk risk;
	struct btrz_finding finding;

	printf("Filesystem %s \"", uuid_text(audit->super.fsid).s);
	print_text(stdout, audit->super.label);
	printf("\", generation %" PRIu64 ", mode %s\n\n", audit->super.generation,
	       mode_text(audit->info.mode).s);
	printf("%5s %11s %11s  device\n", "devid", "size", "allocated");
	for (size_t i = 0; get_device(audit, i, &device); i++) {
		struct text policy = policy_text(&device.policy, &device.preference);

		printf("%5" PRIu64 " %11s %11s  ", device.item.devid, size_text(device.item.total_bytes).s,
		       size_text(device.item.bytes_used).s);
		print_text(stdout, member_name(&audit->members, device.item.devid));
		printf("%s%s\n", *policy.s ? "  " : "", policy.s);
	}
	putchar('\n');
	for (size_t i = 0; get_finding(audit, i, &finding); i++) {
		struct btrz_chunk chunk = get_chunk(audit, finding.chunk_index);

		printf("Chunk %" PRIu64 " (%s of %s %s): %s\n", chunk.logical, size_text(chunk.length).s,
		       btrz_profile_name(chunk.profile), btrz_kind_name(chunk.kind), finding.message);
	}
	if (!audit->offenders)
		printf("None of the %" PRIu64 " chunks breaks the policy%s.\n", audit->volume.chunk_count,
		       audit->info.mode ? "" : ", as there is none; give one as DEVICE:OPTIONS");
	putchar('\n');
	for (size_t i = 0; get_domain(audit, i, &risk); i++)
		print_risk(&risk);
}

static void json_devices(const struct audit *audit)
{
	struct btrz_volume_device device;

	json_open("devices", '[');
	for (size_t i = 0; get_device(audit, i, &device); i++) {
		json_open(NULL, '{');
		json_number("devid", device.item.devid);
		json_string("name", member_name(&audit->members, device.item.devid));
		json_bool("missing", device.missing);
		json_string("uuid", uuid_text(device.item.uuid).s);
		json_number("total_bytes", device.item.total_bytes);
		json_number("bytes_used", device.item.bytes_used);
		json_number("type", device.item.dev_type);
		json_number("dev_group", device.item.dev_group);
		json_policy(&device.policy, &device.preference);
		json_close('}');
	}
	json_close(']');
}

static void json_verdicts(const struct audit *audit)
{
	static const char *const violations[] = { "", "wrong_role", "shared_domain", "draining" };
	struct btrz_domain_risk risk;
	struct btrz_finding finding;

	json_open("findings", '[');
	for (size_t i = 0; get_finding(audit, i, &finding); i++) {
		json_open(NULL, '{');
		json_number("logical", get_chunk(audit, finding.chunk_index).logical);
		json_string("violation", violations[finding.violation]);
		json_number("devid", finding.devid);
		json_number("domain", finding.domain);
		json_string("message", finding.message);
		json_close('}');
	}
	json_close(']');
	json_open("domains", '[');
	for (size_t i = 0; get_domain(audit, i, &risk); i++) {
		json_open(NULL, '{');
		json_number("domain", risk.domain);
		json_number("devices", risk.device_count);
		json_number("lost_chunks", risk.lost_chunks);
		json_number("lost_bytes", risk.lost_bytes);
		json_bool("loses_metadata", risk.loses_metadata);
		json_close('}');
	}
	json_close(']');
}

static void print_json(const struct audit *audit)
{
	json_open(NULL, '{');
	json_string("fsid", uuid_text(audit->super.fsid).s);
	json_string("label", audit->super.label);
	json_number("generation", audit->super.generation);
	json_number("zone_size", audit->volume.zone_size);
	json_string("mode", mode_text(audit->info.mode).s);
	json_devices(audit);
	json_open("chunks", '[');
	for (uint64_t i = 0; i < audit->volume.chunk_count; i++) {
		struct btrz_chunk chunk = get_chunk(audit, i);

		json_open(NULL, '{');
		json_chunk(&chunk);
		json_close('}');
	}
	json_close(']');
	json_verdicts(audit);
	json_close('}');
}

static void gather(struct audit *audit, uint32_t mode)
{
	const struct btrz_volume *volume = audit->members.volume;
	uint8_t super[BTRZ_SUPER_SIZE];
	struct btrz_finding finding;
	uint64_t previous = UINT64_MAX;

	must(btrz_volume_get_info(volume, &audit->volume, sizeof(audit->volume)));
	must(btrz_volume_get_super(volume, super, sizeof(super)));
	must(btrz_super_get_info(super, sizeof(super), &audit->super, sizeof(audit->super)));
	must(btrz_audit_new(volume, mode, &audit->result));
	must(btrz_audit_get_info(audit->result, &audit->info, sizeof(audit->info)));
	for (size_t i = 0; get_finding(audit, i, &finding); i++) {
		audit->offenders += finding.chunk_index != previous;
		previous = finding.chunk_index;
	}
}

static int run(int argc, char **argv)
{
	static const struct option options[] = {
		{ "mode", required_argument, NULL, 'm' }, JSON_OPTION, HELP_OPTION, END_OPTIONS,
	};
	struct audit audit = { 0 };
	uint32_t mode = 0;
	bool json = false;
	int option;

	while ((option = next_option(argc, argv, options)) != -1) {
		if (option == 'm')
			mode |= mode_value(optarg);
		else
			json = true;
	}
	audit.members = open_members(argc - optind, argv + optind, false);
	gather(&audit, mode);
	(json ? print_json : print_audit)(&audit);
	btrz_audit_free(audit.result);
	close_members(&audit.members);
	if (!audit.offenders)
		return 0;
	return complain(EXIT_FINDINGS, "the policy is broken by %" PRIu64 " of %s", audit.offenders,
			count_text(audit.volume.chunk_count, "chunk").s);
}

const struct command audit_command = {
	.name = "audit",
	.arguments = "[--mode LIST] [--json] DEVICE[:OPTIONS]...",
	.summary = "list the chunks of a filesystem that break its policy",
	.help = "Lists the chunks that break the policy, and says what the loss of each fault domain\n"
		"would cost. The policy is the stored one with any device options on top; see plan --help\n"
		"for those. It only reads, works on a mounted filesystem, and exits with 3 on findings.\n\n"
		"  --mode LIST  judge by this mode (default: the union of the devices' modes)\n"
		"  --json       print JSON, with the whole chunk map\n",
	.run = run,
};
