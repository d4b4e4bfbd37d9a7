/* The figures of a stream, as top, watch and recv show them. */
#pragma once

#include "igmphctl/payload/stream_stats.h"

#include <jansson.h>

/* Adds the fields of the figures to an object. What is not known is null. */
void figures_report_add(json_t *object, const struct figures *figures);

/* Likewise, for the kind and the counts of faults alone. */
void figures_report_add_faults(json_t *object, const struct figures *figures);

/* Returns a time as in "0.25 ms" or "95 s". */
struct figures_text figures_report_time(double seconds);
