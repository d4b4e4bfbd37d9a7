/*
 * The nftables table that diverts the kernel's own IGMP:
 *
 *     table ip NAME {
 *         flags owner
 *         set diverted { type iface_index }
 *         set alive { type inet_proto; timeout 30s }
 *         chain heartbeat { igmp mark MARK update @alive { igmp } drop }
 *         chain output {
 *             igmp FROM A SOCKET accept
 *             igmp @alive oif | FLAG @diverted log group N drop
 *         }
 *     }
 *
 * A marked packet renews `alive`, so the diversion cannot outlast a dead daemon. A transaction
 * would do that too, but each one makes a running `nft list ruleset` start all over again.
 *
 * The table belongs to the netlink socket that made it, and vanishes when that is closed.
 *
 * An administrator who saves `nft list ruleset` saves this table too, and one error in that file
 * would leave the host with no firewall at all. Two things keep it loading:
 * - The set holds each link's index with a flag added. nft would print a plain index as a name,
 *   and refuse that name while the link does not exist.
 * - NAME ends in a space, which nft prints but does not read back. So the saved copy is another
 *   table, which vanishes when nft exits. Naming ours would fail, since only its owner may.
 */
#pragma once

#include "lib/base/util.h"

struct nl_sock;

typedef int ruleset_link_handler(void *context, int index);

/* Returns the mark of a heartbeat. */
static inline uint32_t ruleset_heartbeat_mark(uint16_t log_group) {
    return 0x69670000U | log_group;
}

/* Makes the table, or rewrites ours, so that it diverts exactly `links` for the next 30 s. */
int ruleset_write(struct nl_sock *owner, uint16_t log_group, const int *links, size_t count);

/* Adds a link to a table that ruleset_write() has made. */
int ruleset_add_link(struct nl_sock *owner, uint16_t log_group, int index);

/* Returns the log group of the table that this socket owns, or 0 if it has none. */
uint16_t ruleset_find_own(struct nl_sock *owner);

/* Names the links that the table diverts. Returns true if it has the set of version 0.2. */
bool ruleset_list_links(struct nl_sock *owner, uint16_t log_group, ruleset_link_handler *handler,
                        void *context);

/* Removes that set, once ruleset_write() has replaced the rule that used it. */
void ruleset_delete_old_set(struct nl_sock *owner, uint16_t log_group);

/* Removes the table. */
int ruleset_delete(struct nl_sock *owner, uint16_t log_group);
