/* The continuity counters of one MPEG transport stream (H.222.0 section 2.4.3.3). */
#pragma once

#include "igmphctl/payload/loss_times.h"
#include "igmphctl/payload/sequence.h"

#define TS_PACKET 188U
#define CONTINUITY_PIDS_MAX 1024U /* further ones are not checked */

/* Zeroed, it has seen nothing. */
struct continuity {
    struct pid *pids; /* a hash table */
    uint32_t pid_count, pid_slots;
    uint64_t in_order; /* packets that speak for this being a transport stream */
    uint64_t errors, uncertain;
    bool is_cut;                          /* a capture has left out the ends of datagrams */
    struct pending_error *pending_errors; /* errors that a late datagram may yet undo */
    uint32_t pending_count;
};

/* Whole packets from one datagram. */
struct packet_run {
    const uint8_t *start;
    size_t count, stride;
    const struct datagram *datagram;
    const struct sequence *sequence; /* of the datagrams, or NULL if they have no numbers */
    uint64_t number;
};

/* Starts to load what a check will need. */
void continuity_prefetch(const struct continuity *continuity);

/* Checks packets. The packets of a late datagram are taken as if it had come in its place. */
void continuity_check(struct continuity *continuity, const struct packet_run *packets);

/* Notes a datagram whose packets cannot be checked, so that any counter may follow. */
void continuity_skip(struct continuity *continuity);

/* Does what continuity_skip() does, for a datagram that the capture has cut short. */
void continuity_skip_cut(struct continuity *continuity);

/* Makes the next error of each PID uncertain. */
void continuity_mark_uncertain(struct continuity *continuity);

/* Puts the next error of each PID down to the pause that has just ended. */
void continuity_mark_pause(struct continuity *continuity);

/* Counts, or else forgets, the errors that only datagrams up to `settled` could have undone. */
void continuity_settle(struct continuity *continuity, uint64_t settled, bool counts);

/* True once chance can no longer explain the counters. */
static inline bool continuity_is_evident(const struct continuity *continuity) {
    return continuity->in_order >= 4 + continuity->errors;
}

/* Puts the errors in `stats`. */
void continuity_report(const struct continuity *continuity, struct stream_stats *stats);

/* Frees the contents. */
void continuity_clear(struct continuity *continuity);
