#include "igmphctl/doctor/inspect/firewall.h"

#include <linux/if_ether.h>
#include <linux/netfilter.h>

/* Each manager is known by a table or a chain that it always makes. */
static enum manager manager_shown_by(const struct chain *chain) {
    if (strcmp(chain->table, "firewalld") == 0 || strcmp(chain->name, "INPUT_ZONES") == 0)
        return MANAGER_FIREWALLD;
    return strcmp(chain->name, "ufw-user-input") == 0 ? MANAGER_UFW : MANAGER_NONE;
}

static void find_managers(const struct firewall *firewall) {
    for (size_t i = 0; i < firewall->count; i++) {
        const struct chain *sign = firewall->chains[i];
        const enum manager manager = manager_shown_by(sign);
        for (size_t j = 0; manager != MANAGER_NONE && j < firewall->base_count; j++)
            if (firewall->chains[j]->family == sign->family &&
                strcmp(firewall->chains[j]->table, sign->table) == 0)
                firewall->chains[j]->manager = manager;
    }
}

void firewall_read(struct firewall *firewall, const struct links *links) {
    if (firewall_read_nft(firewall, links) < 0 || firewall_read_legacy(firewall, links) < 0) {
        firewall_clear(firewall);
        return;
    }
    firewall->is_known = true;
    for (size_t i = 0; i < firewall->count; i++) {
        struct chain *chain = firewall->chains[i];
        if (chain->hook == HOOK_NONE)
            continue;
        firewall->chains[i] = firewall->chains[firewall->base_count];
        firewall->chains[firewall->base_count++] = chain;
    }
    find_managers(firewall);
}

enum match {
    MATCH_NEVER,
    MATCH_MAYBE,
    MATCH_ALWAYS,
};

static enum match match_rule(const struct rule *rule, const struct passage *passage) {
    const uint32_t fields[] = {[RULE_FAMILY] = NFPROTO_IPV4,
                               [RULE_ETHERTYPE] = ETH_P_IP,
                               [RULE_PROTOCOL] = passage->protocol,
                               [RULE_SOURCE] = passage->source,
                               [RULE_DESTINATION] = passage->destination,
                               [RULE_PORT] = passage->port,
                               [RULE_LINK] = (uint32_t)passage->link};
    enum match match = rule->is_uncertain ? MATCH_MAYBE : MATCH_ALWAYS;
    for (const struct rule_test *test = rule->tests; test < rule->tests + rule->test_count;
         test++) {
        const uint32_t value = fields[test->field] & test->mask;
        if (fields[test->field] == 0)
            match = MATCH_MAYBE;
        else if ((value >= test->low && value <= test->high) == test->is_negated)
            return MATCH_NEVER;
    }
    return match;
}

/* Returns VERDICT_DROP if the chain may drop, VERDICT_ACCEPT if it is sure to accept, or return. */
static enum verdict judge_chain(struct chain *chain, const struct passage *passage,
                                uint64_t search) {
    if (chain->judged_in == search)
        return chain->outcome;
    chain->judged_in = search;
    chain->outcome = VERDICT_RETURN;
    bool may_return = false;
    for (size_t i = 0; i < chain->rule_count; i++) {
        const struct rule *rule = &chain->rules[i];
        const enum match match = match_rule(rule, passage);
        if (match == MATCH_NEVER)
            continue;
        const enum verdict verdict =
            rule->target ? judge_chain(rule->target, passage, search) : rule->verdict;
        const bool returns = verdict == VERDICT_RETURN && rule->verdict != VERDICT_JUMP;
        may_return |= returns;
        if (verdict == VERDICT_DROP)
            return chain->outcome = VERDICT_DROP;
        if (match == MATCH_ALWAYS && (returns || verdict == VERDICT_ACCEPT))
            return chain->outcome = may_return ? VERDICT_RETURN : VERDICT_ACCEPT;
    }
    return chain->outcome;
}

static bool is_on_link(const struct chain *chain, int index) {
    const int *link = chain->links;
    while (link && *link != 0 && *link != index)
        link++;
    return link && *link != 0;
}

static bool is_passed(const struct chain *chain, const struct passage *passage) {
    if (chain->hook == HOOK_INGRESS || chain->hook == HOOK_EGRESS)
        return is_on_link(chain, chain->hook == HOOK_INGRESS ? passage->ingress : passage->egress);
    return (chain->family == FAMILY_BRIDGE ? passage->bridge_hooks : passage->ip_hooks) &
           HOOK_BIT(chain->hook);
}

static void add_dropper(struct droppers *droppers, const struct chain *chain) {
    size_t i = 0;
    while (i < droppers->count && droppers->all[i] != chain)
        i++;
    if (i == droppers->count && i < DROPPERS_MAX)
        droppers->all[droppers->count++] = chain;
}

void firewall_find_droppers(struct firewall *firewall, const struct passage *passage,
                            struct droppers *droppers) {
    for (size_t i = 0; i < firewall->base_count; i++) {
        struct chain *chain = firewall->chains[i];
        if (!is_passed(chain, passage))
            continue;
        /* The hooks below IP see a port or a member, and not the link above it. */
        struct passage seen = *passage;
        if (chain->family == FAMILY_BRIDGE || chain->hook >= HOOK_INGRESS)
            seen.link = chain->hook == HOOK_EGRESS ? 0 : passage->ingress;
        const enum verdict verdict = judge_chain(chain, &seen, ++firewall->searches);
        if (verdict == VERDICT_DROP || (verdict == VERDICT_RETURN && chain->drops_by_policy))
            add_dropper(droppers, chain);
    }
}

const char *firewall_family_name(enum chain_family family) {
    static const char *const names[] = {[FAMILY_IP] = "ip",
                                        [FAMILY_INET] = "inet",
                                        [FAMILY_BRIDGE] = "bridge",
                                        [FAMILY_NETDEV] = "netdev",
                                        [FAMILY_LEGACY] = "iptables-legacy"};
    return names[family];
}

void firewall_clear(struct firewall *firewall) {
    for (size_t i = 0; i < firewall->count; i++) {
        free(firewall->chains[i]->links);
        free(firewall->chains[i]->rules);
        free(firewall->chains[i]);
    }
    free(firewall->chains);
    *firewall = (struct firewall){0};
}
