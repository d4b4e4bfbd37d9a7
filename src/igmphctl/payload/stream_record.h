/* The checks and the state of one stream. watch, recv and doctor each keep a table of these. */
#pragma once

#include "igmphctl/payload/liveness.h"
#include "igmphctl/payload/payload_check.h"

/* Zeroed, it has seen nothing. */
struct stream_record {
    struct payload_check payload;
    struct liveness liveness;
};

/* Checks a datagram, or a batch of datagrams of `segment` bytes. Call it before they are noted. */
static inline void stream_record_check(struct stream_record *record, struct datagram datagram,
                                       size_t segment, double drops_s) {
    datagram.follows_drops = record->liveness.seen_s < drops_s;
    payload_count_batch(&record->payload, datagram, segment);
}

/* Notes that a packet has come, and the outage that it may end. */
static inline void stream_record_arrive(struct stream_record *record, double time_s,
                                        struct pause_rule rule) {
    if (record->liveness.watched_s == 0)
        record->liveness.watched_s = time_s;
    liveness_notice_silence(&record->liveness, time_s, rule);
    liveness_arrive(&record->liveness, time_s, rule);
}

/* Returns all figures so far. */
static inline struct stream_stats stream_record_stats(const struct stream_record *record) {
    struct stream_stats stats = payload_stats(&record->payload);
    stats.longest_gap_s = record->liveness.longest_gap_s;
    stats.outages = record->liveness.outages;
    return stats;
}
