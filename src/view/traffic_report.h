/* One sample of top, as text or as JSON. */
#pragma once

#include "streams/traffic_rows.h"

struct traffic_report {
    const struct traffic *traffic;
    const struct group_set *unjoined;
    enum traffic_order order;
    double interval_s;
    uint64_t drops;
    int name_width;
    bool has_files; /* so that each group has the field "name" */
};

/* Prints a row for each stream or silent channel. */
int traffic_report_print(const struct traffic_report *report);

/* Prints those, and the totals of each group, as one object. */
int traffic_report_print_json(const struct traffic_report *report);
