/* Whether a stream or a channel flows, how it has paused, and what is wrong with it. */
#pragma once

#include "igmphctl/mpegts/ts_report.h"
#include "igmphctl/payload/usual_pause.h"

#define LIVENESS_SILENT_S 3.0
#define LIVENESS_CONTROL_SILENT_S 30.0
#define LIVENESS_ROUNDING_S 0.001  /* by which a sum of sample lengths may fall short */
#define LIVENESS_DAMAGED_S 10.0    /* after the last loss */
#define LIVENESS_DROPS_SAMPLES 30U /* without a packet, after which drops are no excuse */

enum stream_state {
    STATE_UNKNOWN, /* it has not been watched for long enough */
    STATE_OK,
    STATE_DAMAGED, /* it flows, and has a fault */
    STATE_SILENT,
    STATE_UNPROTECTED, /* only of a pair: one leg covers for the other */
};

enum stream_fault {
    STREAM_FAULT_LOSS,
    STREAM_FAULT_SEVERAL_SENDERS,
    STREAM_FAULT_LEGS_DIFFER,
    STREAM_FAULT_LEGS_APART,
    STREAM_FAULT_OF_TS, /* add an enum ts_fault to this */
    STREAM_FAULT_COUNT = STREAM_FAULT_OF_TS + TS_FAULT_COUNT,
};

/* These leave a pair unprotected, and do not damage it. */
#define STREAM_FAULTS_OF_PAIR (1U << STREAM_FAULT_LEGS_DIFFER | 1U << STREAM_FAULT_LEGS_APART)

/* Zeroed, nothing has come. */
struct liveness {
    double seen_s;    /* 0 if never */
    double watched_s; /* since when it is captured */
    double longest_gap_s;
    uint32_t empty_samples;
    bool is_out;     /* it has been found silent, and nothing has come since */
    bool is_media;   /* its kind is known, so it is never taken for a slow sender's */
    bool is_control; /* it is RTCP */
    struct usual_pause usual_pause;
    enum stream_state state;
    unsigned faults;            /* a bit for each that stands */
    double since_s;             /* when that state began */
    double damaged_s;           /* when it was last found to have lost something, or 0 */
    double resumed_s, outage_s; /* the end and the length of its last silence */
    uint32_t outages;
};

/* What a pause is judged by. */
struct pause_rule {
    double silent_s; /* how long it may be */
    double drops_s;  /* until when our own capture may have missed packets */
    bool is_for_all; /* slow senders and RTCP get no longer */
};

/* Returns since when nothing has come. */
static inline double liveness_quiet_since(const struct liveness *liveness) {
    return MAX(liveness->seen_s, liveness->watched_s);
}

/* True if a packet at this time needs liveness_end_pause() first. */
static inline bool liveness_has_paused(const struct liveness *liveness, double time_s,
                                       struct pause_rule rule) {
    return liveness->is_out || time_s - liveness->seen_s >= MIN(rule.silent_s, USUAL_PAUSE_MIN_S);
}

/* Judges the pause that a packet ends. True if that is an outage which had gone unnoticed. */
bool liveness_end_pause(struct liveness *liveness, double time_s, struct pause_rule rule);

/* Notes a packet. */
static inline void liveness_arrive(struct liveness *liveness, double time_s,
                                   struct pause_rule rule) {
    const double since_s = liveness_quiet_since(liveness);
    if (liveness->seen_s > 0 && (liveness->is_out || since_s >= rule.drops_s))
        liveness->longest_gap_s = MAX(liveness->longest_gap_s, time_s - since_s);
    if (liveness->is_out) {
        liveness->is_out = false;
        liveness->resumed_s = time_s;
        liveness->outage_s = time_s - since_s;
    }
    liveness->seen_s = MAX(liveness->seen_s, time_s);
    liveness->empty_samples = 0;
    liveness->usual_pause.burst_packets++;
}

/*
 * Notes that data was lost between two times, which is found at `now_s`. Returns false if that
 * belongs to an outage, and so is no damage.
 */
bool liveness_note_loss(struct liveness *liveness, double start_s, double end_s, double now_s);

/* Sets the state, now that every packet up to `now_s` has been noted. `faults` are all but loss. */
void liveness_judge(struct liveness *liveness, double now_s, struct pause_rule rule,
                    unsigned faults);

/* Calls it silent if its state is still unknown, as there is no more time to wait. */
void liveness_conclude(struct liveness *liveness);

/* Starts to watch it, perhaps again. Nothing was asked for before, so nothing was silent. */
void liveness_watch(struct liveness *liveness, double now_s);

/* Returns the name of a state, or NULL for STATE_UNKNOWN. */
const char *liveness_state_name(enum stream_state state);

/* Returns the id of a fault of MPEG-TS. */
const char *liveness_ts_fault_id(enum ts_fault fault);

/* Returns the id of a fault if it is among `faults`, and else NULL. */
const char *liveness_fault_id(unsigned faults, size_t fault);

struct fault_words {
    char text[160];
};

/* Returns the ids of faults, with spaces between them. */
struct fault_words liveness_fault_words(unsigned faults);
