/* btrfs_sb_io */
#define _GNU_SOURCE
#include "internal.h"
#include <string.h>
#include <unistd.h>

static const int64_t regular_offsets[BTRZ_MIRROR_COUNT] = {
	INT64_C(64) << 10, INT64_C(64) << 20, INT64_C(256) << 30,
};

static ssize_t plain_io(int fd, void *buf, int64_t offset, bool write)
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

/* An offset that is no mirror's is fine on a plain device alone. */
static ssize_t other_io(int fd, void *buf, int64_t offset, bool write)
{
	struct btrz_geometry geometry;
	struct btrz_device *device;
	int status = borrow(fd, write, &device, &geometry);

	if (status)
		return status;
	give_back(device);
	if (geometry.kind != BTRZ_DEVICE_PLAIN)
		return fail_with(-EINVAL, "the offset is not that of a superblock mirror");
	return plain_io(fd, buf, offset, write);
}

static ssize_t mirror_io(int fd, void *buf, uint32_t mirror, bool write)
{
	int status = write ? btrz_ring_append_raw_fd(fd, mirror, buf, BTRZ_SUPER_SIZE) :
			     btrz_ring_read_raw_fd(fd, mirror, buf, BTRZ_SUPER_SIZE);

	if (status == -ENOTTY)
		return plain_io(fd, buf, regular_offsets[mirror], write);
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

size_t btrfs_sb_io(int fd, void *buf, int64_t offset, int rw)
{
	if (!buf || (rw != 0 && rw != 1))
		return (size_t)fail_with(-EINVAL, "btrfs_sb_io needs a buffer, and READ or WRITE");
	for (uint32_t mirror = 0; mirror < BTRZ_MIRROR_COUNT; mirror++)
		if (regular_offsets[mirror] == offset)
			return (size_t)mirror_io(fd, buf, mirror, rw);
	return (size_t)other_io(fd, buf, offset, rw);
}
