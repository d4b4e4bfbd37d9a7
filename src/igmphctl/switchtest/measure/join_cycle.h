/*
 * One stay in a group: our report, the stream that it brings, our leave, and the stream's end. It
 * gives the delays of RFC 3918 section 6. Times are calendar seconds, or 0.
 */
#pragma once

#include "igmphctl/capture/captured_packet.h"
#include "igmphctl/switchtest/measure/delays.h"
#include "lib/igmp/records.h"

#define CYCLES_MAX 1048576U /* that are kept at once */
#define CYCLE_QUIET_S 1.2   /* just more than the interval of `igmphctl send` */
#define CYCLE_QUIET_MIN_S 0.1
#define CYCLE_TIMEOUT_S 5.0

struct join_cycle {
    uint32_t group, source;
    double reported_s, first_s; /* our first report, and the first datagram after it */
    double left_s;
    double last_s;           /* the latest datagram, also of an earlier cycle */
    uint64_t packets, bytes; /* of whole frames, from `first_s` on */
    bool is_leaving;
    bool flowed_early; /* it came without our report */
    bool flowed_late;  /* it was still coming when we left */
};

/* Counts of cycles. */
struct cycle_counts {
    uint64_t forwarded, forwarded_at_once;
    uint64_t flowed_early;
    uint64_t unreported, unleft; /* we sent no report; or for a stream that came, no leave */
    uint64_t unstopped;
};

/* What the cycles that have ended have shown. Whoever makes it sets the first two fields. */
struct timings {
    double quiet_s;   /* until a silent stream has stopped */
    double timeout_s; /* until a slow stream is given up */
    struct delays joins, leaves, intervals;
    double packets, bytes, flowed_s; /* of all cycles, after their first datagrams */
};

/* True if the stream has not been silent for long. */
bool cycle_is_flowing(const struct join_cycle *cycle, const struct timings *timings, double now_s);

/* Starts it anew: the group is about to be joined. */
void cycle_begin(struct join_cycle *cycle, const struct timings *timings, double now_s);

/* Notes that the group is about to be left. */
void cycle_leave(struct join_cycle *cycle, const struct timings *timings, double now_s);

/* Counts a packet of the stream. Returns true if it is the first that our report has brought. */
bool cycle_count_datagram(struct join_cycle *cycle, const struct captured_packet *packet);

/* Starts on the records of a captured packet of IGMP. One that is malformed has none. */
struct record_reader cycle_read_records(const struct captured_packet *packet);

/* True if a record of ours is a report, and false if it is a leave. */
static inline bool cycle_is_joined_by(const struct group_record *record) {
    return record->kind != CHANGE_TO_INCLUDE && record->kind != BLOCK_OLD_SOURCES;
}

/* Counts a report or a leave of ours. Returns false if it changes nothing, as a repeat does. */
bool cycle_count_message(struct join_cycle *cycle, const struct timings *timings, bool joins,
                         double time_s);

/* True if a stream came. */
static inline bool cycle_was_forwarded(const struct join_cycle *cycle) {
    return cycle->first_s != 0 || cycle->flowed_late;
}

/* True if it has a join delay. */
static inline bool cycle_has_join_delay(const struct join_cycle *cycle) {
    return cycle->first_s != 0 && !cycle->flowed_early;
}

/* Adds it to `counts`, and its delays to `timings`. Returns 1 if it had a leave delay. */
int cycle_end(const struct join_cycle *cycle, struct timings *timings, double now_s,
              struct cycle_counts *counts);

/* True if streams have stopped since the last leave and the last datagram, or are given up. */
bool timings_leaves_are_over(const struct timings *timings, double leave_s, double datagram_s,
                             double now_s);

/* Frees the delays. */
void timings_clear(struct timings *timings);
