/* What is kept for one group on one interface, beside its timer. A pair uses only the holds. */
#pragma once

#include "lib/groups/table.h"

/* The kinds of hold. */
enum holder {
    HOLDER_CONFIG,
    HOLDER_CONFIG_DELIVER, /* comes on top of that one, and the two count as one hold */
    HOLDER_RUNTIME,
    HOLDER_RUNTIME_DELIVER,
    HOLDER_CLIENT,
    HOLDER_CLIENT_DELIVER,
    HOLDER_UNCLAIMED, /* a client's from before a restart, until a client hold takes its place */
    HOLDER_UNCLAIMED_DELIVER,
    HOLDER_COUNT,
};

/* Sets of holders have a bit for each. */
#define HOLDERS_OF(holder) (1U << (holder))
#define HOLDERS_RUNTIME (HOLDERS_OF(HOLDER_RUNTIME) | HOLDERS_OF(HOLDER_RUNTIME_DELIVER))
#define HOLDERS_UNCLAIMED (HOLDERS_OF(HOLDER_UNCLAIMED) | HOLDERS_OF(HOLDER_UNCLAIMED_DELIVER))
#define HOLDERS_DELIVERING                                                                         \
    (HOLDERS_OF(HOLDER_CONFIG_DELIVER) | HOLDERS_OF(HOLDER_RUNTIME_DELIVER) |                      \
     HOLDERS_OF(HOLDER_CLIENT_DELIVER) | HOLDERS_OF(HOLDER_UNCLAIMED_DELIVER))
#define HOLDERS_ALL (HOLDERS_OF(HOLDER_COUNT) - 1)

/* Returns the set of holders whose holds end when `holder` gets one. */
static inline unsigned holders_replaced_by(enum holder holder) {
    return holder == HOLDER_CLIENT           ? HOLDERS_OF(HOLDER_UNCLAIMED)
           : holder == HOLDER_CLIENT_DELIVER ? HOLDERS_OF(HOLDER_UNCLAIMED_DELIVER)
                                             : 0;
}

enum reporter {
    REPORTER_NOBODY,
    REPORTER_US,
    REPORTER_NEIGHBOUR,
};

#define MEMBERSHIPS_CEILING (1U << 24) /* the highest MaxMemberships= */
#define MEMBER_RUNTIME_HOLDS_MAX 65535U
#define MEMBER_SOURCES_ROOM 2048U /* a reload adds its sources before it releases the old ones */
#define MEMBER_CLIENT_HOLDS_MAX 1023U

/*
 * Joined, it is Idle if its entry is never due, and Delaying if it is.
 * Otherwise it is a Non-Member, which is kept while it owes a leave (then it is due) or is
 * reserved.
 */
struct member {
    union {
        uint32_t neighbour;    /* the address of the neighbour that reported last */
        uint32_t mode_repeats; /* in version 3: reports that have yet to give its filter mode */
    };
    uint16_t runtime, runtime_deliver;
    unsigned client : 10;
    unsigned client_deliver : 10;
    unsigned unclaimed : 1;
    unsigned unclaimed_deliver : 1;
    unsigned config : 1;
    unsigned config_deliver : 1;
    unsigned reserved : 1;    /* a join that is under way will add a hold */
    unsigned unannounced : 1; /* the report that the join calls for has not left yet */
    unsigned owes_leave : 1;  /* the flag of RFC 2236 section 6: routers last heard it from us */
    unsigned sourced : 1;     /* some of its sources are held */
    unsigned has_pairs : 1;   /* it has, or had, entries in the table of pairs */
    unsigned reporter : 2;    /* enum reporter */
};

_Static_assert(sizeof(struct member) <= TABLE_VALUE_SIZE, "a member must fit in a table entry");

/* Counts the holds made by `igmphctl join`. */
static inline uint32_t member_runtime_holds(const struct member *member) {
    return (uint32_t)member->runtime + member->runtime_deliver;
}

/* Counts the holds that last as long as a connection. */
static inline uint32_t member_client_holds(const struct member *member) {
    return (uint32_t)(member->client + member->client_deliver + member->unclaimed +
                      member->unclaimed_deliver);
}

/* True if the configuration holds it. */
static inline bool member_is_configured(const struct member *member) {
    return member->config || member->config_deliver;
}

/* Counts all holds. */
static inline uint32_t member_holds(const struct member *member) {
    return member_runtime_holds(member) + member_client_holds(member) +
           member_is_configured(member);
}

/* True if the group is wanted, from any source or from some. */
static inline bool member_is_joined(const struct member *member) {
    return member->sourced || member_holds(member) > 0;
}

/* True if a holder asks for delivery to ordinary sockets. */
static inline bool member_delivers(const struct member *member) {
    return member->config_deliver || member->runtime_deliver > 0 || member->client_deliver > 0 ||
           member->unclaimed_deliver;
}

/* Counts the holds of one kind. */
static inline uint32_t member_holds_of(const struct member *member, enum holder holder) {
    const uint32_t counts[HOLDER_COUNT] = {
        member->config, member->config_deliver, member->runtime,   member->runtime_deliver,
        member->client, member->client_deliver, member->unclaimed, member->unclaimed_deliver};
    return counts[holder];
}

/* Returns the set of its holders. */
static inline unsigned member_holders(const struct member *member) {
    return (unsigned)member->config << HOLDER_CONFIG |
           (unsigned)member->config_deliver << HOLDER_CONFIG_DELIVER |
           (unsigned)(member->runtime > 0) << HOLDER_RUNTIME |
           (unsigned)(member->runtime_deliver > 0) << HOLDER_RUNTIME_DELIVER |
           (unsigned)(member->client > 0) << HOLDER_CLIENT |
           (unsigned)(member->client_deliver > 0) << HOLDER_CLIENT_DELIVER |
           (unsigned)member->unclaimed << HOLDER_UNCLAIMED |
           (unsigned)member->unclaimed_deliver << HOLDER_UNCLAIMED_DELIVER;
}
