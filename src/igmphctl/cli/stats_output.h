/* The figures of a stream, as top, watch and recv show them. */
#pragma once

#include "igmphctl/payload/stream_stats.h"
#include "lib/varlink/message.h"

/* Adds the fields of the figures to an object. What is not known is null. */
void stats_output_add(json_t *object, const struct stream_stats *stats, bool only_faults);

/* Returns a time as in "0.25 ms" or "95 s". */
struct stats_text stats_output_time(double seconds);

/* Returns a time of the calendar as the local clock shows it. */
struct stats_text stats_output_clock(double time_s, bool with_date);

/* Returns a time in JSON. */
json_t *stats_output_seconds(double seconds);

/* Returns one figure in JSON, or null if it is not known. */
json_t *stats_output_value(const struct stream_stats *stats, const struct stat_field *field);

/* Returns the counts of TR 101 290 by their checks, or null for a stream that is not MPEG-TS. */
json_t *stats_output_checks(const struct stream_stats *stats);

/* Returns the list of the ids of faults. */
json_t *stats_output_faults(unsigned faults);
