/* A steady writer, for which any error is a failure. Files are preallocated. */
#include "helper.h"
#include <errno.h>
#include <fcntl.h>
#include <time.h>
#include <unistd.h>

/* FOLDER PREFIX MIB FILE_MIB MIB_PER_SECOND */
void stream(char **arguments)
{
	long total = atol(arguments[2]), each = atol(arguments[3]);
	long long nanoseconds = 1000000000LL * each / atol(arguments[4]);
	struct timespec pause = { nanoseconds / 1000000000, nanoseconds % 1000000000 };
	char path[4096];

	for (long done = 0; done + each <= total; done += each) {
		int file;

		snprintf(path, sizeof(path), "%s/%s%ld", arguments[0], arguments[1], done / each);
		file = open(path, O_CREAT | O_EXCL | O_WRONLY, 0600);
		if (file < 0 || fallocate(file, 0, 0, (off_t)each << 20) || close(file))
			fail("test-helper: after %ld of %ld MiB: %s", done, total, strerror(errno));
		nanosleep(&pause, NULL);
	}
}
