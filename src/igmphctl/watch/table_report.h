/* A channel table as text or as JSON: one sample of top, or the end of watch. */
#pragma once

#include "igmphctl/watch/table/stream_rows.h"

#include <jansson.h>

struct table_report {
    const struct channel_table *table;
    const struct group_set *unjoined;
    enum row_order order;
    uint64_t drops;
    double interval_s; /* of the sample of top; 0 for the summary of watch */
    bool has_files;    /* so that each group has the field "name" */
};

/* Adds the tags that a link of a file has. */
void table_report_add_tags(json_t *object, const struct link_label *link);

/* Adds the fields of a stream, or of a channel that has none, and returns the object. */
json_t *table_report_add_stream(json_t *object, const struct channel_table *table,
                                const struct stream_row *row);

/* Prints a row for each stream or silent channel, as a table or as one object. */
int table_report_print(const struct table_report *report, bool as_json, struct error *error);
