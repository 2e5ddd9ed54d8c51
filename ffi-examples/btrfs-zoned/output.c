/* Text for people: errors, untrusted strings, sizes and progress. */
#define _GNU_SOURCE
#include "cli.h"
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

/* Shorter scans are over before anyone could read of them. */
#define PROGRESS_THRESHOLD (UINT64_C(16) << 20)

static int shown_percent = -1;

int complain(int status, const char *format, ...)
{
	va_list arguments;
	char *line;

	va_start(arguments, format);
	if (vasprintf(&line, format, arguments) < 0)
		line = NULL;
	va_end(arguments);
	fflush(stdout);
	clear_progress();
	fputs("btrfs-zoned: ", stderr);
	print_text(stderr, line ? line : "out of memory");
	fputc('\n', stderr);
	free(line);
	return status;
}

void must(int status)
{
	if (status < 0)
		die(EXIT_FAILED, "%s", btrz_last_error());
}

void *must_have(void *allocated)
{
	if (!allocated)
		die(EXIT_FAILED, "out of memory");
	return allocated;
}

size_t decode_utf8(const char *text, uint32_t *character)
{
	static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;
	size_t length = *bytes < 0x80 ? 1 : *bytes < 0xe0 ? 2 : *bytes < 0xf0 ? 3 : 4;
	uint32_t value = length == 1 ? *bytes : *bytes & (0x7fu >> length);

	if ((*bytes & 0xc0) == 0x80 || *bytes > 0xf4)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		value = value << 6 | (bytes[i] & 0x3f);
	}
	if (value < smallest[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
		return 0;
	*character = value;
	return length;
}

bool is_unprintable(uint32_t character)
{
	bool control = character < 0x20 || (character >= 0x7f && character <= 0x9f);
	bool breaks_or_reorders = (character >= 0x2028 && character <= 0x202e) ||
				  (character >= 0x2066 && character <= 0x2069);

	return control || breaks_or_reorders;
}

void print_text(FILE *stream, const char *text)
{
	while (*text) {
		uint32_t character;
		size_t length = decode_utf8(text, &character);

		if (length && !is_unprintable(character)) {
			fwrite(text, 1, length, stream);
			text += length;
		} else {
			fprintf(stream, "\\x%02x", (unsigned char)*text++);
		}
	}
}

struct text size_text(uint64_t bytes)
{
	struct text text;

	must(btrz_format_size(bytes, text.s, sizeof(text.s)));
	return text;
}

struct text mode_text(uint32_t mode)
{
	struct text text;

	must(btrz_format_mode(mode, text.s, sizeof(text.s)));
	return text;
}

struct text uuid_text(const uint8_t *uuid)
{
	struct text text;
	char *end = text.s;

	for (int i = 0; i < 16; i++)
		end += sprintf(end, "%s%02x", i >= 4 && i <= 10 && i % 2 == 0 ? "-" : "", uuid[i]);
	return text;
}

struct text count_text(uint64_t count, const char *noun)
{
	struct text text;

	snprintf(text.s, sizeof(text.s), "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
	return text;
}

int show_progress(void *context, uint64_t done, uint64_t total)
{
	(void)context;
	if (done == total) {
		clear_progress();
	} else if (done >= PROGRESS_THRESHOLD && isatty(STDERR_FILENO)) {
		int percent = (int)(done * 100 / total);

		if (percent != shown_percent)
			fprintf(stderr, "\rScanning %s of a zone: %d%%", size_text(total).s, percent);
		shown_percent = percent;
	}
	return 0;
}

void clear_progress(void)
{
	if (shown_percent >= 0)
		fprintf(stderr, "\r%50s\r", "");
	shown_percent = -1;
}
