/* Finds the firewall's chains that could explain a loss. */
#pragma once

#include "igmphctl/doctor/gather/traced_stream.h"

/* Finds the chains that may drop a link's IGMP. */
void chains_find_for_link(struct trace_link *link);

/* Finds the chains that may drop a stream, on each segment where it loses packets. */
void chains_find_for_stream(struct traced_stream *stream);

/* Returns the chains that may drop the kernel's reports on a link, or else the queries for it. */
struct dropping_chains chains_of_igmp(const struct trace_link *link, bool are_reports);
