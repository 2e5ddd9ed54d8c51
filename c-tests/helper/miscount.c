/* Giving a block group a wrong count of used bytes, on a new filesystem with crc32c and 16 KiB nodes. */
#include "helper.h"

#include <endian.h>
#include <fcntl.h>
#include <unistd.h>

enum { NODE = 16384, SEARCHED = 64 << 20, CHECKSUM = 32, HEADER = 101, ITEM = 25, BLOCK_GROUP_ITEM = 192 };

static uint64_t read_le(const uint8_t *bytes, size_t length)
{
	uint64_t value = 0;

	memcpy(&value, bytes, length);
	return le64toh(value);
}

static void seal(uint8_t *node)
{
	uint32_t crc = ~0u;

	for (size_t at = CHECKSUM; at < NODE; at++) {
		crc ^= node[at];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
	}
	crc = htole32(~crc);
	memcpy(node, &crc, sizeof(crc));
}

/* The group's item, if this is a leaf that holds it. */
static uint8_t *group_item(uint8_t *node, uint64_t logical)
{
	uint64_t count = node[HEADER - 1] ? 0 : read_le(node + 96, 4);

	for (uint64_t index = 0; index < count && index < (NODE - HEADER) / ITEM; index++) {
		const uint8_t *key = node + HEADER + index * ITEM;
		uint64_t offset = HEADER + read_le(key + 17, 4);

		if (read_le(key, 8) == logical && key[8] == BLOCK_GROUP_ITEM && offset <= NODE - 8)
			return node + offset;
	}
	return NULL;
}

void miscount(char **arguments)
{
	uint64_t logical = strtoull(arguments[1], NULL, 0), used = htole64(strtoull(arguments[2], NULL, 0));
	int fd = open(arguments[0], O_RDWR | O_SYNC), changed = 0;
	uint8_t node[NODE], *item;

	for (off_t at = 0; at < SEARCHED && pread(fd, node, NODE, at) == NODE; at += NODE) {
		if (!(item = group_item(node, logical)))
			continue;
		memcpy(item, &used, sizeof(used));
		seal(node);
		changed += pwrite(fd, node, NODE, at) == NODE;
	}
	if (!changed)
		fail("test-helper: no leaf on %s holds the group at %s", arguments[0], arguments[1]);
}
