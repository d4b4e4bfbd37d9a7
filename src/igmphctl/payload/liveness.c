#include "igmphctl/payload/liveness.h"

static void fall_silent(struct liveness *liveness) {
    liveness->is_out = true;
    liveness->outages += liveness->seen_s > 0;
    liveness->state = STATE_SILENT;
    liveness->since_s = liveness_quiet_since(liveness);
}

bool liveness_notice_silence(struct liveness *liveness, double time_s, struct pause_rule rule) {
    const double since_s = liveness_quiet_since(liveness);
    if (time_s - since_s < rule.silent_s || liveness->is_out || since_s < rule.drops_s)
        return false;
    fall_silent(liveness);
    return true;
}

static bool is_overdue(const struct liveness *liveness, double now_s, struct pause_rule rule) {
    const double since_s = liveness->empty_samples < LIVENESS_DROPS_SAMPLES
                               ? MAX(liveness_quiet_since(liveness), rule.drops_s)
                               : liveness_quiet_since(liveness);
    return since_s + rule.silent_s <= now_s + LIVENESS_ROUNDING_S;
}

void liveness_judge(struct liveness *liveness, double now_s, struct pause_rule rule) {
    if (!liveness->is_out && is_overdue(liveness, now_s, rule))
        fall_silent(liveness);
    liveness->empty_samples++;
    if (liveness->is_out && liveness->seen_s > 0)
        liveness->longest_gap_s =
            MAX(liveness->longest_gap_s, now_s - liveness_quiet_since(liveness));
    if (liveness->is_out || liveness->seen_s == 0 || liveness->seen_s < liveness->watched_s)
        return;
    const bool is_damaged = liveness->damaged_s > 0 &&
                            now_s + LIVENESS_ROUNDING_S < liveness->damaged_s + LIVENESS_DAMAGED_S;
    const enum stream_state state = is_damaged ? STATE_DAMAGED : STATE_OK;
    if (state != liveness->state)
        liveness->since_s = liveness->state == STATE_SILENT ? liveness->resumed_s : now_s;
    liveness->state = state;
}

void liveness_conclude(struct liveness *liveness) {
    if (liveness->state == STATE_UNKNOWN) {
        liveness->state = STATE_SILENT;
        liveness->since_s = liveness_quiet_since(liveness);
    }
}

const char *liveness_state_name(enum stream_state state) {
    static const char *const names[] = {
        [STATE_OK] = "ok", [STATE_DAMAGED] = "damaged", [STATE_SILENT] = "silent"};
    return names[state];
}
