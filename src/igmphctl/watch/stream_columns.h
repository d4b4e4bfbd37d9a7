/* Streams as a table of text, whose columns are as wide as their cells. */
#pragma once

#include "igmphctl/watch/table/stream_rows.h"

enum stream_column {
    COLUMN_END,
    COLUMN_GROUP,
    COLUMN_NAME,
    COLUMN_INTERFACE,
    COLUMN_SOURCE,
    COLUMN_KIND,
    COLUMN_STATE,
    COLUMN_PACKET_RATE,
    COLUMN_BIT_RATE,
    COLUMN_LAST,
    COLUMN_PACKETS,
    COLUMN_LOST,
    COLUMN_DUPLICATES,
    COLUMN_REORDERED,
    COLUMN_RESTARTS,
    COLUMN_CONTINUITY,
    COLUMN_UNCERTAIN,
    COLUMN_JITTER,
    COLUMN_GAP,
    COLUMN_OUTAGES,
    COLUMN_COUNT,
};

/* Prints these columns, up to COLUMN_END. One that few tables need is left out if it is empty. */
void stream_table_print(const struct traffic *traffic, const struct traffic_rows *rows,
                        const enum stream_column *columns);
