/* Where this host passes streams on: to the guests of its bridges, and by its multicast routes. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Finds the egresses of these groups, and adds a membership for each link that feeds an egress. */
int egress_add(struct trace *trace, const struct group_set *groups);

/* Before the watch: gives a stream one of its egresses, if it has any. */
void egress_assign(const struct trace *trace, struct traced_stream *stream);

/* After the watch: notes which egresses are still there. */
void egress_confirm(struct trace *trace);

/* After that: marks the flows that some egress takes. */
void egress_mark(const struct trace *trace, struct traced_stream *stream);

/* Compares what leaves by each egress with what is at the card, and keeps the worst or none. */
void egress_count(const struct trace *trace, struct traced_stream *stream);
