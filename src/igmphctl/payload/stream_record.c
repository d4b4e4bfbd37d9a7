#include "igmphctl/payload/stream_record.h"

/* Other senders must have sent for this long, or else for half of the pause. */
#define STAND_IN_S 1.0

static void note_kind(struct stream_record *record, const struct stream_stats *stats) {
    record->liveness.is_media = stats_is_media(stats);
    record->liveness.is_control = payload_is_control(&record->payload);
}

static void start(struct stream_record *record, double time_s) {
    record->started_s = time_s;
    record->packets_since_start = 0;
}

bool stream_record_end_pause(struct stream_record *record, double time_s, struct pause_rule rule) {
    const struct stream_stats stats = payload_stats(&record->payload);
    struct liveness *liveness = &record->liveness;
    note_kind(record, &stats);
    if (liveness->watched_s == 0)
        liveness->watched_s = time_s;
    const bool is_unnoticed = liveness_end_pause(liveness, time_s, rule);
    if (liveness->is_out || liveness->seen_s < liveness->watched_s)
        start(record, time_s);
    return is_unnoticed;
}

/* A sender that was there all along has not stood in, so the stream's own loss still counts. */
double stream_record_stand_in_s(const struct stream_record *record,
                                const struct stream_record *other) {
    const double stopped_s = record->liveness.seen_s;
    const double earliest_s =
        MAX(stopped_s - FAILOVER_OVERLAP_S, record->started_s + FAILOVER_MIN_S / 2);
    const double sent_s = other->liveness.seen_s - MAX(other->started_s, stopped_s);
    return other->started_s < earliest_s || payload_is_control(&other->payload) ? 0
                                                                                : MAX(sent_s, 0);
}

void stream_record_fail_back(struct stream_record *record, double stand_in_s, double time_s) {
    if (stand_in_s < MIN((time_s - record->liveness.seen_s) / 2, STAND_IN_S))
        return;
    payload_interrupt(&record->payload);
    start(record, time_s);
}

void stream_record_judge(struct stream_record *record, const struct stream_stats *stats,
                         double now_s, struct pause_rule rule, unsigned faults) {
    note_kind(record, stats);
    liveness_judge(&record->liveness, now_s, rule, faults);
}
