/* Builds the chains that the readers find. */
#include "igmphctl/doctor/inspect/firewall_parts.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

struct chain *firewall_add_chain(struct firewall *firewall, enum chain_family family,
                                 const char *table, const char *name) {
    struct chain **all =
        util_grow(firewall->chains, &firewall->capacity, firewall->count + 1, sizeof(void *));
    firewall->chains = all ? all : firewall->chains;
    struct chain *chain = all ? malloc(sizeof(*chain)) : NULL;
    if (!chain)
        return NULL;
    *chain = (struct chain){family, .hook = HOOK_NONE};
    snprintf(chain->table, sizeof(chain->table), "%s", table);
    snprintf(chain->name, sizeof(chain->name), "%s", name);
    return all[firewall->count++] = chain;
}

int firewall_add_rule(struct chain *chain, const struct rule *rule) {
    if (rule->verdict == VERDICT_CONTINUE)
        return 0;
    struct rule *all =
        util_grow(chain->rules, &chain->rule_capacity, chain->rule_count + 1, sizeof(*all));
    if (!all)
        return -ENOMEM;
    chain->rules = all;
    all[chain->rule_count++] = *rule;
    return 0;
}

void firewall_add_test(struct rule *rule, struct rule_test test) {
    if (rule->test_count < RULE_TESTS_MAX)
        rule->tests[rule->test_count++] = test;
    else
        rule->is_uncertain = true;
}

bool firewall_target_takes_packet(const char *target) {
    return strcmp(target, "REJECT") == 0 || strcmp(target, "NFQUEUE") == 0;
}
