/* The interarrival jitter of RFC 3550 section 6.4.1. */
#pragma once

#include "lib/base/util.h"

/* Zeroed, it knows no clock rate. */
struct jitter {
    uint32_t clock_rate; /* of the last datagram */
    uint32_t timestamp;
    double arrival_s;
    double now_s, max_s;
};

/* Counts a datagram, in the order of arrival. `clock_rate` must not be 0. */
static inline void jitter_count(struct jitter *jitter, uint32_t clock_rate, uint32_t timestamp,
                                double time_s) {
    if (jitter->clock_rate == clock_rate) {
        const double sent_s = (int32_t)(timestamp - jitter->timestamp) / (double)clock_rate;
        const double difference_s = __builtin_fabs(time_s - jitter->arrival_s - sent_s);
        jitter->now_s += (difference_s - jitter->now_s) / 16;
        jitter->max_s = MAX(jitter->max_s, jitter->now_s);
    }
    jitter->clock_rate = clock_rate;
    jitter->timestamp = timestamp;
    jitter->arrival_s = time_s;
}
