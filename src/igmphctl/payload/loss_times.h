/*
 * When a stream's losses happened. A missing datagram is counted as lost a second or two later,
 * since it may only be late. So each gap waits here until the stream's counts say what it was.
 */
#pragma once

#include "igmphctl/payload/datagram.h"
#include "igmphctl/payload/stream_stats.h"

#define LOSS_TIMES_PAUSE_S 0.5 /* an error of MPEG-TS across a pause this long is that pause's */

struct time_span {
    double start_s, end_s;
};

/* Zeroed, it is empty. Nothing is noted for a datagram that has none. */
struct loss_times {
    struct time_span pause;      /* the last that was LOSS_TIMES_PAUSE_S or longer */
    struct waiting_gap *waiting; /* the oldest first */
    size_t count;
};

/* Hears of a time in which data was lost, and of how many numbers are missing. */
typedef void loss_handler(void *context, struct time_span span, uint64_t lost);

/* Returns the time from the datagram before to this one. */
static inline struct time_span loss_times_before(const struct datagram *datagram) {
    return (struct time_span){datagram->previous_s, datagram->time_s};
}

/* Notes a pause that this datagram ends, and returns true if there was one. */
static inline bool loss_times_note_pause(const struct datagram *datagram) {
    if (!datagram->loss_times || datagram->time_s - datagram->previous_s < LOSS_TIMES_PAUSE_S)
        return false;
    datagram->loss_times->pause = loss_times_before(datagram);
    return true;
}

/* Notes that so many numbers are missing before this datagram. */
void loss_times_note_missing(const struct datagram *datagram, uint64_t count);

/* Notes that this datagram, with so many numbers, was missing. */
void loss_times_note_late(const struct datagram *datagram, uint64_t count);

/* Notes a continuity error that no missing number explains. */
void loss_times_note_error(const struct datagram *datagram, bool is_across_pause);

/*
 * Hands over the gaps that lost data, by how the figures have risen from `before` to `after`. The
 * stream's last datagram came at `seen_s`.
 */
void loss_times_settle(struct loss_times *loss_times, double seen_s,
                       const struct stream_stats *before, const struct stream_stats *after,
                       loss_handler *handler, void *context);

/* Frees the contents. */
void loss_times_clear(struct loss_times *loss_times);
