/* What the subcommands of btrfs-zoned share. */
#ifndef CLI_H
#define CLI_H

#include <btrfs_zoned.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>

enum { EXIT_FAILED = 1, EXIT_USAGE = 2, EXIT_FINDINGS = 3 };

struct command {
	/* One or two words. */
	const char *name;
	const char *arguments;
	const char *summary;
	const char *help;
	/* argv[0] is the last word of the name. */
	int (*run)(int argc, char **argv);
};

extern const struct command image_create_command, report_command, super_show_command,
	super_history_command, super_recover_command, plan_command, audit_command;

/* main.c */

/* As getopt_long, but it deals with --help and with mistakes itself. */
int next_option(int argc, char **argv, const struct option *options);
/* The one argument after the options. */
const char *only_argument(int argc, char **argv, const char *name);
#define HELP_OPTION { "help", no_argument, NULL, 'h' }
#define JSON_OPTION { "json", no_argument, NULL, 'j' }
#define END_OPTIONS { NULL, 0, NULL, 0 }

/* values.c: each exits if the text is no such value. */

uint64_t size_value(const char *option, const char *text);
uint64_t count_value(const char *option, const char *text, uint64_t max);
uint32_t mode_value(const char *text);

/* output.c */

/* Prints one line on stderr and returns `status`. */
int complain(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));
#define die(...) exit(complain(__VA_ARGS__))
/* Exits with the library's message if a call failed. */
void must(int status);
void *must_have(void *allocated);

/* Prints untrusted text, with whatever a terminal would act on escaped. */
void print_text(FILE *stream, const char *text);
/* The length of the UTF-8 character at `text`, or 0 if there is none. */
size_t decode_utf8(const char *text, uint32_t *character);
bool is_unprintable(uint32_t character);

/* Returned by value, so that several can stand in one printf. */
struct text {
	char s[2 * BTRZ_TEXT_SIZE];
};
struct text size_text(uint64_t bytes);
struct text mode_text(uint32_t mode);
struct text uuid_text(const uint8_t *uuid);
/* Such as "1 chunk" and "2 chunks". */
struct text count_text(uint64_t count, const char *noun);

/* A btrz_progress_fn that shows long scans on a terminal. */
int show_progress(void *context, uint64_t done, uint64_t total);
void clear_progress(void);

/* json.c: the key is NULL in an array and at the top. */

void json_open(const char *key, char bracket);
void json_close(char bracket);
void json_string(const char *key, const char *value);
void json_number(const char *key, uint64_t value);
void json_bool(const char *key, bool value);
void json_null(const char *key);
/* The members that every printed chunk has. */
void json_chunk(const struct btrz_chunk *chunk);

/* policy.c */

/* In the form of device options, such as "role=metadata ft=1"; empty if there is no policy. */
struct text policy_text(const struct btrz_policy *policy, const struct btrz_preference *meant);
void json_policy(const struct btrz_policy *policy, const struct btrz_preference *meant);

/* members.c */

/* One DEVICE[:OPTIONS] argument. */
struct member {
	char *name;
	/* NULL if none were given. */
	const char *options;
	/* NULL for a device that is only a size. */
	struct btrz_device *device;
	uint64_t size;
	/* 0 until it is known. */
	uint64_t devid;
};

struct members {
	struct member *list;
	size_t count;
	/* The filesystem on those that hold btrfs, with their options applied; NULL if none does. */
	struct btrz_volume *volume;
};

/* With `allow_new`, a DEVICE may be a size, or a device without btrfs. */
struct members open_members(int count, char **arguments, bool allow_new);
void close_members(struct members *members);
/* "(missing)" if no argument is that device. */
const char *member_name(const struct members *members, uint64_t devid);

#endif
