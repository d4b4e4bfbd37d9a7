/*
 * Takes from a channel table what the record has yet to be told.
 *
 * A run is a time that is watched without a break and dated by one setting of the clock. A period
 * that is ongoing lasts as far as its run has come, so a channel costs nothing until it changes.
 */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* A fault is found this long after it began. Later time is not recorded yet, not even as sound. */
#define RECORD_DELAY_S 5.0
#define RECORD_UNKNOWN (-1)
#define RECORD_CHANNEL_BYTES 256U /* that the start of a run may take for each, in memory */

/* What tells the channels of a record apart. */
struct channel_key {
    struct link_label link;
    uint32_t group, source;
    uint16_t port;
};

/* A pair, and the channels that are its legs. */
struct record_pair {
    struct pair_key key;
    struct channel_key legs[PAIR_LEGS];
};

/* A period of one channel or pair, in milliseconds of the calendar. */
struct record_entry {
    struct channel_key key;
    int64_t start_ms, end_ms;
    int64_t lost;              /* or RECORD_UNKNOWN */
    char *name, *service_name; /* only with PERIOD_WATCHED, and perhaps NULL */
    struct record_pair *pair;  /* in place of `key`, or NULL */
    uint16_t faults;
    uint8_t kind;
    bool is_outage, is_ongoing;
    bool replaces; /* an earlier entry that has the same start */
};

struct record_batch {
    struct record_batch *next;
    bool begins_run; /* so what is still ongoing in the record has ended */
    int64_t until_ms;
    int64_t unstepped_ms; /* that time, had the clock never been set ahead */
    double length_s;
    size_t channel_count; /* of the table */
    struct record_entry *entries;
    size_t count, capacity;
};

/* How far a table has been taken. Whoever makes it sets `is_live`, and zeroes the rest. */
struct record_cursor {
    bool is_live;
    bool has_run;             /* cleared, the next batch begins a new run */
    double run_s;             /* when the run began */
    double taken_s;           /* up to when it has been taken */
    double shift_s;           /* from the table's times to those of the run */
    double looked_s;          /* the counted time at the last look */
    double break_s, resume_s; /* of a break that lies ahead, or 0 */
};

/* Notes if the clock has been stepped or the capture has stalled. Call it after each sample. */
void record_cursor_look(struct record_cursor *cursor, const struct channel_table *table);

/*
 * Fills a zeroed batch, and marks in the table what it has taken. Returns 1 if it has stopped at a
 * break and should be called again. After -ENOMEM, the batch must be thrown away and the run ended.
 */
int record_batch_take(struct record_batch *batch, struct record_cursor *cursor,
                      const struct channel_table *table, bool is_final);

/* Returns about how much memory a batch takes. */
size_t record_batch_bytes(const struct record_batch *batch);

/* Frees the contents. */
void record_batch_clear(struct record_batch *batch);
