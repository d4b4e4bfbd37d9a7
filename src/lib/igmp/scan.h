/*
 * Reads the memberships that a host has of a set, a few at a time. The work follows the smaller of
 * the set and the host, so a wide range costs nothing where nothing is held.
 */
#pragma once

#include "lib/igmp/host_parts.h"

struct membership {
    const struct member *holds;
    uint32_t source, group; /* SOURCE_ANY for the holds on the group itself */
};

typedef void scan_reader(struct membership found, void *context);

/* Groups come first. If the set has no sources, the pairs then come in the order of their groups.
 */
struct scan {
    const struct group_set *set; /* may be GROUP_SET_ALL */
    bool with_pairs;             /* a group without a source stands for all of its pairs too */
    uint64_t cost;               /* the entries and ranges that have been looked at */

    /* Where it stands. Zeroed, that is at the start. */
    enum {
        SCAN_GROUPS,
        SCAN_PAIRS_BY_RANGE,
        SCAN_ALL_PAIRS,
        SCAN_DONE
    } part;
    size_t index;
    uint64_t key; /* the lowest that has not been read, if the scan stopped inside a range */
};

/* Reads at most `size` more memberships. Returns false, and reads none, once the scan has ended. */
bool scan_some(struct scan *scan, struct host *host, uint32_t size, scan_reader *reader,
               void *context);
