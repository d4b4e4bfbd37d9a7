/* The figures of a stream, as top, watch and recv show them. */
#pragma once

#include "igmphctl/payload/stream_stats.h"
#include "lib/varlink/message.h"

/* Adds the fields of the figures to an object. What is not known is null. */
void figures_report_add(json_t *object, const struct figures *figures, bool only_faults);

/* Returns a time as in "0.25 ms" or "95 s". */
struct figures_text figures_report_time(double seconds);
