/* The C suite. The same tests run on images and on real zoned devices. */
#ifndef HARNESS_H
#define HARNESS_H

#define _GNU_SOURCE
#include <btrfs_zoned.h>
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)
#define SLOT UINT64_C(4096)

/* The drive under test. Each DRIVE_TEST gets it erased and open for writing. */
extern struct drive {
	const char *path;
	struct btrz_device *device;
	struct btrz_geometry geometry;
	struct btrz_limits limits;
	/* The first sequential zone after the ring, and its capacity. */
	uint64_t first, capacity;
} drive;

void add_test(const char *name, void (*body)(void), bool needs_drive);
#define DEFINE_TEST(name, needs_drive)                              \
	static void name(void);                                     \
	__attribute__((constructor)) static void add_##name(void)   \
	{                                                           \
		add_test(#name, name, needs_drive);                 \
	}                                                           \
	static void name(void)
#define TEST(name) DEFINE_TEST(name, false)
#define DRIVE_TEST(name) DEFINE_TEST(name, true)

void check_equal(long long actual, long long expected, const char *text, const char *file, int line);
void check_failure(int status, int error, const char *cause, const char *text, const char *file, int line);
#define EQUAL(actual, expected) \
	check_equal((long long)(actual), (long long)(expected), #actual, __FILE__, __LINE__)
#define TRUE(condition) EQUAL(!!(condition), 1)
#define OK(call) EQUAL(call, 0)
/* The call must give -error, and a message with `cause` in it. */
#define FAILS(call, error, cause) check_failure(call, error, cause, #call, __FILE__, __LINE__)
/* Ends a test that this drive cannot run. It is not counted as passed. */
_Noreturn void skip(const char *why);

/* support.c */

/* A path in the suite's own folder, with no file at it. It lasts until the next call. */
const char *scratch_path(void);
/* A new image of 4 MiB zones, open for writing. */
struct btrz_device *new_image(const char *path, uint64_t size);
void open_drive(uint32_t flags);
void erase_drive(void);
/* The start of the sequential zone `index` places after drive.first. */
uint64_t zone_start(uint64_t index);
struct btrz_zone zone_at(uint64_t offset);
struct btrz_write_info write_info(void);
/* How many zones a writer keeps partly written on the empty drive; 0 for any number. */
uint32_t zone_budget(void);
/* Writes `length` bytes of `byte` and returns the status. */
int fill(uint64_t offset, uint64_t length, int byte);
void need_sequential_ring(void);
/* A sealed superblock at an odd address. It lasts until the next call. */
uint8_t *superblock(uint64_t generation);
uint64_t generation_of(const void *super);
uint64_t latest_generation(const struct btrz_device *device, uint32_t mirror);

#endif
