/* A device's policy in words. */
#include "cli.h"
#include <string.h>

static void add(struct text *text, const char *key, const char *value)
{
	size_t used = strlen(text->s);

	snprintf(text->s + used, sizeof(text->s) - used, "%s%s%.*s", used ? " " : "", key,
		 BTRZ_TEXT_SIZE, value);
}

static void add_number(struct text *text, const char *key, uint32_t value)
{
	char digits[12];

	snprintf(digits, sizeof(digits), "%" PRIu32, value);
	add(text, key, digits);
}

struct text policy_text(const struct btrz_policy *policy, const struct btrz_preference *meant)
{
	uint32_t unsaid = meant->mode & ~(uint32_t)(BTRZ_MODE_ROLE | BTRZ_MODE_PRIORITY);
	struct text text = { "" };

	if (meant->mode & BTRZ_MODE_ROLE)
		add(&text, "role=", btrz_role_name(meant->role));
	if (meant->mode & BTRZ_MODE_PRIORITY)
		add_number(&text, "prio=", meant->priority);
	if (policy->fault_domain) {
		add_number(&text, "ft=", policy->fault_domain);
		unsaid &= ~(uint32_t)BTRZ_MODE_FT_GROUP;
	}
	if (unsaid)
		add(&text, "mode=", mode_text(unsaid).s);
	if (meant->origin == BTRZ_ORIGIN_RFC)
		add(&text, "", "(RFC role)");
	else if (meant->origin == BTRZ_ORIGIN_ALLOCATOR_HINTS)
		add(&text, "", "(allocator hint)");
	else if (meant->origin == BTRZ_ORIGIN_UNKNOWN)
		add(&text, "", "(unknown encoding: no preference)");
	return text;
}

void json_policy(const struct btrz_policy *policy, const struct btrz_preference *meant)
{
	json_open("policy", '{');
	json_string("role", btrz_role_name(meant->role));
	json_number("priority", meant->priority);
	json_string("mode", mode_text(meant->mode).s);
	json_number("fault_domain", policy->fault_domain);
	json_string("encoding", btrz_origin_name(meant->origin));
	json_close('}');
}
