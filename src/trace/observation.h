/*
 * Looks for the streams at two points of each link. A capture sees them before any firewall, and a
 * raw UDP socket only after the last. Both need CAP_NET_RAW.
 */
#pragma once

#include "trace/trace.h"

/* Zeroed, it watches nothing. */
struct observation {
    struct trace *trace;
    struct post *posts;
    struct pollfd *polled;
    size_t count;
    bool has_joined; /* else there is nothing to wait for */
    double start_s, end_s;
};

/* Starts on each link that has a joined stream. A link that cannot be watched is marked so. */
int observation_start(struct observation *observation, struct trace *trace);

/* Waits a few milliseconds at most, and counts what has come. */
void observation_continue(struct observation *observation);

/* Counts the last packets. */
void observation_finish(struct observation *observation);

/* Frees the contents. */
void observation_clear(struct observation *observation);
