/* Whether a stream or a channel flows, and how it has paused. */
#pragma once

#include "lib/base/util.h"

#define CONDITION_SILENT_S 3.0
#define CONDITION_ROUNDING_S 0.001  /* by which a sum of sample lengths may fall short */
#define CONDITION_DAMAGED_S 10.0    /* after the last loss */
#define CONDITION_BLIND_SAMPLES 30U /* without a packet, after which drops are no excuse */

enum state {
    STATE_UNKNOWN, /* it has not been watched for long enough */
    STATE_OK,
    STATE_DAMAGED,
    STATE_SILENT,
};

/* Zeroed, nothing has come. */
struct condition {
    double seen_s;    /* 0 if never */
    double watched_s; /* since when it is captured */
    double longest_gap_s;
    bool is_out; /* it has been found silent, and nothing has come since */
    enum state state;
    double since_s;             /* when that state began */
    double damaged_s;           /* when it last lost something, or 0 */
    double resumed_s, outage_s; /* the end and the length of its last silence */
    uint32_t outages, empty_samples;
};

/* What a pause is judged by. */
struct pause_rule {
    double silent_s; /* how long it may be */
    double blind_s;  /* until when our own capture may have missed packets */
};

/* Returns since when nothing has come. */
static inline double condition_quiet_since(const struct condition *condition) {
    return MAX(condition->seen_s, condition->watched_s);
}

/* Before a packet is noted: counts an outage that it ends, and returns true, if none was noticed.
 */
bool condition_notice_silence(struct condition *condition, double time_s, struct pause_rule rule);

/* Notes a packet. */
static inline void condition_arrive(struct condition *condition, double time_s,
                                    struct pause_rule rule) {
    const double since_s = condition_quiet_since(condition);
    if (condition->seen_s > 0 && (condition->is_out || since_s >= rule.blind_s))
        condition->longest_gap_s = MAX(condition->longest_gap_s, time_s - since_s);
    if (condition->is_out) {
        condition->is_out = false;
        condition->resumed_s = time_s;
        condition->outage_s = time_s - since_s;
    }
    condition->seen_s = MAX(condition->seen_s, time_s);
    condition->empty_samples = 0;
}

/* Sets the state, now that every packet up to `now_s` has been noted. */
void condition_judge(struct condition *condition, double now_s, struct pause_rule rule);

/* Calls it silent if its state is still unknown, as there is no more time to wait. */
void condition_conclude(struct condition *condition);

/* Returns the name of a state, or NULL for STATE_UNKNOWN. */
const char *condition_state_name(enum state state);
