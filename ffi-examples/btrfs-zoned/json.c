/* JSON on stdout, written as it comes. */
#include "cli.h"

static bool after_value;
static int depth;

static void quote(const char *text)
{
	putchar('"');
	while (*text) {
		uint32_t character = 0xfffd;
		size_t length = decode_utf8(text, &character);

		if (!length || is_unprintable(character))
			printf("\\u%04" PRIx32, character);
		else if (character == '"' || character == '\\')
			printf("\\%c", *text);
		else
			fwrite(text, 1, length, stdout);
		text += length ? length : 1;
	}
	putchar('"');
}

static void begin(const char *key)
{
	if (after_value)
		putchar(',');
	if (key)
		printf("\"%s\":", key);
	after_value = true;
}

void json_open(const char *key, char bracket)
{
	begin(key);
	putchar(bracket);
	after_value = false;
	depth++;
}

void json_close(char bracket)
{
	putchar(bracket);
	after_value = true;
	if (--depth == 0)
		putchar('\n');
}

void json_null(const char *key)
{
	begin(key);
	fputs("null", stdout);
}

void json_string(const char *key, const char *value)
{
	if (!value) {
		json_null(key);
		return;
	}
	begin(key);
	quote(value);
}

void json_number(const char *key, uint64_t value)
{
	begin(key);
	printf("%" PRIu64, value);
}

void json_bool(const char *key, bool value)
{
	begin(key);
	fputs(value ? "true" : "false", stdout);
}

void json_chunk(const struct btrz_chunk *chunk)
{
	json_number("logical", chunk->logical);
	json_number("length", chunk->length);
	json_string("kind", btrz_kind_name(chunk->kind));
	json_string("profile", btrz_profile_name(chunk->profile));
	json_open("stripes", '[');
	for (uint32_t i = 0; i < chunk->stripe_count; i++) {
		json_open(NULL, '{');
		json_number("devid", chunk->stripes[i].devid);
		json_number("physical", chunk->stripes[i].physical);
		json_close('}');
	}
	json_close(']');
	json_number("stripe_length", chunk->stripe_length);
}
