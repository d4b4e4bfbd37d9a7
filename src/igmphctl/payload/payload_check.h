/* Recognises what one stream carries, and counts its faults. What it does not know has none. */
#pragma once

#include "igmphctl/mpegts/ts_faults.h"
#include "igmphctl/payload/datagram.h"
#include "igmphctl/payload/stream_stats.h"

/* Zeroed, it has seen nothing. */
struct payload_check {
    const struct payload_kind *kind; /* that is being tried, or NULL */
    void *state;
    struct ts_content *content; /* or NULL; it outlasts a change of kind */
    uint32_t unmatched_packets; /* datagrams in a row that were not of that kind */
    uint16_t unknown_packets;   /* that came while no kind was being tried, up to a limit */
    bool has_datagrams, is_control;
    struct stream_stats *earlier; /* of the kinds that it had before, or NULL */
};

/* Counts a datagram. */
void payload_count(struct payload_check *payload, const struct datagram *datagram);

/* Counts each datagram of a batch. With a `segment` of 0, there is just one. */
static inline void payload_count_batch(struct payload_check *payload, struct datagram rest,
                                       size_t segment) {
    while (segment > 0 && rest.size > segment) {
        struct datagram first = rest;
        first.size = segment;
        first.captured = MIN(rest.captured, segment);
        payload_count(payload, &first);
        rest.payload += first.captured;
        rest.size -= segment;
        rest.captured -= first.captured;
        rest.follows_drops = false;
        rest.previous_s = rest.time_s;
    }
    payload_count(payload, &rest);
}

/* Counts what is overdue as lost. With INFINITY, that is all which is missing. */
void payload_settle(struct payload_check *payload, double now_s);

/* Returns what the stream carries, as it was last judged, or NULL if it has never been MPEG-TS. */
static inline const struct ts_report *payload_report(const struct payload_check *payload) {
    return payload->content && payload->content->is_evident ? &payload->content->report : NULL;
}

/* Judges what the stream carries at this time. */
static inline void payload_judge(struct payload_check *payload, double now_s) {
    if (payload_report(payload))
        ts_faults_judge(payload->content, now_s);
}

/* Returns the figures so far. */
struct stream_stats payload_stats(const struct payload_check *payload);

/* True for a stream that accompanies another, and comes only now and then. */
static inline bool payload_is_control(const struct payload_check *payload) {
    return payload->is_control;
}

/* True if such a stream could begin with the datagram. */
bool payload_begins_control(const struct datagram *datagram);

/* Keeps the figures, and takes the next datagram as the first of a stream. */
void payload_interrupt(struct payload_check *payload);

/* Returns the size of the datagrams if this is a batch of several, by their contents; or 0. */
size_t payload_find_segment(const struct datagram *batch);

/* Frees the contents. */
void payload_clear(struct payload_check *payload);
