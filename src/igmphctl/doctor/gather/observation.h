/*
 * Counts the streams at each point of their way. A capture sees them on every link, on the way in
 * before any firewall, and on the way out after it. A raw socket sees them after the last rule
 * before the sockets. Both need CAP_NET_RAW.
 */
#pragma once

#include "igmphctl/capture/fragments.h"
#include "igmphctl/capture/packet_ring.h"
#include "igmphctl/cli/loop.h"
#include "igmphctl/doctor/gather/trace.h"

/* Zeroed, it watches nothing. */
struct observation {
    struct trace *trace;
    struct loop *loop;
    struct traced_stream **by_group;
    struct packet_ring ring; /* open if it has `memory` */
    struct fragments fragments;
    struct input_counter *counters;
    size_t count;  /* of the counters */
    int others_fd; /* samples the rest of what passes the firewall; open if it is above 0 */
    size_t flow_count;
    bool is_needed; /* else there is nothing to wait for */
    double start_s, end_s;
};

/* Starts if any stream is joined or passed on, or a join could mix it with another. A link that
 * cannot be watched is marked so. */
int observation_start(struct observation *observation, struct trace *trace, struct loop *loop);

/* Counts what has come, and takes a turn of the loop of a few milliseconds at most. */
void observation_continue(struct observation *observation);

/* Counts the last packets. */
void observation_finish(struct observation *observation);

/* Frees the contents. */
void observation_clear(struct observation *observation);
