/*
 * Who holds a membership (RFC 1112 section 7.2). The first hold joins and the last one leaves.
 * Wherever this speaks of groups, (source, group) pairs are held and counted in the same way.
 * Only holds_reserve() can fail, which is what lets a request be all or nothing.
 */
#pragma once

#include "lib/igmp/visit.h"

/* The holds on a group and on all of its pairs. */
struct holds_sum {
    uint32_t config, runtime, client;
    bool delivers;
};

/* Counts the memberships that are delivered: `all` of them, or those with a holder that asks. */
static inline size_t holds_delivered(const struct host *host, bool all) {
    return all ? host->held : host->delivered;
}

/* Returns the holds on a pair, or with SOURCE_ANY on a group itself. NULL if there are none. */
const struct member *holds_find(const struct host *host, uint32_t source, uint32_t group);

/* Adds up the holds for an entry of the host's table. */
struct holds_sum holds_sum_up(struct host *host, const struct table_entry *entry);

/* Gives the sources that an entry is wanted from, and their number; 0 stands for any source. */
size_t holds_sources(struct host *host, const struct table_entry *entry,
                     uint32_t sources[MEMBER_SOURCES_ROOM]);

/* Makes room for `groups`. Whatever it returns, holds_add() or holds_cancel() must follow. */
int holds_reserve(struct host *host, const struct group_set *groups);

/* Gives back the room that is reserved for these groups. */
void holds_cancel(struct host *host, const struct group_set *groups);

/* Adds `times` holds to each reserved group. The caller has checked that the counts have room. */
void holds_add(struct host *host, const struct group_set *groups, enum holder holder,
               uint32_t times);

/* Releases one hold on each group that has one. Either kind of runtime hold does for the other. */
void holds_release(struct host *host, const struct group_set *groups, enum holder holder);

/* Releases every hold that a set of holders has on the groups. */
void holds_release_all(struct host *host, const struct group_set *groups, unsigned holders);

/*
 * Takes the memberships over from an earlier daemon, which is taken to have reported them. Each
 * group's client holds shrink to one that is unclaimed, until the next client hold takes its place.
 */
void holds_inherit(struct host *host);

/* Adds the memberships among `scope` that have one of `holders` to an empty set. */
int holds_collect(struct host *host, const struct group_set *scope, unsigned holders,
                  struct group_set *out);

/* Gives the low 23 bits of all memberships. Returns -E2BIG early if there are over `limit`. */
int holds_collect_macs(struct host *host, size_t limit, struct group_set *macs);
