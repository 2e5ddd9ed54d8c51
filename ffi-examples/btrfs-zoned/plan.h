/* What plan.c works out and plan_output.c prints. */
#ifndef PLAN_H
#define PLAN_H

#include "cli.h"

#define COUNT_ALL UINT64_MAX

/* One --alloc, and what came of it. */
struct request {
	uint32_t kind, profile;
	uint64_t wanted;
	uint64_t chunks, bytes, spilled, shared;
	/* Why it got no more, or NULL if it got all that it wanted. */
	char *shortage;
};

struct plan {
	struct members members;
	struct btrz_allocator *allocator;
	uint64_t zone_size;
	struct request *requests;
	/* Those after a count that did not fit are dropped. */
	size_t request_count;
};

void print_plan(const struct plan *plan);
/* The members that follow "chunks". */
void json_plan(const struct plan *plan);

#endif
