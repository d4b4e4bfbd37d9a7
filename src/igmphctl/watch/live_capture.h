/* Captures the multicast that arrives on the links of a channel table, as they come and go. */
#pragma once

#include "igmphctl/cli/loop.h"
#include "igmphctl/watch/ring_supply.h"
#include "igmphctl/watch/table/channel_table.h"

/* Zeroed, it captures nothing. */
struct live_capture {
    struct link_ring *rings;
    size_t count, capacity;
    struct ring_supply supply;
    int failure;               /* why the supply has last failed to prepare a ring, or 0 */
    uint64_t dropped_before;   /* by rings that have been closed */
    int pause_ms;              /* before the next reading */
    double origin_s;           /* the calendar time at which the monotonic clock was 0 */
    double shift_s, shifted_s; /* by how much the calendar has been set since, and when last */
};

/* Returns the time of the table: the calendar's as it was at the first call, without jumps. */
double capture_now_s(struct live_capture *capture);

enum follow_cause {
    FOLLOW_START,  /* nothing is captured yet, so it may wait for the rings */
    FOLLOW_LINKS,  /* the links may have changed; this must follow each update of the table */
    FOLLOW_SUPPLY, /* ring_supply_collect() has returned true */
};

/*
 * Starts on each link of the table that is new or made anew, as rings become ready, and stops on
 * those that have no group. A link that is missing is no error.
 */
int capture_follow(struct live_capture *capture, struct channel_table *table,
                   enum follow_cause cause, struct error *error);

/* Takes a turn of the loop that waits up to `timeout_ms` for packets, and counts the packets. */
void capture_read(struct live_capture *capture, struct channel_table *table, struct loop *loop,
                  int timeout_ms);

/* Returns how many packets were not seen because we did not keep up, and tells the table when. */
uint64_t capture_drops(struct live_capture *capture, struct channel_table *table);

/* Stops capturing. */
void capture_clear(struct live_capture *capture);
