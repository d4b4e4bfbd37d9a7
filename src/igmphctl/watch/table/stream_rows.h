/* Traffic as the rows of a table, in a chosen order. They last until the traffic next changes. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

enum traffic_order {
    ORDER_BITS,
    ORDER_PACKETS,
    ORDER_GROUP,
    ORDER_LAST,
    ORDER_LOSS,
    ORDER_COUNT,
};

/* A stream, a channel that has none, or a whole group. */
struct traffic_row {
    const struct traffic_group *group;
    const char *interface;               /* NULL for a file */
    const struct traffic_stream *stream; /* or NULL */
    const struct meter *meter;
    const struct figures *figures;
    const char *name; /* or NULL */
    double seen_s;    /* 0 if never */
    uint32_t source;  /* 0 if unknown, as is the port */
    uint16_t port;
    enum state state;
};

/* Zeroed, it is empty. */
struct traffic_rows {
    struct traffic_row *all;
    size_t count, capacity;
    size_t silent, damaged;
};

/* Returns the row of a stream. */
struct traffic_row traffic_row_of_stream(const struct traffic *traffic,
                                         const struct traffic_group *group,
                                         const struct traffic_stream *stream);

/* Returns the row of a channel, with no figures. */
struct traffic_row traffic_row_of_channel(const struct traffic *traffic,
                                          const struct traffic_group *group,
                                          const struct traffic_channel *channel);

/* Replaces the rows by one for each stream, and one for each channel that has no stream. */
int traffic_rows_of_streams(struct traffic_rows *rows, const struct traffic *traffic);

/* Replaces the rows by one for each group. */
int traffic_rows_of_groups(struct traffic_rows *rows, const struct traffic *traffic);

/* Sorts the rows. Those that are equal in that order stand by interface, group and port. */
void traffic_rows_sort(struct traffic_rows *rows, enum traffic_order order, bool reversed);

/* Returns the name of an order. */
const char *traffic_order_name(enum traffic_order order);

/* The cells of a row, as text. */
struct traffic_cells {
    char group[24], packets[16], bits[16], source[ADDRESS_TEXT_SIZE], last[16];
    char lost[24]; /* datagrams; or else continuity errors, with "cc"; then "?" if more may be */
};

/* Writes a rate with a metric prefix, in at most six characters. */
void traffic_write_rate(char out[16], double rate);

/* Returns the cells of a row. */
struct traffic_cells traffic_rows_describe(const struct traffic *traffic,
                                           const struct traffic_row *row);

/* Frees the contents. */
void traffic_rows_clear(struct traffic_rows *rows);
