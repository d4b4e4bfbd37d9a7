/* The figures of a stream, as top, watch and recv show them. */
#pragma once

#include "igmphctl/payload/stream_stats.h"
#include "lib/varlink/message.h"

/* Adds the fields of the figures to an object. What is not known is null. */
void stats_output_add(json_t *object, const struct stream_stats *stats, bool only_faults);

/* Returns a time as in "0.25 ms" or "95 s". */
struct stats_text stats_output_time(double seconds);
