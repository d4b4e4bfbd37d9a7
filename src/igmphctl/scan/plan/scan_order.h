/*
 * The order in which a scan takes its groups. Channels lie side by side, and a join takes a while
 * to show what it brings. So the range is swept in lanes, each of every 16th group and each some
 * way behind the one before. A block of channels is then met by one join, and not by dozens at
 * once.
 */
#pragma once

#include "lib/groups/group_set.h"

#define SCAN_LANES 16U

/* A group or a pair to be joined. */
struct scan_target {
    uint32_t group, source;
    uint64_t index; /* in its set */
};

/* Zeroed, it is at the end of an empty set. */
struct scan_order {
    const struct group_set *groups;
    uint64_t *ends; /* for each range, the index after its last group */
    uint64_t size, taken;
    uint64_t lag;  /* between two lanes, in groups of one lane */
    uint64_t step; /* of all lanes in turn, also those that are outside the set */
};

/* Starts anew on a set, which must outlast it. */
int scan_order_start(struct scan_order *order, const struct group_set *groups, uint64_t lag);

/* Gives the next target without taking it. Returns false at the end. */
bool scan_order_peek(struct scan_order *order, struct scan_target *target);

/* Takes the target that was given last. */
static inline void scan_order_take(struct scan_order *order) {
    order->step++;
    order->taken++;
}

/* Returns an index below which all have been taken. */
uint64_t scan_order_passed(const struct scan_order *order);

/* Adds the groups of `groups` that have an index from `first` to before `end` to `out`. */
int scan_order_slice(struct group_set *out, const struct group_set *groups, uint64_t first,
                     uint64_t end);

/* Frees the contents. */
void scan_order_clear(struct scan_order *order);
