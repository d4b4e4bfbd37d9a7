/* A firewall's chains and rules, in one form whichever tool made them. */
#pragma once

#include "lib/linux/links.h"

#define RULE_TESTS_MAX 6

enum chain_family {
    FAMILY_IP,
    FAMILY_INET,
    FAMILY_BRIDGE,
    FAMILY_NETDEV,
    FAMILY_LEGACY, /* iptables-legacy */
};

/* The first five are in the order of netfilter's own numbers. */
enum hook {
    HOOK_PREROUTING,
    HOOK_INPUT,
    HOOK_FORWARD,
    HOOK_OUTPUT,
    HOOK_POSTROUTING,
    HOOK_INGRESS,
    HOOK_EGRESS,
    HOOK_NONE, /* the chain is only jumped to */
};

#define HOOK_BIT(hook) (1U << (hook))

/* Who writes a chain's table, and would undo or refuse a rule from anyone else. */
enum firewall_tool {
    TOOL_NONE,
    TOOL_FIREWALLD,
    TOOL_UFW,
    TOOL_OTHER,
};

enum rule_field {
    RULE_FAMILY,
    RULE_ETHERTYPE,
    RULE_PROTOCOL,
    RULE_SOURCE,
    RULE_DESTINATION,
    RULE_PORT,
    RULE_LINK, /* the index of the link that the packet came in on */
};

/* It holds if the masked field is from `low` to `high`; or, if it is negated, outside them. */
struct rule_test {
    enum rule_field field;
    uint32_t mask, low, high;
    bool is_negated;
};

enum rule_verdict {
    VERDICT_CONTINUE,
    VERDICT_ACCEPT,
    VERDICT_DROP, /* or anything else that may take the packet away */
    VERDICT_RETURN,
    VERDICT_JUMP,
    VERDICT_GOTO,
};

struct rule {
    struct rule_test tests[RULE_TESTS_MAX];
    size_t test_count;
    bool is_uncertain; /* it has further matches */
    enum rule_verdict verdict;
    struct chain *target;
};

struct chain {
    enum chain_family family;
    char table[256], name[256];
    enum hook hook;
    int *links; /* the indexes that an ingress or egress hook is on, up to a 0 */
    bool drops_by_policy;
    enum firewall_tool tool;
    struct rule *rules;
    size_t rule_count, rule_capacity;
    uint64_t judged_in; /* the search in which `outcome` was worked out */
    enum rule_verdict outcome;
};

/* Zeroed, it has no rules. */
struct firewall {
    struct chain **chains;
    size_t count, capacity;
    size_t base_count;            /* the chains with a hook, which come first */
    bool is_known;                /* reading it needs CAP_NET_ADMIN */
    bool rewrites_ttl, tests_ttl; /* in some rule of nftables */
    uint64_t searches;
};

/* Adds an empty chain without a hook, and returns it or NULL. */
struct chain *firewall_add_chain(struct firewall *firewall, enum chain_family family,
                                 const char *table, const char *name);

/* Appends a rule, unless it decides nothing. */
int firewall_add_rule(struct chain *chain, const struct rule *rule);

/* Adds a test. If the rule has no room for it, the rule becomes uncertain. */
void firewall_add_test(struct rule *rule, struct rule_test test);

/* True for a target of iptables, beside DROP, that takes a packet off its way. */
bool firewall_target_takes_packet(const char *target);

/* firewall_nft.c: adds the chains of nftables to a firewall that has none. */
int firewall_read_nft(struct firewall *firewall, const struct links *links);

/* firewall_legacy.c: adds the chains of iptables-legacy. */
int firewall_read_legacy(struct firewall *firewall, const struct links *links);
