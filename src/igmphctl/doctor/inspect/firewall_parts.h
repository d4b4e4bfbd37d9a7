/* What the readers of a firewall's rules share. */
#pragma once

#include "igmphctl/doctor/inspect/firewall.h"

/* firewall_rules.c: adds an empty chain without a hook, and returns it or NULL. */
struct chain *firewall_add_chain(struct firewall *firewall, enum chain_family family,
                                 const char *table, const char *name);

/* Appends a rule, unless it decides nothing. */
int firewall_add_rule(struct chain *chain, const struct rule *rule);

/* Adds a test. One that does not fit makes the rule uncertain. */
void firewall_add_test(struct rule *rule, struct rule_test test);

/* True for a target of iptables, beside DROP, that takes a packet off its way. */
bool firewall_target_takes_packet(const char *target);

/* firewall_nft.c: adds the chains of nftables to a firewall that has none. */
int firewall_read_nft(struct firewall *firewall, const struct links *links);

/* firewall_legacy.c: adds the chains of iptables-legacy. */
int firewall_read_legacy(struct firewall *firewall, const struct links *links);
