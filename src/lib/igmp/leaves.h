/*
 * The leaves that wait to be sent, which in version 3 are all records that only end something. A
 * late report cuts a stream and a late leave does not, so leaves go only when no report is due.
 */
#pragma once

#include "lib/igmp/host_parts.h"

/* Has an entry wait behind all reports. */
void leaves_defer(struct host *host, struct table_entry *entry);

/* True if an entry may be waiting, and may be sent. */
static inline bool leaves_are_due(const struct host *host) {
    return host->leaves_last != 0 && !host->pauses_leaves && table_earliest(&host->table) != IDLE;
}

/* Visits the entries that wait, until the visitor stops. It must give the others a new deadline. */
void leaves_visit(struct host *host, table_visitor *visitor, void *context);

/* Counts the ended memberships that are kept for their leaves. No room may be reserved. */
static inline size_t leaves_count(const struct host *host) {
    return MAX(host->table.count - host->members, host->pairs.count - host->held_pairs);
}

/* Gives up the leaves of about `count` memberships. Returns false if none waits any more. */
bool leaves_drop(struct host *host, size_t count);
