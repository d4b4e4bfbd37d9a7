/*
 * The rules of nftables and of iptables-legacy, as far as they tell whether a packet can be
 * dropped. They are only ever read. A match that is not understood may hold or not, so a chain is
 * cleared only if it certainly lets the packet pass.
 */
#pragma once

#include "lib/linux/links.h"

#define RULE_TESTS_MAX 6
#define DROPPERS_MAX 8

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
enum manager {
    MANAGER_NONE,
    MANAGER_FIREWALLD,
    MANAGER_UFW,
    MANAGER_OTHER,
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

enum verdict {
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
    enum verdict verdict;
    struct chain *target;
};

struct chain {
    enum chain_family family;
    char table[256], name[256];
    enum hook hook;
    int *links; /* the indexes that an ingress or egress hook is on, up to a 0 */
    bool drops_by_policy;
    enum manager manager;
    struct rule *rules;
    size_t rule_count, rule_capacity;
    uint64_t judged_in; /* the search in which `outcome` was worked out */
    enum verdict outcome;
};

/* Zeroed, it has no rules. */
struct firewall {
    struct chain **chains;
    size_t count, capacity;
    size_t base_count; /* the chains with a hook, which come first */
    bool is_known;     /* reading it needs CAP_NET_ADMIN */
    bool rewrites_ttl; /* in some rule of nftables */
    uint64_t searches;
};

/* A packet, and a stretch of its way through this host. What is not known is 0. */
struct passage {
    uint32_t source, destination;
    uint8_t protocol;
    uint16_t port;
    int link;                        /* that the hooks of IP see it come in on */
    int ingress, egress;             /* the links whose own hooks it passes */
    unsigned ip_hooks, bridge_hooks; /* of HOOK_BIT() */
};

/* The base chains that may drop a packet. They belong to the firewall. */
struct droppers {
    const struct chain *all[DROPPERS_MAX];
    size_t count;
};

/* Reads the rules into a zeroed firewall. If that fails, it is not known. */
void firewall_read(struct firewall *firewall, const struct links *links);

/* Adds the chains that may drop the packet on this stretch. */
void firewall_find_droppers(struct firewall *firewall, const struct passage *passage,
                            struct droppers *droppers);

/* Returns a family as nft(8) spells it. */
const char *firewall_family_name(enum chain_family family);

/* Frees the contents. */
void firewall_clear(struct firewall *firewall);
