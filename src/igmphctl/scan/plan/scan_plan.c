#include "igmphctl/scan/plan/scan_plan.h"

#include "igmphctl/scan/plan/scan_joins.h"

#define LANE_LAG_S 0.25
#define SECOND_PASS_S 11.0  /* that a pass over all silent groups may take */
#define SECOND_TRY_REACH 2U /* groups on either side of a stream */
#define LIMIT_MIN_GROUPS 2U /* that any network allows */

static void count_igmp(struct scan_plan *plan, const struct captured_packet *packet) {
    AUTO_SET struct group_set others = {0};
    struct record_reader reader = cycle_read_records(packet);
    for (struct group_record record; records_next(&reader, &record);)
        if (!join_window_count_record(&plan->window, &record, frame_report_version(reader.type),
                                      packet->time_s) &&
            cycle_is_joined_by(&record) && !group_set_contains(&plan->own, record.group))
            group_set_add(&others, record.group, record.group);
    group_set_normalise(&others);
    if (others.count > 0)
        group_set_absorb(&plan->own, &others);
}

void scan_plan_count(struct scan_plan *plan, const struct captured_packet *packet) {
    if (packet->igmp) {
        count_igmp(plan, packet);
        return;
    }
    bool is_new;
    bool is_asked;
    struct scan_join *join = join_window_match(&plan->window, packet, &is_asked);
    struct found_stream *stream = found_streams_count(&plan->streams, packet, &is_new);
    if (stream && is_new) {
        stream->is_asked = is_asked;
        stream->is_ours = is_asked || (join && !group_set_contains(&plan->own, packet->group));
    }
    if (join && (!stream || stream->is_ours))
        scan_join_count(join, packet);
}

void scan_plan_note_query(struct scan_plan *plan, double heard_s, double interval_s) {
    plan->query_s = MAX(plan->query_s, heard_s);
    if (interval_s > 0 && (plan->query_interval_s == 0 || interval_s < plan->query_interval_s))
        plan->query_interval_s = interval_s;
}

static int begin(struct scan_plan *plan, enum scan_phase phase, const struct group_set *groups) {
    const double pace = scan_budget_pace(&plan->budget);
    plan->phase = phase;
    return scan_order_start(&plan->order, groups, (uint64_t)(pace * LANE_LAG_S / SCAN_LANES));
}

/* Gives the silent groups that a file lists, or that lie beside a stream; or all, if they are few.
 */
static int find_likely(const struct scan_plan *plan, const struct group_set *silent,
                       struct group_set *out) {
    AUTO_SET struct group_set likely = {0};
    AUTO_SET struct group_set unlikely = {0};
    if ((double)group_set_size(silent) <= SECOND_PASS_S * scan_budget_pace(&plan->budget))
        return group_set_add_all(out, silent);
    int r = group_set_add_all(&likely, &plan->listed);
    FOR_EACH (stream, plan->streams.all, r == 0 ? plan->streams.count : 0) {
        struct group_range near = {stream->group - SECOND_TRY_REACH,
                                   stream->group + SECOND_TRY_REACH};
        r |= group_set_add_range(&likely, near);
        near.source = stream->source;
        r |= group_set_add_range(&likely, near);
    }
    group_set_normalise(&likely);
    return r < 0 || group_set_subtract(&unlikely, silent, &likely) < 0
               ? -ENOMEM
               : group_set_subtract(out, silent, &unlikely);
}

/* If the limit test can hold all the silent groups, it is their second pass too. */
static int begin_after_pass(struct scan_plan *plan) {
    AUTO_SET struct group_set silent = {0};
    const double dwell_s = plan->budget.dwell_s;
    const double overrun =
        (dwell_s + plan->window.longest_leave_s) / (dwell_s + plan->window.least_forget_s);
    plan->doubts.most_groups = (size_t)((double)plan->peak_groups * MAX(overrun, 1));
    group_set_normalise(&plan->answered);
    group_set_clear(&plan->again);
    if (group_set_subtract(&silent, &plan->wanted, &plan->answered) < 0)
        return -ENOMEM;
    const size_t room = MAX(plan->budget.groups - plan->window.count, 1); /* streams may linger */
    const bool fits = group_set_size(&silent) < room || plan->window.version == 1;
    if (!fits && plan->phase == SCAN_FIRST_PASS)
        return find_likely(plan, &silent, &plan->again) < 0
                   ? -ENOMEM
                   : begin(plan, SCAN_SECOND_PASS, &plan->again);
    const size_t fill = fits ? SIZE_MAX : MIN(plan->doubts.most_groups, room) - 1;
    if (scan_order_slice(&plan->again, &silent, 0, fill) < 0)
        return -ENOMEM;
    return begin(plan, plan->again.count > 0 ? SCAN_LIMIT_TEST : SCAN_DONE, &plan->again);
}

static int end_limit_test(struct scan_plan *plan, struct group_set *joins) {
    const struct scan_candidate *control =
        plan->has_last_control ? NULL : scan_joins_choose_control(plan);
    if (!control) {
        plan->doubts.is_untested = !plan->has_last_control && plan->load.held > 0;
        plan->phase = SCAN_DONE;
        return 0;
    }
    const int r = scan_joins_make_control(plan, control, joins);
    plan->has_last_control = r > 0;
    return r;
}

/* Only in an empty table does the limit test know how many groups the switch has. */
static bool is_forgotten(const struct scan_plan *plan, double now_s) {
    FOR_EACH (join, plan->window.joins, plan->window.version == 1 ? 0 : plan->window.count)
        if (join->cycle.left_s == 0 || now_s < join->cycle.left_s +
                                                   MIN(plan->window.forget_s, SCAN_DELAY_MAX_S) +
                                                   SCAN_STOPPED_S)
            return false;
    return plan->load.held == 0;
}

static int advance_phase(struct scan_plan *plan, bool is_waiting, struct group_set *joins) {
    if (plan->phase == SCAN_LISTENING)
        return plan->stepped_s >= plan->started_s + SCAN_LISTEN_S
                   ? begin(plan, SCAN_FIRST_PASS, &plan->wanted)
                   : 0;
    if (plan->phase == SCAN_DONE || plan->order.taken < plan->order.size || is_waiting)
        return 0;
    if (plan->phase == SCAN_LIMIT_TEST)
        return end_limit_test(plan, joins);
    /* A short scan waits until the streams that come unasked have been examined too. */
    return plan->stepped_s >= plan->started_s + FOUND_EXAMINED_S &&
                   is_forgotten(plan, plan->stepped_s)
               ? begin_after_pass(plan)
               : 0;
}

int scan_plan_step(struct scan_plan *plan, double now_s, struct group_set *leaves,
                   struct group_set *joins) {
    bool is_waiting;
    scan_joins_advance(plan, now_s);
    int r = scan_joins_end(plan, leaves, &is_waiting);
    if (r == 0)
        r = advance_phase(plan, is_waiting, joins);
    if (r >= 0)
        r = scan_joins_make(plan, joins);
    group_set_normalise(leaves);
    group_set_normalise(joins);
    return r;
}

unsigned scan_plan_doubts(const struct scan_plan *plan) {
    const struct scan_doubts *doubts = &plan->doubts;
    const bool has_silent = group_set_size(&plan->answered) < group_set_size(&plan->wanted);
    return (doubts->failed_controls + doubts->cut_streams > 0 ? DOUBT_GROUP_LIMIT : 0U) |
           (doubts->second_tries > 0 && has_silent ? DOUBT_SECOND_TRY : 0U) |
           (plan->window.longest_join_s > plan->budget.dwell_s / 2 && has_silent ? DOUBT_SLOW_JOINS
                                                                                 : 0U) |
           (doubts->most_groups > plan->budget.groups || plan->window.has_lost_leave
                ? DOUBT_SLOW_LEAVES
                : 0U) |
           (plan->window.unreported_joins > 0 ? DOUBT_UNREPORTED : 0U) |
           (doubts->is_untested && plan->peak_groups > LIMIT_MIN_GROUPS ? DOUBT_UNTESTED : 0U);
}

int scan_plan_remaining(const struct scan_plan *plan, struct group_set *remaining) {
    uint64_t first = scan_order_passed(&plan->order);
    FOR_EACH (join, plan->window.joins, plan->window.count)
        if (!join->cycle.is_leaving && join->purpose == JOIN_FIRST_TRY)
            first = MIN(first, join->index);
    return plan->phase > SCAN_FIRST_PASS
               ? 0
               : scan_order_slice(remaining, &plan->wanted, first, UINT64_MAX);
}

void scan_plan_clear(struct scan_plan *plan) {
    group_set_clear(&plan->wanted);
    group_set_clear(&plan->listed);
    group_set_clear(&plan->own);
    group_set_clear(&plan->answered);
    group_set_clear(&plan->again);
    found_streams_clear(&plan->streams);
    join_window_clear(&plan->window);
    scan_order_clear(&plan->order);
}
