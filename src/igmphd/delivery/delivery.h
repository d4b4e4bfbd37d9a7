/* The kernel memberships of one link, which make the IP layer accept a group's datagrams. */
#pragma once

#include "igmphd/delivery/delivery_sockets.h"
#include "lib/groups/table.h"

struct delivery {
    struct delivery_sockets sockets;
    struct table table; /* wide, by group and source: what is wanted, held, or just released */
    uint64_t *held;     /* keys, in the order of joining */
    size_t held_count, held_capacity, held_pairs;
    size_t missing, surplus; /* wanted but not held; held but not wanted */
    uint32_t counts;         /* of sockets, made so far */
    uint64_t start_ms;
    uint32_t repeat_ms; /* the longest that the kernel waits before it repeats a leave */
    struct table suspected_foreign_joins; /* see suspected_joins.h */

    /* While a link is down, Linux keeps its groups' sources aside, and later puts them back over
     * any change that was made meanwhile. So nothing is changed until the link is up again. */
    bool frozen;
    bool inherited;  /* an earlier daemon delivered on this link, and has not been replaced yet */
    bool flush_owed; /* the kernel may have leaves to repeat that we know nothing of */
    bool audit_owed, auditing; /* see delivery_audit.h */
};

/* Sets up a delivery with nothing wanted. */
void delivery_init(struct delivery *delivery, struct delivery_pool *pool, int index,
                   uint64_t now_ms);

/* Drops every membership at once and frees the contents. */
void delivery_clear(struct delivery *delivery);

/* True if nothing is wanted or held, and the kernel has nothing more to say of what was. */
static inline bool delivery_is_over(const struct delivery *delivery) {
    return delivery->table.count == 0 && delivery->suspected_foreign_joins.count == 0 &&
           !delivery->inherited && !delivery->flush_owed;
}

/* Says that of the groups in `scope`, exactly those in `wanted` are to be delivered. */
int delivery_want(struct delivery *delivery, const struct group_set *scope,
                  const struct group_set *wanted);

/* Notes that an earlier daemon's sockets have been closed. */
void delivery_disinherit(struct delivery *delivery, uint64_t now_ms);

/* Notes that the link of a frozen delivery is up again. */
void delivery_thaw(struct delivery *delivery, uint64_t now_ms);

/* Makes a few of the joins and leaves that are outstanding. An error is from a failed join. */
int delivery_step(struct delivery *delivery, bool may_leave, uint64_t now_ms);

/* Returns when delivery_step() next has work, which may be in the past, or NEVER_MS. */
uint64_t delivery_deadline_ms(const struct delivery *delivery, bool may_leave);

/* Counts our sockets, and an earlier daemon's, that hold a pair or, for SOURCE_EVERY, the group. */
unsigned delivery_sockets_holding(struct delivery *delivery, uint32_t group, uint32_t source);
