/* The values of options. */
#include "cli.h"
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

uint64_t size_value(const char *option, const char *text)
{
	uint64_t bytes;

	if (btrz_parse_size(text, &bytes))
		die(EXIT_USAGE, "%s: %s", option, btrz_last_error());
	/* To the library 0 means "the default". */
	if (!bytes)
		die(EXIT_USAGE, "%s cannot be 0", option);
	return bytes;
}

uint64_t count_value(const char *option, const char *text, uint64_t max)
{
	unsigned long long count;
	char *end;

	errno = 0;
	count = strtoull(text, &end, 10);
	if (!isdigit((unsigned char)*text) || *end || errno || count > max)
		die(EXIT_USAGE, "%s takes a number from 0 to %" PRIu64 ", not \"%s\"", option, max,
		    text);
	return count;
}

uint32_t mode_value(const char *text)
{
	uint32_t mode;

	if (btrz_parse_mode(text, &mode))
		die(EXIT_USAGE, "--mode: %s", btrz_last_error());
	return mode;
}
