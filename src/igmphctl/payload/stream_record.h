/* The checks and the state of one stream. watch, recv and doctor each keep a table of these. */
#pragma once

#include "igmphctl/payload/liveness.h"
#include "igmphctl/payload/payload_check.h"

/* Zeroed, it has seen nothing. */
struct stream_record {
    struct integrity integrity;
    struct condition condition;
};

/* Checks a datagram, or a batch of datagrams of `segment` bytes. Call it before they are noted. */
static inline void stream_record_check(struct stream_record *record, struct datagram datagram,
                                       size_t segment, double blind_s) {
    datagram.follows_drops = record->condition.seen_s < blind_s;
    integrity_count_batch(&record->integrity, datagram, segment);
}

/* Notes that a packet has come, and the outage that it may end. */
static inline void stream_record_arrive(struct stream_record *record, double time_s,
                                        struct pause_rule rule) {
    if (record->condition.watched_s == 0)
        record->condition.watched_s = time_s;
    condition_notice_silence(&record->condition, time_s, rule);
    condition_arrive(&record->condition, time_s, rule);
}

/* Returns all figures so far. */
static inline struct figures stream_record_stats(const struct stream_record *record) {
    struct figures figures = integrity_figures(&record->integrity);
    figures.longest_gap_s = record->condition.longest_gap_s;
    figures.outages = record->condition.outages;
    return figures;
}
