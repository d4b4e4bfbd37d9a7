/* The streams of a traffic, as text or as JSON: one sample of top, or the end of watch. */
#pragma once

#include "igmphctl/watch/table/stream_rows.h"

#include <jansson.h>

struct traffic_report {
    const struct traffic *traffic;
    const struct group_set *unjoined;
    enum traffic_order order;
    uint64_t drops;
    double interval_s; /* of the sample of top; 0 for the summary of watch */
    bool has_files;    /* so that each group has the field "name" */
};

/* Returns the fields of a stream, or of a channel that has none. */
json_t *traffic_report_describe(const struct traffic *traffic, const struct traffic_row *row);

/* Prints a row for each stream or silent channel, as a table or as one object. */
int traffic_report_print(const struct traffic_report *report, bool as_json, struct error *error);
