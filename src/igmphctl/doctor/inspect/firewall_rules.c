
#include "igmphctl/doctor/inspect/firewall_rules.h"

struct chain *firewall_add_chain(struct firewall *firewall, enum chain_family family,
                                 const char *table, const char *name) {
    struct chain *chain =
        ARRAY_RESERVE(firewall->chains, firewall->capacity, firewall->count + 1) < 0
            ? NULL
            : malloc(sizeof(*chain));
    if (!chain)
        return NULL;
    *chain = (struct chain){family, .hook = HOOK_NONE};
    snprintf(chain->table, sizeof(chain->table), "%s", table);
    snprintf(chain->name, sizeof(chain->name), "%s", name);
    return firewall->chains[firewall->count++] = chain;
}

int firewall_add_rule(struct chain *chain, const struct rule *rule) {
    if (rule->verdict == VERDICT_CONTINUE)
        return 0;
    return ARRAY_APPEND(chain->rules, chain->rule_count, chain->rule_capacity, *rule);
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
