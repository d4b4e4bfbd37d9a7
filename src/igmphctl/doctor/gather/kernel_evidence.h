/* Gathers what the kernel says about the streams, before and after the watch. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* The counters as they stood when the watch began. Zeroed, it is empty. */
struct counter_baseline {
    struct link_drops *drops; /* for each of the machine's links */
    struct udp_sockets sockets;
};

/* Before the watch: reads the counters, and finds where each stream is passed on. */
int kernel_take_baseline(struct trace *trace, struct counter_baseline *baseline);

/* After the watch: compares the counts, and looks up the routes, sockets and chains behind them. */
int kernel_examine(struct trace *trace, const struct counter_baseline *baseline);

/* Frees the contents. */
void kernel_clear_baseline(struct counter_baseline *baseline);
