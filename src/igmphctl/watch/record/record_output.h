/* What was read from a record, as CSV and as JSON. */
#pragma once

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/watch/record/record_query.h"

/* Returns a time as ISO 8601 has it, by the local clock, with its offset. */
struct stats_text record_output_time(int64_t time_ms, bool with_ms);

/* Returns the address of a channel or a pair as it is typed. */
struct pair_text record_output_address(const struct recorded_channel *channel);

/* Returns the name of an incident's state. */
const char *record_output_state(const struct recorded_incident *incident);

/* Returns the figures of a channel, without its address. */
json_t *record_output_figures(const struct recorded_channel *channel);

/* Returns the fields of an incident. */
json_t *record_output_incident(struct recorded_incident incident);

/* Prints a row for each channel or, if the result has them, for each incident. */
void record_output_csv(FILE *out, const struct record_result *result);
