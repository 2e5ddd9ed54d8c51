/* What the files of the compat archive share. All is static, so that it exports nothing more. */
#ifndef COMPAT_INTERNAL_H
#define COMPAT_INTERNAL_H

#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif

#include <btrfs_zoned.h>
#include <btrfs_zoned_compat.h>
#include <errno.h>

#pragma weak btrz_compat_report

#define SECTOR 512

/* Tells the program's hook, sets errno, and returns the negative errno. */
static inline int fail_with(int status, const char *message)
{
	if (btrz_compat_report)
		btrz_compat_report(message);
	errno = -status;
	return status;
}

/* Passes on the result of a library call. */
static inline int checked(int status)
{
	return status < 0 ? fail_with(status, btrz_last_error()) : status;
}

/* A handle for one call, on a descriptor whose exclusive use is the caller's business. */
static inline int borrow(int fd, bool write, struct btrz_device **device,
			 struct btrz_geometry *geometry)
{
	int status = btrz_device_open_fd(fd, write ? BTRZ_OPEN_WRITE | BTRZ_OPEN_CLAIMED : 0, device);

	return checked(status ? status : btrz_device_get_geometry(*device, geometry, sizeof(*geometry)));
}

/* Closes the handle without losing errno. */
static inline void give_back(struct btrz_device *device)
{
	int saved = errno;

	btrz_device_close(device);
	errno = saved;
}

static inline bool is_active(unsigned int condition)
{
	return condition == BTRZ_ZONE_IMPLICIT_OPEN || condition == BTRZ_ZONE_EXPLICIT_OPEN ||
	       condition == BTRZ_ZONE_CLOSED || condition == BTRZ_ZONE_ACTIVE;
}

#define BITS_PER_WORD (8 * sizeof(unsigned long))

#endif
