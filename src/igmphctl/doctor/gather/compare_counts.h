/* Adds up a stream's flows for each stage, and compares the counts. It asks nobody. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Chooses the wanted flows by their routes, and counts them at each stage up to the sockets. */
void compare_counts(struct traced_stream *stream);

/* For a stream that is damaged, finds what else its group brings to the link. */
void compare_neighbours(const struct trace *trace, struct traced_stream *stream);

/* For a stream that the network does not bring, finds another link or VLAN on which it arrives. */
void compare_other_links(const struct trace *trace, struct traced_stream *stream);

/* Takes two flows for `mix` if they are of two senders at once, and it has no worse pair. */
void compare_senders(struct sender_mix *mix, const struct flow *a, const struct flow *b);

/* True if both flows went on at the same time. */
bool compare_lifetimes(const struct flow *a, const struct flow *b);
