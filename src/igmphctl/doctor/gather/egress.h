/* Where this host passes streams on: to the guests of its bridges, and by its multicast routes. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Finds the exits of these groups, and adds a holding for each link that feeds one. */
int exits_add(struct trace *trace, const struct group_set *groups);

/* Before the watch: gives a stream one of its exits, if it has any. */
void exits_assign(const struct trace *trace, struct stream *stream);

/* After the watch: notes which exits are still there. */
void exits_confirm(struct trace *trace);

/* After that: marks the flows that some exit takes. */
void exits_mark(const struct trace *trace, struct stream *stream);

/* Compares what leaves by each exit with what is at the card, and keeps the worst or none. */
void exits_count(const struct trace *trace, struct stream *stream);
