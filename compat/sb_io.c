/* btrfs_sb_io */
#define _GNU_SOURCE
#include "internal.h"
#include <string.h>
#include <unistd.h>

static const off_t regular_offsets[BTRZ_MIRROR_COUNT] = {
	(off_t)64 << 10, (off_t)64 << 20, (off_t)256 << 30,
};

static ssize_t plain_io(int fd, void *buf, off_t offset, bool write)
{
	/* The descriptor may be O_DIRECT. */
	_Alignas(4096) char aligned[BTRZ_SUPER_SIZE];
	ssize_t count;

	if (write)
		return pwrite(fd, memcpy(aligned, buf, sizeof(aligned)), sizeof(aligned), offset);
	errno = 0;
	count = pread(fd, aligned, sizeof(aligned), offset);
	if (count > 0)
		memcpy(buf, aligned, (size_t)count);
	return count;
}

static ssize_t ring_io(const struct btrz_device *device, void *buf, off_t offset, bool write)
{
	uint32_t mirror = 0;
	int status;

	while (regular_offsets[mirror] != offset)
		if (++mirror == BTRZ_MIRROR_COUNT)
			return fail_with(-EINVAL, "the offset is not that of a superblock mirror");
	if (write)
		status = btrz_ring_append(device, mirror, buf, BTRZ_SUPER_SIZE, BTRZ_SUPER_RAW);
	else
		status = btrz_ring_read(device, mirror, buf, BTRZ_SUPER_SIZE, BTRZ_SUPER_RAW);
	if (status == -ENXIO) {
		errno = 0;
		return write ? BTRZ_SUPER_SIZE : 0;
	}
	if (status == -ENOENT && !write)
		memset(buf, 0, BTRZ_SUPER_SIZE);
	else if (status)
		return checked(status);
	return BTRZ_SUPER_SIZE;
}

size_t btrfs_sb_io(int fd, void *buf, off_t offset, int rw)
{
	struct btrz_geometry geometry;
	struct btrz_device *device;
	ssize_t result;

	if (!buf || (rw != 0 && rw != 1))
		return (size_t)fail_with(-EINVAL, "btrfs_sb_io needs a buffer, and READ or WRITE");
	result = borrow(fd, rw, &device, &geometry);
	if (result)
		return (size_t)result;
	if (geometry.kind == BTRZ_DEVICE_PLAIN)
		result = plain_io(fd, buf, offset, rw);
	else
		result = ring_io(device, buf, offset, rw);
	give_back(device);
	return (size_t)result;
}
