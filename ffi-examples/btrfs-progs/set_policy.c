/* SPDX-License-Identifier: GPL-2.0-only */
/* btrfs-set-policy: changes the policies of devices in an unmounted filesystem. */
#include "adapter.h"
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

struct change {
	const char *path;
	/* NULL if none were given. */
	const char *options;
	u64 devid;
	u8 fsid[BTRFS_FSID_SIZE];
};

struct request {
	struct change *changes;
	int count;
	bool clear, convert;
};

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

/* Turns a policy into the allocator hint that means the same, if there is one. */
static bool to_hint(struct btrz_policy *policy)
{
	enum { HINT_COUNT = 6 };

	for (u8 value = 0; value < HINT_COUNT; value++) {
		struct btrz_policy hint = { .priority = value, .fault_domain = policy->fault_domain };
		struct btrz_policy meant = hint;

		if (!btrz_policy_apply_options(&meant, NULL, BTRZ_POLICY_HINTED_VOLUME) &&
		    !memcmp(&meant, policy, sizeof(meant))) {
			*policy = hint;
			return true;
		}
	}
	return false;
}

/* `hints` is BTRZ_POLICY_HINTED_VOLUME on a volume that has any, or else 0. */
static int change_policy(const struct request *request, u64 devid, u32 hints, struct btrz_policy *policy)
{
	bool stays_hint = hints && !request->convert && !policy->mode;
	int status = 0;

	/* Hints are converted together, since one device's changes what another's 0 means. */
	if (hints && request->convert)
		status = btrz_policy_apply_options(policy, NULL, hints);
	for (int i = 0; i < request->count && !status; i++) {
		const struct change *change = &request->changes[i];

		if (change->devid != devid)
			continue;
		if (request->clear)
			*policy = (struct btrz_policy){ 0 };
		if (!change->options)
			continue;
		status = btrz_policy_apply_options(policy, change->options, stays_hint ? hints : 0);
		if (!status && stays_hint && !to_hint(policy)) {
			error("%s: the filesystem uses allocator hints, and no hint means \"%s\". --convert "
			      "rewrites them all in an encoding that kernels with the hint patches misread",
			      change->path, change->options);
			return -EOPNOTSUPP;
		}
	}
	return btrz_adapter_check(status);
}

/* Works out every device's new policy, in the order of the device list. */
static int plan(struct btrfs_fs_info *fs_info, const struct request *request, struct btrz_policy *policies)
{
	struct btrz_policy *policy = policies;
	struct btrz_allocator *allocator;
	struct btrfs_device *device;
	u32 hints = 0, mode;
	int status = btrz_adapter_allocator(fs_info, &allocator);

	for_each_device(device, fs_info->fs_devices) {
		struct btrz_preference meant;

		status = status ?: btrz_adapter_load_policy(device, policy) ?:
			 btrz_policy_interpret(policy++, 0, &meant);
		if (!status && meant.origin == BTRZ_ORIGIN_ALLOCATOR_HINTS)
			hints = BTRZ_POLICY_HINTED_VOLUME;
	}
	policy = policies;
	for_each_device(device, fs_info->fs_devices)
		status = status ?: change_policy(request, device->devid, hints, policy) ?:
			 btrz_adapter_check(btrz_allocator_set_policy(allocator, device->devid, policy++));
	status = status ?: btrz_adapter_check(btrz_allocator_get_mode(allocator, &mode));
	if (!status && mode & BTRZ_MODE_ROLE && btrfs_fs_incompat(fs_info, MIXED_GROUPS)) {
		error("roles cannot be used with mixed block groups");
		return -EOPNOTSUPP;
	}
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

static int commit(struct btrfs_fs_info *fs_info, const struct btrz_policy *policies)
{
	struct btrfs_trans_handle *trans = btrfs_start_transaction(fs_info->chunk_root, 1);
	struct btrfs_device *device;
	int status = 0;

	if (IS_ERR(trans))
		return PTR_ERR(trans);
	for_each_device(device, fs_info->fs_devices)
		status = status ?: btrz_adapter_store_policy(trans, device, policies++);
	btrz_adapter_forget();
	if (status) {
		btrfs_abort_transaction(trans, status);
		return status;
	}
	return btrfs_commit_transaction(trans, fs_info->chunk_root);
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
	struct btrz_policy *policies;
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
	policies = calloc(devices, sizeof(*policies));
	problem = policies ? obstacle(fs_info, request->changes, request->count) : "out of memory";
	if (problem)
		error("%s", problem);
	status = problem ? -EINVAL : btrz_adapter_check_state(fs_info) ?: plan(fs_info, request, policies);
	if (!status && (status = commit(fs_info, policies)))
		error("cannot commit the change: %s", strerror(-status));
	if (!status)
		warn_of_dead_ends(fs_info);
	free(policies);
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
