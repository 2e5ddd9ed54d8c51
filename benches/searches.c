/* The tree searches that usage cannot do without, and nothing else: every chunk, and its block group.
 *
 *   bench-searches MOUNT
 */
#define _DEFAULT_SOURCE
#include <endian.h>
#include <fcntl.h>
#include <linux/btrfs.h>
#include <linux/btrfs_tree.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

enum { BUFFER = 1 << 20, BLOCK_GROUP_TREE = 11, HAS_BLOCK_GROUP_TREE = 1 << 3 };

static int folder;

typedef void visit_fn(const struct btrfs_ioctl_search_header *header, const void *item);

static void search(struct btrfs_ioctl_search_key key, size_t size, visit_fn *visit)
{
	struct btrfs_ioctl_search_args_v2 *arguments = malloc(sizeof(*arguments) + size);
	struct btrfs_ioctl_search_header header;

	key.max_transid = -1;
	do {
		const char *next = (const char *)arguments->buf;

		arguments->key = key;
		arguments->key.nr_items = -1;
		arguments->buf_size = size;
		if (ioctl(folder, BTRFS_IOC_TREE_SEARCH_V2, arguments)) {
			perror("bench-searches");
			exit(1);
		}
		for (__u32 i = 0; i < arguments->key.nr_items; i++, next += sizeof(header) + header.len) {
			memcpy(&header, next, sizeof(header));
			if (visit)
				visit(&header, next + sizeof(header));
			key.min_objectid = header.objectid;
			key.min_type = header.type;
			key.min_offset = header.offset + 1;
		}
	} while (arguments->key.nr_items && size == BUFFER);
	free(arguments);
}

static void search_all(__u64 tree, visit_fn *visit)
{
	search((struct btrfs_ioctl_search_key){ .tree_id = tree, .max_objectid = -1, .max_type = 255, .max_offset = -1 },
	       BUFFER, visit);
}

static void look_up_group(const struct btrfs_ioctl_search_header *header, const void *item)
{
	struct btrfs_ioctl_search_key key = { .tree_id = BTRFS_EXTENT_TREE_OBJECTID };
	__u64 length;

	if (header->type != BTRFS_CHUNK_ITEM_KEY)
		return;
	memcpy(&length, item, sizeof(length));
	key.min_objectid = key.max_objectid = header->offset;
	key.min_type = key.max_type = BTRFS_BLOCK_GROUP_ITEM_KEY;
	key.min_offset = key.max_offset = le64toh(length);
	search(key, 400, NULL);
}

int main(int argc, char **argv)
{
	struct btrfs_ioctl_feature_flags features;

	folder = argc == 2 ? open(argv[1], O_RDONLY) : -1;
	if (folder < 0 || ioctl(folder, BTRFS_IOC_GET_FEATURES, &features)) {
		fputs("usage: bench-searches MOUNT\n", stderr);
		return 2;
	}
	if (features.compat_ro_flags & HAS_BLOCK_GROUP_TREE) {
		search_all(BTRFS_CHUNK_TREE_OBJECTID, NULL);
		search_all(BLOCK_GROUP_TREE, NULL);
	} else {
		search_all(BTRFS_CHUNK_TREE_OBJECTID, look_up_group);
	}
	return 0;
}
