/* The delays that measure and emulate share, as JSON and as text. */
#pragma once

#include "igmphctl/switchtest/measure/join_cycle.h"

#include <jansson.h>

/* Returns the statistics and the histogram of some delays, which it sorts, or JSON's null. */
json_t *timings_report_describe_delays(struct delays *delays);

/* Returns the fields for the delays and the load, with streams in so many groups, or NULL. */
json_t *timings_report_describe(struct timings *timings, size_t groups);

/* Adds the notes that put the delays and the load in doubt. */
void timings_report_add_notes(json_t *notes, struct timings *timings, bool any_came,
                              uint64_t capture_drops);

/* Prints the delays and the load, and "not_forwarded" and "overlap" if the results have them. */
void timings_report_print(const json_t *results);
