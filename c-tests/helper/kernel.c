/* What the library's table says of a kernel: by default, of the running one. */
#include "helper.h"

static const char *const words[] = {
	[BTRZ_PRESENCE_NO] = "no", [BTRZ_PRESENCE_MAY] = "may", [BTRZ_PRESENCE_YES] = "yes"
};

void kernel_has(char **arguments)
{
	uint32_t presence;

	must(btrz_kernel_has(arguments[1], arguments[0], &presence));
	puts(words[presence]);
}

static void print_behaviour(void *context, const struct btrz_behaviour *behaviour)
{
	(void)context;
	printf("%s\t%s\t%s\n", behaviour->name, words[behaviour->presence], behaviour->evidence);
}

void kernel_behaviours(char **arguments)
{
	must(btrz_kernel_behaviours(arguments[0], print_behaviour, NULL));
}
