/* The checks and the state of one stream. watch, recv and doctor each keep a table of these. */
#pragma once

#include "igmphctl/payload/liveness.h"
#include "igmphctl/payload/loss_times.h"
#include "igmphctl/payload/payload_check.h"

#define FAILOVER_OVERLAP_S 3.0 /* two senders that overlap for longer are both there to stay */
#define FAILOVER_MIN_S 0.2     /* for which a sender must yield to another */

/* Zeroed, it has seen nothing. */
struct stream_record {
    struct payload_check payload;
    double started_s; /* when its sender began, or came back after silence or a failover */
    uint64_t packets_since_start;
    struct liveness liveness;
};

/* Checks a datagram, or a batch of datagrams of `segment` bytes. Call it before they are noted. */
static inline void stream_record_check(struct stream_record *record, struct datagram datagram,
                                       size_t segment, double drops_s) {
    const double seen_s = record->liveness.seen_s;
    datagram.follows_drops = seen_s < drops_s;
    datagram.previous_s = seen_s > 0 ? seen_s : datagram.time_s;
    payload_count_batch(&record->payload, datagram, segment);
}

/* Does what liveness_end_pause() does, by the kind that the stream has now. */
bool stream_record_end_pause(struct stream_record *record, double time_s, struct pause_rule rule);

/* Notes a packet, after any pause has been ended. */
static inline void stream_record_note(struct stream_record *record, double time_s,
                                      struct pause_rule rule) {
    record->packets_since_start++;
    liveness_arrive(&record->liveness, time_s, rule);
}

/* Does both. */
static inline void stream_record_arrive(struct stream_record *record, double time_s,
                                        struct pause_rule rule) {
    if (liveness_has_paused(&record->liveness, time_s, rule))
        stream_record_end_pause(record, time_s, rule);
    stream_record_note(record, time_s, rule);
}

/* True if it has been quiet up to `time_s` for much longer than between two of its packets. */
static inline bool stream_record_has_stopped(const struct stream_record *record, double time_s) {
    const double seen_s = record->liveness.seen_s;
    return record->packets_since_start > 1 &&
           (time_s - seen_s) * (double)(record->packets_since_start - 1) >
               4 * (seen_s - record->started_s);
}

/* True if a packet at this time ends a pause in which another sender may have stood in. */
static inline bool stream_record_may_fail_back(const struct stream_record *record, double time_s) {
    return time_s - record->liveness.seen_s >= FAILOVER_MIN_S &&
           stream_record_has_stopped(record, time_s);
}

/* Returns for how long the sender of `other` has stood in since the stream's last packet. */
double stream_record_stand_in_s(const struct stream_record *record,
                                const struct stream_record *other);

/*
 * Starts the stream anew if others have stood in for long enough, so that the numbers which it has
 * skipped are no loss. Call it before the packet at `time_s` is checked.
 */
void stream_record_fail_back(struct stream_record *record, double stand_in_s, double time_s);

/* Does what liveness_judge() does, for a stream with these figures. */
void stream_record_judge(struct stream_record *record, const struct stream_stats *stats,
                         double now_s, struct pause_rule rule, unsigned faults);

/* Puts the pauses among the figures of the payload. */
static inline void stream_record_add_pauses(const struct stream_record *record,
                                            struct stream_stats *stats) {
    stats->longest_gap_s = record->liveness.longest_gap_s;
    stats->outages = record->liveness.outages;
}

/* Returns all figures so far. */
static inline struct stream_stats stream_record_stats(const struct stream_record *record) {
    struct stream_stats stats = payload_stats(&record->payload);
    stream_record_add_pauses(record, &stats);
    return stats;
}
