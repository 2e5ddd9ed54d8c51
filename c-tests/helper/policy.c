/* The policy of a mounted filesystem, through the C API. */
#include "helper.h"

static int print_mount(void *context, const struct btrz_filesystem *filesystem)
{
	return fprintf(context, "mounted %s\n", btrz_filesystem_mount_path(filesystem)) < 0;
}

static void print_line(void *context, const char *line)
{
	fprintf(context, "%s\n", line);
}

static void print_moves(struct btrz_moves *moves)
{
	struct btrz_moves_info info;
	struct btrz_move move;
	uint32_t pair;

	must(btrz_moves_get_info(moves, &info, sizeof(info)));
	for (size_t i = 0; btrz_moves_get_move(moves, i, &move, sizeof(move)) == 0; i++)
		printf("move %" PRIu64 " %" PRIu64 "\n", move.logical, move.used);
	for (uint64_t devid = 1; btrz_moves_get_pair(moves, devid, &pair) == 0; devid++)
		printf("pair %" PRIu64 " %u\n", devid, pair);
	printf("freed %" PRIu64 "\n", info.freed_bytes);
	if (info.won_bytes)
		printf("won %" PRIu64 "\n", info.won_bytes);
	btrz_moves_free(moves);
}

static void print_audit(const struct btrz_filesystem *filesystem)
{
	struct btrz_volume *volume;
	struct btrz_audit *audit;
	struct btrz_unmet unmet;
	struct btrz_caveat caveat;

	must(btrz_filesystem_open_volume(filesystem, &volume));
	must(btrz_audit_new(volume, 0, &audit));
	for (size_t i = 0; btrz_audit_get_unmet(audit, i, &unmet, sizeof(unmet)) == 0; i++)
		printf("unmet %u\n", unmet.shortfall);
	for (size_t i = 0; btrz_audit_get_caveat(audit, i, &caveat, sizeof(caveat)) == 0; i++)
		printf("caveat %u %s\n", caveat.kind, caveat.message);
	btrz_audit_free(audit);
	btrz_volume_close(volume);
}

static void print_problem(void *context, const struct btrz_problem *problem)
{
	fprintf(context, "problem %u %s\n", problem->cause, problem->message);
}

static void print_warning(void *context, uint32_t kind, const char *message, const char *advice)
{
	fprintf(context, "warning %u %s; %s\n", kind, message, advice);
}

static void print_health(const struct btrz_filesystem *filesystem)
{
	struct btrz_check_result result;
	struct btrz_space *space;

	must(btrz_filesystem_check(filesystem, NULL, print_problem, NULL, stdout, &result, sizeof(result)));
	must(btrz_space_new(filesystem, &space));
	must(btrz_space_visit_warnings(space, print_warning, stdout));
	btrz_space_free(space);
}

void policy_call(char **arguments)
{
	const char *call = arguments[0], *name = arguments[1];
	struct btrz_filesystem *filesystem;
	struct btrz_moves *moves = NULL;

	must(btrz_filesystem_find(&name, 1, 0, &filesystem));
	if (!strcmp(call, "all"))
		must(btrz_enforce_visit_mounted(print_mount, stdout));
	else if (!strcmp(call, "audit"))
		print_audit(filesystem);
	else if (!strcmp(call, "check"))
		print_health(filesystem);
	else if (!strcmp(call, "spread"))
		must(btrz_spread(filesystem, 0, 0, NULL, NULL, &moves));
	else if (!strcmp(call, "until-30-percent"))
		must(btrz_reclaim_until(filesystem, BTRZ_RECLAIM_PERCENT, 30, NULL, NULL, &moves));
	else if (!strcmp(call, "clear"))
		must(btrz_filesystem_clear_policy(filesystem));
	else if (!strcmp(call, "restore"))
		must(btrz_filesystem_restore_policy(filesystem));
	else if (!strcmp(call, "waits"))
		must(btrz_filesystem_sizes_wait_for(filesystem, print_line, stdout));
	else if (!strcmp(call, "forecast"))
		must(btrz_enforce(filesystem, 0, 0, NULL, NULL, &moves));
	else
		must(btrz_reclaim(filesystem, 0, strtoull(call, NULL, 10), NULL, NULL, &moves));
	if (moves)
		print_moves(moves);
	btrz_filesystem_close(filesystem);
}
