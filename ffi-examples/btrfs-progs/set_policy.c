/* SPDX-License-Identifier: GPL-2.0-only */
/* btrfs-set-policy: changes the policies of devices in an unmounted filesystem. */
#include "set_policy.h"
#include "common/cpu-utils.h"
#include "common/device-scan.h"
#include "common/utils.h"
#include "crypto/hash.h"
#include <fcntl.h>
#include <unistd.h>

static const char usage[] =
	"Usage: btrfs-set-policy [--clear] [--convert] DEVICE[:OPTIONS]...\n"
	"Changes the allocation policy of devices in an unmounted btrfs filesystem.\n\n"
	"OPTIONS are role=, prio=, ft= and mode=, as in btrfs-zoned(8); what they do not name is\n"
	"kept. Chunks are not moved.\n\n"
	"  --clear     each DEVICE starts from no policy\n"
	"  --convert   rewrite the allocator hints of a patched kernel in btrfs-zoned's encoding;\n"
	"              without it, a filesystem that has hints keeps them\n";

static int read_argument(struct change *change, char *argument)
{
	struct btrz_policy scratch = { 0 };
	struct btrz_device *handle = NULL;
	struct btrfs_super_block super;
	struct btrfs_fs_devices *devices;
	size_t length;
	u64 total;
	int status, fd;

	btrz_split_device_argument(argument, &length);
	change->options = argument[length] ? argument + length + 1 : NULL;
	argument[length] = '\0';
	change->path = argument;
	/* An exclusive open is what refuses a mounted device. */
	status = btrz_adapter_check(btrz_policy_apply_options(&scratch, change->options, 0) ?:
				    btrz_device_open(argument, BTRZ_OPEN_EXCLUSIVE, &handle) ?:
				    btrz_ring_read(handle, 0, &super, sizeof(super), 0));
	btrz_device_close(handle);
	if (status)
		return status;
	change->devid = btrfs_stack_device_id(&super.dev_item);
	memcpy(change->fsid, super.fsid, sizeof(change->fsid));
	/* So that btrfs-progs knows it even if blkid does not. */
	fd = open(argument, O_RDONLY);
	status = fd < 0 ? -errno :
		btrfs_scan_one_device(fd, argument, &devices, &total, BTRFS_SUPER_INFO_OFFSET, SBREAD_DEFAULT);
	close(fd);
	if (status)
		error("cannot scan %s", argument);
	return status;
}

/* Not an error: a device may be drained before its successor is added. */
static void warn_of_dead_ends(struct btrfs_fs_info *fs_info)
{
	struct btrz_allocator *allocator;
	struct btrfs_block_group *group;
	struct btrz_chunk chunk;
	u32 tried = 0;

	if (btrz_adapter_allocator(fs_info, &allocator))
		return;
	for_each_group(group, fs_info) {
		u32 kind = btrz_adapter_kind(group->flags);

		if (!(tried & kind) && btrz_adapter_place(allocator, group->flags, BTRZ_ALLOC_DRY_RUN, &chunk))
			warning("under this policy no new chunk fits: %s", btrz_last_error());
		tried |= kind;
	}
}

static int commit(struct btrfs_fs_info *fs_info, const struct planned *next)
{
	struct btrfs_trans_handle *trans = btrfs_start_transaction(fs_info->fs_root, 1);
	int status = 0;

	if (IS_ERR(trans))
		return PTR_ERR(trans);
	for (; next->device && !status; next++)
		if (next->store)
			status = btrz_adapter_store_policy(trans, next->device, &next->policy) ?:
				 btrz_adapter_update_record(trans, next->device);
	btrz_adapter_forget();
	if (status) {
		btrfs_abort_transaction(trans, status);
		return status;
	}
	return btrfs_commit_transaction(trans, fs_info->fs_root);
}

static const char *obstacle(struct btrfs_fs_info *fs_info, const struct change *changes, int count)
{
	struct btrfs_device *device;

	for (int i = 0; i < count; i++)
		if (memcmp(changes[i].fsid, changes[0].fsid, BTRFS_FSID_SIZE) ||
		    !btrfs_find_device(fs_info, changes[i].devid, NULL, NULL))
			return "the devices are not all of one filesystem";
	for_each_device(device, fs_info->fs_devices)
		if (device->fd < 0)
			return "a device of the filesystem is missing; name them all";
	return NULL;
}

static int apply(const struct request *request)
{
	struct open_ctree_args how = {
		.filename = request->changes[0].path,
		.flags = OPEN_CTREE_WRITES | OPEN_CTREE_EXCLUSIVE | OPEN_CTREE_USE_LATEST_BDEV,
	};
	struct btrfs_fs_info *fs_info = open_ctree_fs_info(&how);
	struct planned *planned;
	struct btrfs_device *device;
	const char *problem;
	size_t devices = 1;
	int status;

	if (!fs_info) {
		error("cannot open the filesystem on %s for writing", how.filename);
		return -EIO;
	}
	for_each_device(device, fs_info->fs_devices)
		devices++;
	planned = calloc(devices, sizeof(*planned));
	problem = planned ? obstacle(fs_info, request->changes, request->count) : "out of memory";
	if (problem)
		error("%s", problem);
	status = problem ? -EINVAL : btrz_adapter_check_state(fs_info) ?: plan_policies(fs_info, request, planned);
	if (!status && (status = commit(fs_info, planned)))
		error("cannot commit the change: %s", strerror(-status));
	if (!status)
		warn_of_dead_ends(fs_info);
	free(planned);
	return close_ctree_fs_info(fs_info) ?: status;
}

int main(int argc, char **argv)
{
	struct request request = { 0 };
	bool any_options = false;
	int status = 0;

	for (argv++, argc--; argc && argv[0][0] == '-'; argv++, argc--) {
		if (!strcmp(*argv, "--help"))
			return fputs(usage, stdout) < 0;
		if (!strcmp(*argv, "--clear"))
			request.clear = true;
		else if (!strcmp(*argv, "--convert"))
			request.convert = true;
		else
			break;
	}
	if (argc < 1 || argv[0][0] == '-') {
		fputs(usage, stderr);
		return 2;
	}
	cpu_detect_flags();
	hash_init_accel();
	btrfs_config_init();
	request.changes = calloc(argc, sizeof(*request.changes));
	if (!request.changes)
		return 1;
	for (; request.count < argc && !status; request.count++) {
		status = read_argument(&request.changes[request.count], argv[request.count]);
		any_options |= request.changes[request.count].options != NULL;
	}
	if (!status && !request.clear && !request.convert && !any_options) {
		error("nothing to change: give DEVICE:OPTIONS, --clear or --convert");
		status = -EINVAL;
	}
	status = status ?: apply(&request);
	free(request.changes);
	btrfs_close_all_devices();
	return status != 0;
}
