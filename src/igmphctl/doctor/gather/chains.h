/* Finds the firewall's chains that could explain a loss. */
#pragma once

#include "igmphctl/doctor/gather/stream.h"

/* Finds those that may drop a link's IGMP. */
void chains_find_for_link(struct trace_link *link);

/* Finds those that may drop a stream, on each stretch where it loses packets. */
void chains_find_for_stream(struct stream *stream);
