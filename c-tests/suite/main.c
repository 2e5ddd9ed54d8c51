/* Runs each test in a process of its own. */
#include "harness.h"
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_TESTS = 256, SKIPPED = 77 };

struct drive drive;

static struct test {
	const char *name;
	void (*body)(void);
	bool needs_drive;
} tests[MAX_TESTS];
static int test_count, passed, failed, skipped;
static const char *running, *only = "";
static char folder[4096], image[4200], scratch[4200];

void add_test(const char *name, void (*body)(void), bool needs_drive)
{
	if (test_count == MAX_TESTS)
		abort();
	tests[test_count++] = (struct test){ name, body, needs_drive };
}

void check_equal(long long actual, long long expected, const char *text, const char *file, int line)
{
	if (actual == expected)
		return;
	printf("%s:%d: %s is %lld, not %lld\n  last error: %s\n", file, line, text, actual, expected,
	       btrz_last_error());
	fflush(stdout);
	_exit(1);
}

void check_failure(int status, int error, const char *cause, const char *text, const char *file, int line)
{
	check_equal(status, -error, text, file, line);
	check_equal(strstr(btrz_last_error(), cause) != NULL, 1, cause, file, line);
}

void skip(const char *why)
{
	printf("skip  %s: %s\n", running, why);
	btrz_device_close(drive.device);
	exit(SKIPPED);
}

const char *scratch_path(void)
{
	unlink(scratch);
	return scratch;
}

static void run(const struct test *test)
{
	int status = -1;

	running = test->name;
	fflush(stdout);
	if (fork() == 0) {
		if (test->needs_drive)
			erase_drive();
		test->body();
		btrz_device_close(drive.device);
		exit(0);
	}
	wait(&status);
	if (status == 0) {
		passed++;
	} else if (WIFEXITED(status) && WEXITSTATUS(status) == SKIPPED) {
		skipped++;
	} else {
		printf("FAIL  %s on %s\n", test->name, test->needs_drive ? drive.path : "no drive");
		failed++;
	}
}

static void run_all(bool on_drive)
{
	for (int i = 0; i < test_count; i++)
		if (tests[i].needs_drive == on_drive && strstr(tests[i].name, only))
			run(&tests[i]);
}

/* The shapes of the drives in c-tests/vm/drives.sh. */
static void run_on_images(void)
{
	static const struct btrz_image_spec shapes[] = {
		{ 256 * MIB, 4 * MIB, 3 * MIB, .max_active = 10, .block_size = 4096 },
		{ 256 * MIB, 4 * MIB, MIB + 1536, .max_active = 14, .block_size = 512 },
		{ 256 * MIB, 4 * MIB, 4 * MIB, .conventional = 4, .block_size = 4096 },
	};

	drive.path = image;
	for (size_t i = 0; i < sizeof(shapes) / sizeof(*shapes); i++) {
		OK(btrz_image_create(image, &shapes[i], sizeof(*shapes)));
		run_all(true);
		unlink(image);
	}
}

int main(int argc, char **argv)
{
	if (argc != 1 && (argc < 3 || argc > 4 || strcmp(argv[1], "--erase"))) {
		fputs("Usage: suite                        runs on images of its own\n"
		      "       suite --erase DEVICE [WORD]  runs on a zoned device, and erases it;\n"
		      "                                    WORD picks the tests with it in their name\n", stderr);
		return 2;
	}
	snprintf(folder, sizeof(folder), "%s/btrz-suite-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
	TRUE(mkdtemp(folder));
	snprintf(image, sizeof(image), "%s/drive", folder);
	snprintf(scratch, sizeof(scratch), "%s/scratch", folder);
	if (argc == 4)
		only = argv[3];
	if (argc >= 3) {
		drive.path = argv[2];
		run_all(true);
	} else {
		run_all(false);
		run_on_images();
	}
	unlink(scratch);
	rmdir(folder);
	printf("%d passed, %d failed, %d skipped\n", passed, failed, skipped);
	return failed || !passed;
}
