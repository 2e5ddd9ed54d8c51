/* SPDX-License-Identifier: GPL-2.0-only */
/* The policy record: an attribute of the top-level folder, which outranks the dev_items. */
#include "adapter.h"
#include "check/repair.h"

/* Read once for each open. `record` is NULL if there is none, or if `failure` tells why not. */
static struct btrz_record *record;
static char failure[256];
static bool is_read;

void btrz_adapter_forget_record(void)
{
	btrz_record_free(record);
	record = NULL;
	*failure = '\0';
	is_read = false;
}

/* Where the attribute's value lies in the leaf at the end of `path`. */
struct value {
	struct btrfs_path path;
	unsigned long offset;
	size_t length;
};

/* -ENOENT if there is no such attribute. With a transaction, the leaf is ready to be changed. */
static int find_value(struct btrfs_trans_handle *trans, struct btrfs_root *root, struct value *value)
{
	const char *name = btrz_record_attribute();
	int length = strlen(name);
	struct btrfs_key key = { BTRFS_FIRST_FREE_OBJECTID, BTRFS_XATTR_ITEM_KEY, btrfs_name_hash(name, length) };
	struct btrfs_dir_item *entry;
	int status;

	if (IS_ERR_OR_NULL(root) || !extent_buffer_uptodate(root->node))
		return -EIO;
	status = btrfs_search_slot(trans, root, &key, &value->path, 0, trans != NULL);
	if (status)
		return status < 0 ? -EIO : -ENOENT;
	entry = btrfs_match_dir_item_name(root, &value->path, name, length);
	if (!entry)
		return -ENOENT;
	value->offset = (unsigned long)(entry + 1) + length;
	value->length = btrfs_dir_data_len(value->path.nodes[0], entry);
	return 0;
}

/* Returns why it could not, or NULL. Another filesystem's record is as good as none. */
static const char *decode(struct btrfs_fs_info *fs_info, const struct value *value)
{
	struct btrz_dev_item *items;
	struct btrfs_device *device;
	size_t count = 0;
	int status = 0;

	for_each_device(device, fs_info->fs_devices)
		count++;
	items = calloc(count, sizeof(*items));
	if (!items)
		return "out of memory";
	count = 0;
	for_each_device(device, fs_info->fs_devices)
		status = status ?: btrz_adapter_read_item(device, &items[count++]);
	if (status) {
		free(items);
		return "a dev_item is missing";
	}
	status = btrz_record_decode(value->path.nodes[0]->data + value->offset, value->length,
				    fs_info->super_copy->fsid, items, count, &record);
	free(items);
	return status && status != -ENOENT ? btrz_last_error() : NULL;
}

static void read_record(struct btrfs_fs_info *fs_info)
{
	struct value value = { 0 };
	const char *problem = NULL;
	int status;

	if (is_read)
		return;
	is_read = true;
	status = find_value(NULL, fs_info->fs_root, &value);
	if (status != -ENOENT)
		problem = status ? "the tree of the top-level subvolume is damaged" : decode(fs_info, &value);
	btrfs_release_path(&value.path);
	/* A repair must be able to place chunks, whatever is damaged. */
	if (problem && opt_check_repair)
		warning("any policy record is ignored: %s", problem);
	else if (problem)
		snprintf(failure, sizeof(failure), "%s", problem);
}

bool btrz_adapter_has_record(struct btrfs_fs_info *fs_info)
{
	read_record(fs_info);
	return record || *failure;
}

int btrz_adapter_load_policy(const struct btrfs_device *device, struct btrz_policy *policy)
{
	struct btrz_dev_item item;
	int status = btrz_adapter_read_item(device, &item);

	if (status)
		return status;
	read_record(device->dev_root->fs_info);
	if (*failure) {
		error("the policy record cannot be read: %s", failure);
		return -EUCLEAN;
	}
	if (record && !btrz_record_get_policy(record, &item, policy))
		return 0;
	return btrz_adapter_check(btrz_dev_item_get_policy(&item, policy));
}

static bool is_relocating(struct btrfs_fs_info *fs_info)
{
	struct btrfs_key key = { BTRFS_TREE_RELOC_OBJECTID, BTRFS_ROOT_ITEM_KEY, BTRFS_FS_TREE_OBJECTID };
	struct btrfs_path path = { 0 };
	int status = btrfs_search_slot(NULL, fs_info->tree_root, &key, &path, 0, 0);

	btrfs_release_path(&path);
	return status <= 0;
}

/* The kernel keeps books on a subvolume's shared blocks that btrfs-progs does not. */
static int check_leaf_is_ours_to_change(struct btrfs_root *root)
{
	struct value value = { 0 };
	int status = find_value(NULL, root, &value);
	bool shared = !status && btrfs_header_generation(value.path.nodes[0]) <=
					 btrfs_root_last_snapshot(&root->root_item);
	const char *problem = NULL;

	btrfs_release_path(&value.path);
	if (is_relocating(root->fs_info))
		problem = "a balance was interrupted";
	else if (shared && root->fs_info->quota_enabled)
		problem = "a snapshot may share it, and the quotas would be wrong";
	if (problem)
		error("the policy record cannot be changed here, since %s; "
		      "mount the filesystem, and use btrfs-zoned policy set", problem);
	return problem ? -EBUSY : status;
}

static int write_record(struct btrfs_trans_handle *trans)
{
	struct btrfs_root *root = trans->fs_info->fs_root;
	struct value value = { 0 };
	size_t length = 0;
	int status = check_leaf_is_ours_to_change(root) ?: find_value(trans, root, &value);

	/* No device was added, so the new value is as long as the old. */
	if (!status)
		status = btrz_adapter_check(btrz_record_encode(record, value.path.nodes[0]->data + value.offset,
							       value.length, &length));
	if (!status)
		btrfs_mark_buffer_dirty(value.path.nodes[0]);
	btrfs_release_path(&value.path);
	return status ?: length == value.length ? 0 : -EUCLEAN;
}

int btrz_adapter_update_record(struct btrfs_trans_handle *trans, const struct btrfs_device *device)
{
	struct btrz_policy recorded, stored;
	struct btrz_dev_item item;
	int status = btrz_adapter_load_policy(device, &recorded) ?: btrz_adapter_read_item(device, &item) ?:
		     btrz_adapter_check(btrz_dev_item_get_policy(&item, &stored));

	/* They are the same, too, for a device that the record does not list. */
	if (status || !memcmp(&recorded, &stored, sizeof(stored)))
		return status;
	return btrz_adapter_check(btrz_record_set_device(record, &item)) ?: write_record(trans);
}
