#include "igmphctl/payload/liveness.h"

#define RESUMING_S 1.0 /* in which the streams of one channel come back after an outage */

static double limit_s(const struct liveness *liveness, struct pause_rule rule) {
    if (rule.is_for_all || liveness->is_media)
        return rule.silent_s;
    const double least_s = liveness->is_control ? LIVENESS_CONTROL_SILENT_S : rule.silent_s;
    const double usual_s = usual_pause_limit_s(&liveness->usual_pause, liveness->seen_s);
    return MAX(least_s, usual_s);
}

static void fall_silent(struct liveness *liveness) {
    liveness->is_out = true;
    liveness->outages += liveness->seen_s > 0;
    liveness->state = STATE_SILENT;
    liveness->faults = 0;
    liveness->since_s = liveness_quiet_since(liveness);
}

bool liveness_end_pause(struct liveness *liveness, double time_s, struct pause_rule rule) {
    const double since_s = liveness_quiet_since(liveness);
    const bool is_unnoticed = !liveness->is_out && since_s >= rule.drops_s &&
                              time_s + LIVENESS_ROUNDING_S - since_s >= limit_s(liveness, rule);
    if (is_unnoticed)
        fall_silent(liveness);
    const bool is_measured = liveness->seen_s >= MAX(liveness->watched_s, rule.drops_s);
    usual_pause_begin_burst(&liveness->usual_pause, is_measured ? liveness->seen_s : 0, time_s);
    return is_unnoticed;
}

bool liveness_note_loss(struct liveness *liveness, double start_s, double end_s, double now_s) {
    if (liveness->is_out ||
        (start_s < liveness->resumed_s && end_s < liveness->resumed_s + RESUMING_S))
        return false;
    liveness->damaged_s = now_s;
    return true;
}

static bool is_overdue(const struct liveness *liveness, double now_s, struct pause_rule rule) {
    const double since_s = liveness->empty_samples < LIVENESS_DROPS_SAMPLES
                               ? MAX(liveness_quiet_since(liveness), rule.drops_s)
                               : liveness_quiet_since(liveness);
    const double pause_s = now_s + LIVENESS_ROUNDING_S - since_s;
    return pause_s >= rule.silent_s && pause_s >= limit_s(liveness, rule);
}

void liveness_judge(struct liveness *liveness, double now_s, struct pause_rule rule,
                    unsigned faults) {
    if (!liveness->is_out && is_overdue(liveness, now_s, rule))
        fall_silent(liveness);
    liveness->empty_samples++;
    if (liveness->is_out && liveness->seen_s > 0)
        liveness->longest_gap_s =
            MAX(liveness->longest_gap_s, now_s - liveness_quiet_since(liveness));
    if (liveness->is_out || liveness->seen_s == 0 || liveness->seen_s < liveness->watched_s)
        return;
    const bool has_lost = liveness->damaged_s > 0 &&
                          now_s + LIVENESS_ROUNDING_S < liveness->damaged_s + LIVENESS_DAMAGED_S;
    liveness->faults = faults | (has_lost ? 1U << STREAM_FAULT_LOSS : 0);
    const enum stream_state state = liveness->faults != 0 ? STATE_DAMAGED : STATE_OK;
    if (state != liveness->state)
        liveness->since_s = liveness->state == STATE_SILENT ? liveness->resumed_s : now_s;
    liveness->state = state;
}

void liveness_watch(struct liveness *liveness, double now_s) {
    liveness->state = liveness->is_out ? STATE_SILENT : STATE_UNKNOWN;
    liveness->faults = 0;
    liveness->watched_s = now_s;
    liveness->empty_samples = 0;
}

void liveness_conclude(struct liveness *liveness) {
    if (liveness->state == STATE_UNKNOWN) {
        liveness->state = STATE_SILENT;
        liveness->since_s = liveness_quiet_since(liveness);
    }
}

const char *liveness_state_name(enum stream_state state) {
    static const char *const names[] = {[STATE_OK] = "ok",
                                        [STATE_DAMAGED] = "damaged",
                                        [STATE_SILENT] = "silent",
                                        [STATE_UNPROTECTED] = "unprotected"};
    return names[state];
}

const char *liveness_ts_fault_id(enum ts_fault fault) {
    static const char *const ids[TS_FAULT_COUNT] = {
        [TS_FAULT_NO_VIDEO] = "no-video",
        [TS_FAULT_NO_AUDIO] = "no-audio",
        [TS_FAULT_ONLY_STUFFING] = "only-stuffing",
        [TS_FAULT_NO_TABLES] = "no-tables",
        [TS_FAULT_SCRAMBLED] = "scrambled",
        [TS_FAULT_TRANSPORT_ERRORS] = "transport-errors",
        [TS_FAULT_SYNC_LOST] = "sync-lost"};
    return ids[fault];
}

const char *liveness_fault_id(unsigned faults, size_t fault) {
    static const char *const ids[STREAM_FAULT_OF_TS] = {"loss", "several-senders", "legs-differ",
                                                        "legs-apart"};
    if (!(faults & 1U << fault))
        return NULL;
    return fault < STREAM_FAULT_OF_TS
               ? ids[fault]
               : liveness_ts_fault_id((enum ts_fault)(fault - STREAM_FAULT_OF_TS));
}

struct fault_words liveness_fault_words(unsigned faults) {
    struct fault_words words = {""};
    for (size_t fault = 0, length = 0; fault < STREAM_FAULT_COUNT; fault++)
        if (liveness_fault_id(faults, fault))
            length += (size_t)snprintf(words.text + length, sizeof(words.text) - length, "%s%s",
                                       length > 0 ? " " : "", liveness_fault_id(faults, fault));
    return words;
}
