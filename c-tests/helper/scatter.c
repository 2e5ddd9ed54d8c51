/* Aging a mounted filesystem quickly. */
#include "helper.h"
#include <fcntl.h>
#include <unistd.h>

/* The kernel puts extents of over 8 MiB in the same chunks. */
enum { PIECE = 9 << 20, HEAD = 64 << 10 };

static void add_piece(int file, off_t offset)
{
	if (file < 0 || posix_fallocate(file, offset, PIECE))
		fail("test-helper: cannot preallocate");
}

/*
 * Takes COUNT x PERIOD pieces in a row. The first of each PERIOD is a file keepN that starts with
 * bytes of its own, and the others are given back, so that the chunks end up nearly empty.
 */
void scatter(char **arguments)
{
	int folder = open(arguments[0], O_RDONLY), count = atoi(arguments[1]), period = atoi(arguments[2]);
	int filler = openat(folder, ".", O_TMPFILE | O_RDWR, 0600);
	static long head[HEAD / sizeof(long)];
	off_t end = 0;

	for (int number = 1; number <= count; number++) {
		char name[32];
		int file;

		snprintf(name, sizeof(name), "keep%d", number);
		file = openat(folder, name, O_CREAT | O_TRUNC | O_WRONLY, 0600);
		add_piece(file, 0);
		for (size_t i = 0; i < sizeof(head) / sizeof(*head); i++)
			head[i] = random();
		if (write(file, head, sizeof(head)) != sizeof(head) || close(file))
			fail("test-helper: cannot write %s", name);
		for (int i = 1; i < period; i++, end += PIECE)
			add_piece(filler, end);
	}
	if (close(filler) || syncfs(folder))
		fail("test-helper: cannot sync");
}
