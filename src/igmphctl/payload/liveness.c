#include "igmphctl/payload/liveness.h"

static void fall_silent(struct condition *condition) {
    condition->is_out = true;
    condition->outages += condition->seen_s > 0;
    condition->state = STATE_SILENT;
    condition->since_s = condition_quiet_since(condition);
}

bool condition_notice_silence(struct condition *condition, double time_s, struct pause_rule rule) {
    const double since_s = condition_quiet_since(condition);
    if (time_s - since_s < rule.silent_s || condition->is_out || since_s < rule.blind_s)
        return false;
    fall_silent(condition);
    return true;
}

static bool is_overdue(const struct condition *condition, double now_s, struct pause_rule rule) {
    const double since_s = condition->empty_samples < CONDITION_BLIND_SAMPLES
                               ? MAX(condition_quiet_since(condition), rule.blind_s)
                               : condition_quiet_since(condition);
    return since_s + rule.silent_s <= now_s + CONDITION_ROUNDING_S;
}

void condition_judge(struct condition *condition, double now_s, struct pause_rule rule) {
    if (!condition->is_out && is_overdue(condition, now_s, rule))
        fall_silent(condition);
    condition->empty_samples++;
    if (condition->is_out && condition->seen_s > 0)
        condition->longest_gap_s =
            MAX(condition->longest_gap_s, now_s - condition_quiet_since(condition));
    if (condition->is_out || condition->seen_s == 0 || condition->seen_s < condition->watched_s)
        return;
    const bool is_damaged =
        condition->damaged_s > 0 &&
        now_s + CONDITION_ROUNDING_S < condition->damaged_s + CONDITION_DAMAGED_S;
    const enum state state = is_damaged ? STATE_DAMAGED : STATE_OK;
    if (state != condition->state)
        condition->since_s = condition->state == STATE_SILENT ? condition->resumed_s : now_s;
    condition->state = state;
}

void condition_conclude(struct condition *condition) {
    if (condition->state == STATE_UNKNOWN) {
        condition->state = STATE_SILENT;
        condition->since_s = condition_quiet_since(condition);
    }
}

const char *condition_state_name(enum state state) {
    static const char *const names[] = {
        [STATE_OK] = "ok", [STATE_DAMAGED] = "damaged", [STATE_SILENT] = "silent"};
    return names[state];
}
