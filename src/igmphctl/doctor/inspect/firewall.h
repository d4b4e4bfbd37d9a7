/*
 * The rules of nftables and of iptables-legacy, as far as they tell whether a packet can be
 * dropped. They are only ever read. A match that is not understood may hold or not, so a chain is
 * cleared only if it certainly lets the packet pass.
 */
#pragma once

#include "igmphctl/doctor/inspect/firewall_rules.h"

#define DROPPING_CHAINS_MAX 8

/* A packet, and a segment of its way through this host. What is not known is 0. */
struct packet_path {
    uint32_t source, destination;
    uint8_t protocol;
    uint16_t port;
    int link;                        /* that the hooks of IP see it come in on */
    int ingress, egress;             /* the links whose own hooks it passes */
    unsigned ip_hooks, bridge_hooks; /* of HOOK_BIT() */
};

/* The base chains that may drop a packet. They belong to the firewall. */
struct dropping_chains {
    const struct chain *all[DROPPING_CHAINS_MAX];
    size_t count;
    const char *source_zone; /* of firewalld, if it takes the packet for its sender; or NULL */
};

/* Reads the rules into a zeroed firewall. If that fails, it is not known. */
void firewall_read(struct firewall *firewall, const struct links *links);

/* Adds the chains that may drop the packet on this segment. */
void firewall_find_dropping(struct firewall *firewall, const struct packet_path *path,
                            struct dropping_chains *chains);

/* Returns a family as nft(8) spells it. */
const char *firewall_family_name(enum chain_family family);

/* Frees the contents. */
void firewall_clear(struct firewall *firewall);
