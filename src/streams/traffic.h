/* The traffic of each joined group, sample by sample. Times are calendar seconds. */
#pragma once

#include "groups/address.h"
#include "groups/group_set.h"
#include "streams/tapped.h"

#include <net/if.h>

#define TRAFFIC_GROUPS_MAX 262144U
#define TRAFFIC_HISTORY 40
#define TRAFFIC_SOURCES 8
#define TRAFFIC_SILENT_S 3.0

enum traffic_order {
    ORDER_BITS,
    ORDER_PACKETS,
    ORDER_GROUP,
    ORDER_LAST,
    ORDER_COUNT,
};

struct flow {
    char interface[IF_NAMESIZE];
    uint32_t group;
    uint64_t packets[2], bytes[2];     /* of the sample being taken, and of the one after it */
    double packet_rate, bit_rate;      /* of the last whole sample */
    double watched_s;                  /* since when it is captured */
    double seen_s;                     /* 0 if never */
    float history[TRAFFIC_HISTORY];    /* bit rates, the newest first */
    uint32_t sources[TRAFFIC_SOURCES]; /* the most recent first */
    size_t source_count;
    size_t first_joined, joined_count; /* its part of `joined`; none stands for any source */
};

/* Zeroed, it is empty. Flows are ordered by interface and group. */
struct traffic {
    struct flow *flows;
    size_t count, capacity;
    uint32_t *joined; /* the sources that the flows are joined with, ascending in each */
    size_t joined_count, joined_capacity;
    const struct group_set *named; /* if set, only what is in it is counted */
    struct flow **shown;           /* all flows, in the order of the last traffic_sort() */
    double sample_start_s, sample_end_s;
    double counted_s; /* every packet up to this time has been counted */
    size_t samples;
};

/* Appends a flow, carrying over what `old` knows of it. Flows must come in order. */
int traffic_add(struct traffic *traffic, const struct traffic *old, const char *interface,
                uint32_t group);

/* Adds a source to the last flow, which then counts no others. They must come in order. */
int traffic_add_source(struct traffic *traffic, uint32_t source);

/* Notes that the flows which are new are being captured from now on. */
void traffic_watch(struct traffic *traffic, double now_s);

/* Counts what was captured, if its group has a flow. */
void traffic_count(struct traffic *traffic, const char *interface, const struct tapped *tapped);

/* Ends the sample, and starts one that ends at `next_end_s`. */
void traffic_sample(struct traffic *traffic, double next_end_s);

/* Fills traffic->shown. */
int traffic_sort(struct traffic *traffic, enum traffic_order order, bool reversed);

/* True if a flow has had no packet in the last sample, nor in TRAFFIC_SILENT_S of watching. */
bool traffic_is_silent(const struct traffic *traffic, const struct flow *flow);

/* Returns the name of an order. */
const char *traffic_order_name(enum traffic_order order);

/* The cells of a row, as text. */
struct flow_text {
    char packets[16], bits[16], sources[24], last[16];
};

/* Writes a rate with a metric prefix, in at most six characters. */
void traffic_write_rate(char out[16], double rate);

/* Returns the cells of a flow. */
struct flow_text traffic_describe(const struct traffic *traffic, const struct flow *flow);

/* Frees the contents. */
void traffic_clear(struct traffic *traffic);
