/* Who else speaks IGMP on the links, and what each host has joined, from their frames alone. */
#pragma once

#include "lib/base/ethernet.h"
#include "lib/groups/table.h"

#define NEIGHBOURS_MAX 262144U
#define NEIGHBOURS_ENTRIES_MAX 4194304U /* groups and sources, of all neighbours together */

struct neighbour {
    int link;
    uint16_t vlan;
    uint32_t address;
    uint64_t mac;

    /* As a host. The table is wide: it has each group at SOURCE_ANY, and then its sources. */
    int report_version; /* 0 if it has sent none */
    struct table groups;

    /* As a querier. */
    int query_version; /* 0 if it has sent no query */
    uint64_t general_queries, group_queries;
    uint64_t asked_ms, interval_ms; /* of the general ones; the interval is 0 until it is known */
    uint32_t max_response_ms;
};

/* Zeroed, it is empty. */
struct neighbours {
    void *tree;
    size_t count, entries;
    size_t hosts, queriers;
    bool heard_general_query, heard_older_host;
    uint64_t unrecorded; /* messages and records for which there was no room */
};

/* One group of a host. */
struct neighbour_group {
    uint32_t group;
    bool excludes; /* it wants every source but those listed */
};

/* Takes note of a frame. Anything but valid IGMP is ignored. */
void neighbours_hear(struct neighbours *neighbours, int link, const struct ethernet_frame *frame,
                     uint64_t now_ms);

typedef void neighbour_visitor(struct neighbour *neighbour, void *context);

/* Visits them by link, VLAN and address. */
void neighbours_visit(const struct neighbours *neighbours, neighbour_visitor *visitor,
                      void *context);

/* It is called with SOURCE_ANY for the group, and then with each of its sources. */
typedef void neighbour_group_visitor(struct neighbour_group group, uint32_t source, void *context);

/* Visits the groups of a host, in ascending order. */
void neighbour_visit_groups(struct neighbour *neighbour, neighbour_group_visitor *visitor,
                            void *context);

/* Frees the contents. */
void neighbours_clear(struct neighbours *neighbours);
