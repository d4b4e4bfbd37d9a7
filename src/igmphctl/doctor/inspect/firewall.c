#include "igmphctl/doctor/inspect/firewall.h"

#include <linux/if_ether.h>
#include <linux/netfilter.h>

/* Each tool is known by a table or a chain that it always makes. */
static enum firewall_tool tool_shown_by(const struct chain *chain) {
    if (strcmp(chain->table, "firewalld") == 0 || strcmp(chain->name, "INPUT_ZONES") == 0)
        return TOOL_FIREWALLD;
    return strcmp(chain->name, "ufw-user-input") == 0 ? TOOL_UFW : TOOL_NONE;
}

static void find_tools(const struct firewall *firewall) {
    for (size_t i = 0; i < firewall->count; i++) {
        const struct chain *sign = firewall->chains[i];
        const enum firewall_tool tool = tool_shown_by(sign);
        for (size_t j = 0; tool != TOOL_NONE && j < firewall->base_count; j++)
            if (firewall->chains[j]->family == sign->family &&
                strcmp(firewall->chains[j]->table, sign->table) == 0)
                firewall->chains[j]->tool = tool;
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
    find_tools(firewall);
}

enum rule_match {
    MATCH_NEVER,
    MATCH_MAYBE,
    MATCH_ALWAYS,
};

static enum rule_match match_rule(const struct rule *rule, const struct packet_path *path) {
    const uint32_t fields[] = {[RULE_FAMILY] = NFPROTO_IPV4,           [RULE_ETHERTYPE] = ETH_P_IP,
                               [RULE_PROTOCOL] = path->protocol,       [RULE_SOURCE] = path->source,
                               [RULE_DESTINATION] = path->destination, [RULE_PORT] = path->port,
                               [RULE_LINK] = (uint32_t)path->link};
    enum rule_match match = rule->is_uncertain ? MATCH_MAYBE : MATCH_ALWAYS;
    FOR_EACH (test, rule->tests, rule->test_count) {
        const uint32_t value = fields[test->field] & test->mask;
        if (fields[test->field] == 0)
            match = MATCH_MAYBE;
        else if ((value >= test->low && value <= test->high) == test->is_negated)
            return MATCH_NEVER;
    }
    return match;
}

/* Returns VERDICT_DROP if the chain may drop, VERDICT_ACCEPT if it is sure to accept, or return. */
static enum rule_verdict judge_chain(struct chain *chain, const struct packet_path *path,
                                     uint64_t search) {
    if (chain->judged_in == search)
        return chain->outcome;
    chain->judged_in = search;
    chain->outcome = VERDICT_RETURN;
    bool may_return = false;
    FOR_EACH (rule, chain->rules, chain->rule_count) {
        const enum rule_match match = match_rule(rule, path);
        if (match == MATCH_NEVER)
            continue;
        const enum rule_verdict verdict =
            rule->target ? judge_chain(rule->target, path, search) : rule->verdict;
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

static bool is_passed(const struct chain *chain, const struct packet_path *path) {
    if (chain->hook == HOOK_INGRESS || chain->hook == HOOK_EGRESS)
        return is_on_link(chain, chain->hook == HOOK_INGRESS ? path->ingress : path->egress);
    return (chain->family == FAMILY_BRIDGE ? path->bridge_hooks : path->ip_hooks) &
           HOOK_BIT(chain->hook);
}

static void add_dropping_chain(struct dropping_chains *chains, const struct chain *chain) {
    size_t i = 0;
    while (i < chains->count && chains->all[i] != chain)
        i++;
    if (i == chains->count && i < DROPPING_CHAINS_MAX)
        chains->all[chains->count++] = chain;
}

/* firewalld sends a packet to the chain of a zone by its source, and only then by its link. */
static const char *find_source_zone(const struct firewall *firewall,
                                    const struct packet_path *path) {
    FOR_EACH (chain, firewall->chains, firewall->count)
        FOR_EACH (rule, (*chain)->rules,
                  strstr((*chain)->name, "INPUT_") ? (*chain)->rule_count : 0) {
            const char *zone = rule->target ? strstr(rule->target->name, "IN_") : NULL;
            bool names_source = false;
            FOR_EACH (test, rule->tests, rule->test_count)
                names_source |= test->field == RULE_SOURCE;
            if (zone && names_source && strncmp(zone, "IN_policy_", strlen("IN_policy_")) != 0 &&
                match_rule(rule, path) == MATCH_ALWAYS)
                return zone + strlen("IN_");
        }
    return NULL;
}

void firewall_find_dropping(struct firewall *firewall, const struct packet_path *path,
                            struct dropping_chains *chains) {
    for (size_t i = 0; i < firewall->base_count; i++) {
        struct chain *chain = firewall->chains[i];
        if (!is_passed(chain, path))
            continue;
        /* The hooks below IP see a port or a member, and not the link above it. */
        struct packet_path seen = *path;
        if (chain->family == FAMILY_BRIDGE || chain->hook >= HOOK_INGRESS)
            seen.link = chain->hook == HOOK_EGRESS ? 0 : path->ingress;
        const enum rule_verdict verdict = judge_chain(chain, &seen, ++firewall->searches);
        if (verdict != VERDICT_DROP && (verdict != VERDICT_RETURN || !chain->drops_by_policy))
            continue;
        add_dropping_chain(chains, chain);
        if (chain->tool == TOOL_FIREWALLD)
            chains->source_zone = find_source_zone(firewall, path);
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
