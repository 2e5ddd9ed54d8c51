/* test-helper: what the shell tests need from the library or the kernel that no tool offers. */
#ifndef HELPER_H
#define HELPER_H

#define _GNU_SOURCE
#include <btrfs_zoned.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define fail(...) (fprintf(stderr, __VA_ARGS__), fputc('\n', stderr), exit(1))
void must(int status);
struct btrz_device *open_device(const char *path, uint32_t flags);

/* Each takes the arguments after its name, which end with NULL. */
void kernel_has(char **arguments);
void kernel_behaviours(char **arguments);
void follow_kernel(char **arguments);
void relabel(char **arguments);
void flip_bit(char **arguments);
void miscount(char **arguments);
void mend(char **arguments);
void will_mount(char **arguments);
void set_policy(char **arguments);
void append_blank(char **arguments);
void fail_zone(char **arguments);
void scatter(char **arguments);
void fill(char **arguments);
void fill_metadata(char **arguments);
void stream(char **arguments);
void age(char **arguments);
void sum_files(char **arguments);
void churn(char **arguments);
void verify_churn(char **arguments);
void policy_call(char **arguments);
void dump_volume(char **arguments);
void print_pointers(char **arguments);
void predict(char **arguments);

#endif
