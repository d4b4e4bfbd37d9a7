/* The figures of a stream, as top, watch and recv show them. */
#pragma once

#include "streams/figures.h"

#include <jansson.h>

struct figures_text {
    char text[256];
};

/* Adds the fields of the figures to an object. What is not known is null. */
void figures_report_add(json_t *object, const struct figures *figures);

/* Returns the faults in words, as in "3 lost, 1 reordered", or "" if there are none. */
struct figures_text figures_report_faults(const struct figures *figures);

/* Returns a time as in "0.25 ms" or "95 s". */
struct figures_text figures_report_time(double seconds);
