/* Whether a stream or a channel flows, and how it has paused. */
#pragma once

#include "lib/base/util.h"

#define LIVENESS_SILENT_S 3.0
#define LIVENESS_ROUNDING_S 0.001  /* by which a sum of sample lengths may fall short */
#define LIVENESS_DAMAGED_S 10.0    /* after the last loss */
#define LIVENESS_DROPS_SAMPLES 30U /* without a packet, after which drops are no excuse */

enum stream_state {
    STATE_UNKNOWN, /* it has not been watched for long enough */
    STATE_OK,
    STATE_DAMAGED,
    STATE_SILENT,
};

/* Zeroed, nothing has come. */
struct liveness {
    double seen_s;    /* 0 if never */
    double watched_s; /* since when it is captured */
    double longest_gap_s;
    bool is_out; /* it has been found silent, and nothing has come since */
    enum stream_state state;
    double since_s;             /* when that state began */
    double damaged_s;           /* when it last lost something, or 0 */
    double resumed_s, outage_s; /* the end and the length of its last silence */
    uint32_t outages, empty_samples;
};

/* What a pause is judged by. */
struct pause_rule {
    double silent_s; /* how long it may be */
    double drops_s;  /* until when our own capture may have missed packets */
};

/* Returns since when nothing has come. */
static inline double liveness_quiet_since(const struct liveness *liveness) {
    return MAX(liveness->seen_s, liveness->watched_s);
}

/* Call this before noting a packet. True if it has counted an outage that went unnoticed. */
bool liveness_notice_silence(struct liveness *liveness, double time_s, struct pause_rule rule);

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
}

/* Sets the state, now that every packet up to `now_s` has been noted. */
void liveness_judge(struct liveness *liveness, double now_s, struct pause_rule rule);

/* Calls it silent if its state is still unknown, as there is no more time to wait. */
void liveness_conclude(struct liveness *liveness);

/* Returns the name of a state, or NULL for STATE_UNKNOWN. */
const char *liveness_state_name(enum stream_state state);
