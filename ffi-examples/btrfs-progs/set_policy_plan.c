/* SPDX-License-Identifier: GPL-2.0-only */
/* What btrfs-set-policy will store: the options laid over each device's policy, in its encoding. */
#include "set_policy.h"

/* The priority and mode in a device's dev_item, which is all that a patched kernel sees. */
static struct btrz_policy in_dev_item(const struct btrfs_device *device)
{
	struct btrz_dev_item item = { .dev_type = device->type };
	struct btrz_policy policy;

	btrz_dev_item_get_policy(&item, &policy);
	return policy;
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

static int change_policy(const struct request *request, bool hinted_volume, struct planned *planned)
{
	u32 as_hint = hinted_volume && !in_dev_item(planned->device).mode ? BTRZ_POLICY_HINTED_VOLUME : 0;
	bool stays_hint = as_hint && !request->convert;
	struct btrz_policy *policy = &planned->policy;
	int status = 0;

	/* A dev_item is brought in line with the record, unless that would replace a hint. */
	planned->store = !stays_hint;
	/* Hints are converted together, since one device's changes what another's 0 means. */
	if (as_hint && request->convert)
		status = btrz_policy_apply_options(policy, NULL, as_hint);
	for (int i = 0; i < request->count && !status; i++) {
		const struct change *change = &request->changes[i];

		if (change->devid != planned->device->devid)
			continue;
		planned->store |= request->clear || change->options;
		if (request->clear)
			*policy = (struct btrz_policy){ 0 };
		if (!change->options)
			continue;
		status = btrz_policy_apply_options(policy, change->options, stays_hint ? as_hint : 0);
		if (!status && stays_hint && !to_hint(policy)) {
			error("%s: the filesystem uses allocator hints, and no hint means \"%s\". --convert "
			      "rewrites them all in an encoding that kernels with the hint patches misread",
			      change->path, change->options);
			return -EOPNOTSUPP;
		}
	}
	return btrz_adapter_check(status);
}

int plan_policies(struct btrfs_fs_info *fs_info, const struct request *request, struct planned *all)
{
	struct btrz_allocator *allocator;
	struct btrfs_device *device;
	struct planned *next = all;
	bool hinted_volume = false;
	u32 mode;
	int status = btrz_adapter_allocator(fs_info, &allocator);

	for_each_device(device, fs_info->fs_devices) {
		struct btrz_policy stored = in_dev_item(device);
		struct btrz_preference meant;

		next->device = device;
		status = status ?: btrz_adapter_load_policy(device, &next++->policy) ?:
			 btrz_policy_interpret(&stored, 0, &meant);
		hinted_volume |= !status && meant.origin == BTRZ_ORIGIN_ALLOCATOR_HINTS;
	}
	for (next = all; next->device && !status; next++)
		status = change_policy(request, hinted_volume, next) ?:
			 btrz_adapter_check(btrz_allocator_set_policy(allocator, next->device->devid, &next->policy));
	status = status ?: btrz_adapter_check(btrz_allocator_get_mode(allocator, &mode));
	if (!status && mode & BTRZ_MODE_ROLE && btrfs_fs_incompat(fs_info, MIXED_GROUPS)) {
		error("roles cannot be used with mixed block groups");
		return -EOPNOTSUPP;
	}
	return status;
}
