/*
 * The nftables table that diverts the kernel's own IGMP:
 *
 *     table ip NAME { flags owner; set links { type iface_index; }
 *         chain output { ip protocol igmp oif @links REPORT_OR_LEAVE log group N drop } }
 *
 * It belongs to the netlink socket that made it, and vanishes when that is closed.
 */
#pragma once

#include "base/util.h"

struct nl_sock;

/* Makes the table, with no links in the set. */
int ruleset_create(struct nl_sock *owner, uint16_t log_group);

/* Adds a link to the set, or removes it. */
int ruleset_set_link(struct nl_sock *owner, uint16_t log_group, int index, bool diverted);
