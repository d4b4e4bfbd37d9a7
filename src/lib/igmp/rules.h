/* All that differs between the values of Protocol=. */
#pragma once

#include "lib/igmp/frame.h"

#define REPORT_DELAY_MAX_MS 10000U /* D of RFC 1112 */

enum protocol {
    PROTOCOL_V1,
    PROTOCOL_RFC1054,
    PROTOCOL_V1_TOLERANT,
    PROTOCOL_V2,
    PROTOCOL_V3,
    PROTOCOL_COUNT,
};

enum query_destinations {
    QUERY_TO_ALL_HOSTS,
    QUERY_TO_US,        /* all hosts, the group asked about, or a unicast address */
    QUERY_TO_INTERFACE, /* all hosts, the group asked about, or an address that we have */
    QUERY_TO_ANY,
};

struct rules {
    const char *name;
    uint8_t report_type;
    bool hears_v2;   /* reports, besides those of version 1 */
    bool sums_whole; /* a checksum of the first eight octets alone is a bad one */
    enum query_destinations destinations;
    bool group_as_source;   /* accepts a group address as the source */
    bool group_queries;     /* a query with a group asks about that group alone */
    bool restarts_timers;   /* a query with a nearer deadline restarts a running timer */
    uint32_t window_min_ms; /* a query's Max Response Time is kept within these */
    uint32_t window_max_ms;
    bool sends_leaves;
    const struct rules *under_v1_querier; /* the rules while a version 1 querier is present */
    const struct rules *under_v2_querier;
};

/* What the link layer knows about a received frame. */
struct arrival {
    bool for_other_host; /* another MAC address, or a VLAN on top of this link */
    bool outgoing;       /* something else on this host sent it */
    bool from_us;
    bool unicast; /* to our own MAC address, on a link that has group addresses */
};

/* The addresses of the interface on which a frame arrives. */
struct own_addresses {
    uint32_t source;                              /* of our reports, or 0 */
    bool (*has)(void *context, uint32_t address); /* unicast, or a group that is joined */
    void *context;
};

/* Returns the rules of a protocol. */
const struct rules *rules_of(enum protocol protocol);

/* Returns the version of IGMP whose reports the rules send. */
static inline int rules_version(const struct rules *rules) {
    return frame_report_version(rules->report_type);
}

/* Parses a packet and decides what it is. */
enum verdict rules_judge(const struct rules *rules, const uint8_t *packet, size_t length,
                         struct arrival arrival, struct own_addresses own, struct message *message);

/* Decides whether a well-formed query is valid under these rules. */
enum verdict rules_judge_query(const struct rules *rules, const struct message *query,
                               struct own_addresses own);

/* Returns the group that a query asks about, or 0 for a general query. */
uint32_t rules_queried_group(const struct message *query);

/* Returns the time over which the answers to a valid query are spread. */
uint32_t rules_window_ms(const struct rules *rules, uint32_t max_response_ms);
