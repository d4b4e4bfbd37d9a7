/* A channel table as rows, in a chosen order. They last until the table next changes. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

enum row_order {
    ORDER_BITS,
    ORDER_PACKETS,
    ORDER_GROUP,
    ORDER_LAST,
    ORDER_LOSS,
    ORDER_COUNT,
};

/* A stream, a channel under one of its names, a pair, or a whole group. */
struct stream_row {
    const struct watched_group *group;
    const struct link_label *link;
    const struct watched_stream *stream;   /* or NULL */
    const struct watched_channel *channel; /* or NULL */
    const struct rate_meter *meter;
    const struct stream_stats *stats;
    const struct ts_report *report; /* of a stream, or NULL */
    const char *name;               /* from a list, or NULL */
    double seen_s;                  /* 0 if never */
    uint32_t source;                /* 0 if unknown */
    uint16_t port;
    enum stream_state state;
    unsigned faults;
    uint32_t address; /* of the group */
    bool is_stream, is_replaced;
    double outage_s;                  /* the length of the last */
    bool has_only_corrupted;          /* datagrams have come, but none that was sound */
    const struct watched_pair *pair;  /* or NULL */
    const struct pair_status *status; /* of that pair */
    enum leg leg;                     /* of the pair whose row it stands under */
};

/* Zeroed, it is empty. */
struct stream_rows {
    struct stream_row *all;
    size_t count, capacity;
    size_t silent, damaged, unprotected;
};

/* How rows are shown. */
struct row_view {
    enum row_order order;
    bool is_reversed;
    bool shows_legs; /* also of a pair that is sound */
};

/* True if a row needs looking at. */
static inline bool stream_row_is_in_trouble(const struct stream_row *row) {
    return row->state != STATE_OK && row->state != STATE_UNKNOWN;
}

/* Returns what a screen calls a row, or NULL. */
static inline const char *stream_row_title(const struct stream_row *row) {
    return row->name ? row->name : ts_report_title(row->report);
}

/* Returns the row of a stream. */
struct stream_row stream_row_of_stream(const struct channel_table *table,
                                       const struct watched_group *group,
                                       const struct watched_stream *stream);

/* Returns one of the rows of a channel, with no figures of streams. */
struct stream_row stream_row_of_channel(const struct channel_table *table,
                                        const struct watched_group *group,
                                        const struct watched_channel *channel, size_t name);

/* pair_rows.c: returns the row of a pair, without rates. */
struct stream_row stream_row_of_pair(const struct watched_pair *pair);

/* pair_rows.c: fills empty rows with the streams in order, and puts legs under their pairs. */
int stream_rows_with_pairs(struct stream_rows *rows, const struct channel_table *table,
                           struct row_view view);

/* Appends a row, and counts its state. */
int stream_rows_add(struct stream_rows *rows, struct stream_row row);

/* Fills the rows with each stream, and with each channel that has no stream. */
int stream_rows_of_streams(struct stream_rows *rows, const struct channel_table *table);

/* Fills the rows with each channel. */
int stream_rows_of_channels(struct stream_rows *rows, const struct channel_table *table);

/* Fills the rows with each group. */
int stream_rows_of_groups(struct stream_rows *rows, const struct channel_table *table);

/* Sorts the rows. Rows that are equal in that order stand by interface, group and port. */
void stream_rows_sort(struct stream_rows *rows, enum row_order order, bool reversed);

/* Returns the name of an order. */
const char *stream_rows_order_name(enum row_order order);

/* The cells of a row, as text. */
struct row_cells {
    char group[32], packets[16], bits[16], source[ADDRESS_TEXT_SIZE], last[16];
    char lost[24]; /* datagrams, or "cc" errors or "msg" messages; then "?" if more may be */
};

/* Returns the cells of a row. */
struct row_cells stream_rows_describe(const struct channel_table *table,
                                      const struct stream_row *row);

/* Frees the contents. */
void stream_rows_clear(struct stream_rows *rows);
