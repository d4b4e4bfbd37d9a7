/*
 * The flows that belong to no followed stream: the other ports and senders of its group, and a
 * sample of all other UDP that passes the firewall.
 */
#pragma once

#include "igmphctl/doctor/gather/flows.h"

/* Zeroed, it is empty. */
struct other_flows {
    struct flows flows; /* in the end, ordered by group */
    void *by_key;       /* a tree of search.h, until then */
};

/* Returns the flow of a UDP packet, which it adds if need be; or NULL if there are too many. */
struct flow *other_flows_find(struct other_flows *others, const struct captured_packet *packet);

/* Ends the counting, and orders the flows. */
void other_flows_finish(struct other_flows *others);

/* Returns a view of the flows of one group. */
struct flows other_flows_of(const struct other_flows *others, uint32_t group);

/* Frees the contents. */
void other_flows_clear(struct other_flows *others);
