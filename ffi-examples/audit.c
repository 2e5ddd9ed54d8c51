/*
 * Finds a filesystem, and lists the chunks that break its policy.
 *
 *   cc audit.c $(pkg-config --cflags --libs btrfs-zoned)
 *   ./a.out /mnt          or UUID=..., LABEL=..., or devices
 */
#include <btrfs_zoned.h>
#include <inttypes.h>
#include <stdio.h>

static int print_members(const struct btrz_filesystem *filesystem)
{
	const char *mount_path = btrz_filesystem_mount_path(filesystem);
	struct btrz_filesystem_member member;
	struct btrz_filesystem_info info;
	int status = btrz_filesystem_get_info(filesystem, &info, sizeof(info));

	if (status)
		return status;
	printf("%" PRIu64 " devices found, %" PRIu64 " missing; mounted at %s\n", info.member_count,
	       info.absent_count, mount_path ? mount_path : "no place");
	/* Every list ends with -ENOENT. */
	for (size_t i = 0; !btrz_filesystem_get_member(filesystem, i, &member, sizeof(member)); i++)
		printf("device %" PRIu64 ": %s%s\n", member.devid, member.path,
		       member.named ? " (named)" : "");
	return 0;
}

int main(int argc, const char **argv)
{
	struct btrz_filesystem *filesystem = NULL;
	struct btrz_volume *volume = NULL;
	struct btrz_audit *audit = NULL;
	struct btrz_finding finding;
	size_t findings = 0;

	int failed = btrz_filesystem_find(argv + 1, (size_t)argc - 1, 0, &filesystem) ||
		     print_members(filesystem) ||
		     btrz_filesystem_open_volume(filesystem, &volume) ||
		     btrz_audit_new(volume, 0, &audit);
	if (failed)
		fprintf(stderr, "%s\n", btrz_last_error());
	for (; !failed && !btrz_audit_get_finding(audit, findings, &finding, sizeof(finding)); findings++)
		printf("%s: %s\n", btrz_violation_name(finding.violation), finding.message);
	btrz_audit_free(audit);
	btrz_volume_close(volume);
	btrz_filesystem_close(filesystem);
	return failed ? 1 : findings ? 3 : 0;
}
