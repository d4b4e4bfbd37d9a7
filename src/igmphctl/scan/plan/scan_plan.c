#include "igmphctl/scan/plan/scan_plan.h"

#define LISTEN_S CYCLE_QUIET_S
#define MEASURE_S 1.0    /* for which a stream is held at least, to learn its rate */
#define DWELL_MAX_S 10.0 /* up to which slow joins lengthen the dwell */
#define BURST_S 0.1      /* of joins, that may be made at once */
#define LANE_LAG_S 0.25
#define USUAL_BIT_RATE 8e6 /* of a channel in HD, which is what the first joins may bring */
#define MEAN_OF_JOINS 16
#define CONTROL_EVERY_S 0.5     /* at most */
#define CONTROL_SHARE 0.1       /* of the bits, that controls may take */
#define CONTROL_EVERY_JOINS 16U /* at most, so that controls do not fill a small window */
#define SECOND_TRY_REACH 2U     /* groups on either side of a stream */
#define CUT_S 0.6               /* of silence, after which media have stopped */
#define LIMIT_MIN_GROUPS 2U     /* that any network allows */

static void count_igmp(struct scan_plan *plan, const struct captured_packet *packet) {
    struct message message;
    enum verdict fault;
    AUTO_SET struct group_set others = {0};
    if (!frame_parse(packet->igmp, packet->bytes, &message, &fault))
        return;
    struct record_reader reader = records_of(packet->igmp + message.header_length, message.length);
    for (struct group_record record; records_next(&reader, &record);)
        if (!join_window_count_record(&plan->window, &record, frame_report_version(message.type),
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
        stream->is_ours = join && !group_set_contains(&plan->own, packet->group);
    }
    if (join && (!stream || stream->is_ours))
        scan_join_count(join, packet);
}

static int add_target(struct group_set *set, struct scan_target target) {
    return group_set_add_range(set,
                               (struct group_range){target.group, target.group, target.source});
}

static struct scan_target target_of(const struct scan_join *join) {
    return (struct scan_target){join->cycle.group, join->cycle.source, join->index};
}

/* Leaving */

/* The channels with the lowest rates are kept, since a control takes from the budget. */
static void offer_control(struct scan_plan *plan, const struct scan_join *join) {
    const struct scan_control offer = {target_of(join), scan_join_bit_rate(join)};
    struct scan_control *heaviest = plan->controls;
    FOR_EACH (control, plan->controls + 0, plan->control_count)
        heaviest = control->bit_rate > heaviest->bit_rate ? control : heaviest;
    if (plan->control_count < SCAN_CONTROLS)
        plan->controls[plan->control_count++] = offer;
    else if (offer.bit_rate < heaviest->bit_rate)
        *heaviest = offer;
}

static bool is_finished(const struct scan_plan *plan, const struct scan_join *join, double now_s) {
    const double dwell_s =
        MAX(plan->budget.dwell_s, MIN(2 * plan->window.longest_join_s, DWELL_MAX_S));
    const bool has_dwelt = join->cycle.reported_s > 0 && now_s >= join->cycle.reported_s + dwell_s;
    if (join->purpose == JOIN_CONTROL)
        return has_dwelt || join->began_s > 0;
    if (join->began_s == 0)
        return has_dwelt;
    bool is_named = true;
    FOR_EACH_FOUND (stream, &plan->streams, join->cycle.group, join->cycle.source)
        is_named &= found_stream_is_named(stream);
    return has_dwelt && now_s >= join->began_s + (is_named ? MEASURE_S : FOUND_EXAMINED_S);
}

/* Other data may pause at any time, but pictures and sound do not. */
static bool has_media(const struct scan_plan *plan, const struct scan_join *join) {
    FOR_EACH_FOUND (stream, &plan->streams, join->cycle.group, join->cycle.source) {
        const struct stream_stats stats = payload_stats(&stream->payload);
        if (stats_is_media(&stats))
            return true;
    }
    return false;
}

static int judge(struct scan_plan *plan, const struct scan_join *join, double now_s) {
    const bool is_answered = join->began_s > 0;
    if (join->purpose == JOIN_CONTROL) {
        plan->doubts.failed_controls += !is_answered;
        return 0;
    }
    if (!is_answered)
        return 0;
    plan->doubts.second_tries += join->purpose == JOIN_SECOND_TRY;
    FOR_EACH_FOUND (stream, &plan->streams, join->cycle.group, join->cycle.source)
        stream->is_examined = true;
    if (scan_join_is_steady(join) && scan_join_is_flowing(join, now_s))
        offer_control(plan, join);
    else if (now_s - join->cycle.last_s > MAX(CUT_S, 4 * join->longest_gap_s) &&
             has_media(plan, join))
        plan->doubts.cut_streams++;
    return add_target(&plan->answered, target_of(join));
}

/* The silent groups of the limit test stay until its end. Gives whether one join is unfinished. */
static int leave_finished(struct scan_plan *plan, double now_s, struct group_set *leaves,
                          bool *is_waiting) {
    *is_waiting = false;
    FOR_EACH (join, plan->window.joins, plan->window.count) {
        if (!join->is_rated && join->purpose != JOIN_CONTROL &&
            !join_window_is_young(&plan->window, join, now_s)) {
            join->is_rated = true;
            plan->mean_bit_rate +=
                (MIN(scan_join_bit_rate(join), plan->budget.bit_rate) - plan->mean_bit_rate) /
                MEAN_OF_JOINS;
        }
        if (join->cycle.is_leaving)
            continue;
        if (!is_finished(plan, join, now_s)) {
            *is_waiting = true;
            continue;
        }
        if (plan->phase == SCAN_LIMIT_TEST && join->purpose != JOIN_CONTROL && join->began_s == 0)
            continue;
        join->cycle.is_leaving = true;
        plan->window.sent_s = now_s;
        if (judge(plan, join, now_s) < 0 || add_target(leaves, target_of(join)) < 0)
            return -ENOMEM;
    }
    return 0;
}

/* Joining */

static bool is_arriving(const struct scan_plan *plan, struct scan_target target, double now_s) {
    FOR_EACH_FOUND (stream, &plan->streams, target.group, target.source)
        if (now_s - stream->seen_s < (stream->is_ours ? CUT_S : LISTEN_S))
            return true;
    return false;
}

/* Beside a channel there is likely another like it. */
static double expect_bit_rate(const struct scan_plan *plan, uint32_t group) {
    size_t count;
    const struct found_stream *near =
        found_streams_in(&plan->streams, group - SCAN_LANES, group + SCAN_LANES, &count);
    double highest = plan->mean_bit_rate;
    double of_group = 0;
    for (size_t i = 0; i < count; i++) {
        const double seconds = MAX(near[i].flowed_s, BURST_S);
        of_group = (i > 0 && near[i].group == near[i - 1].group ? of_group : 0) +
                   (double)near[i].bytes * 8 / seconds;
        highest = MAX(highest, of_group);
    }
    return highest;
}

/* A channel that is larger than the budget is joined when nearly nothing else flows. */
static bool has_room(const struct scan_plan *plan, struct scan_target target, double bit_rate) {
    const struct scan_budget *budget = &plan->budget;
    const struct window_load *load = &plan->load;
    return plan->credit >= 1 && (double)load->unreported <= 2 * BURST_S * budget->joins_a_second &&
           (plan->window.count < budget->groups || join_window_find(&plan->window, target)) &&
           load->bit_rate + load->expected_bit_rate + MIN(bit_rate, 0.9 * budget->bit_rate) <=
               budget->bit_rate;
}

/* Returns 1 if it was joined, and 0 if it has to wait. */
static int try_join(struct scan_plan *plan, struct scan_control wish, enum join_purpose purpose,
                    struct group_set *joins) {
    const struct scan_target target = wish.target;
    if (!has_room(plan, target, wish.bit_rate))
        return 0;
    /* A group that this host has already may get no report. */
    const bool is_own = group_set_contains(&plan->own, target.group);
    const struct scan_join join = {{target.group, target.source, is_own ? plan->stepped_s : 0},
                                   target.index,
                                   purpose,
                                   wish.bit_rate};
    if (join_window_add(&plan->window, join, plan->stepped_s) < 0 || add_target(joins, target) < 0)
        return -ENOMEM;
    FOR_EACH_FOUND (stream, &plan->streams, target.group, target.source)
        stream->is_ours = stream->is_paused = true;
    plan->credit--;
    plan->load.held++;
    plan->load.unreported += !is_own;
    plan->load.expected_bit_rate += wish.bit_rate;
    plan->peak_groups = MAX(plan->peak_groups, plan->window.count);
    plan->joins_since_control++;
    return 1;
}

/* A control must have stopped, or it would prove nothing. */
static const struct scan_control *choose_control(const struct scan_plan *plan) {
    for (size_t i = 0; i < plan->control_count; i++) {
        const struct scan_control *control =
            &plan->controls[(plan->next_control + i) % plan->control_count];
        if (!join_window_find(&plan->window, control->target) &&
            !is_arriving(plan, control->target, plan->stepped_s))
            return control;
    }
    return NULL;
}

static int join_control(struct scan_plan *plan, const struct scan_control *control,
                        struct group_set *joins) {
    const int r = try_join(plan, *control, JOIN_CONTROL, joins);
    if (r > 0) {
        plan->next_control++;
        const double bits = control->bit_rate * MIN(plan->window.forget_s, DWELL_MAX_S);
        plan->control_due_s =
            plan->stepped_s + MAX(bits / (CONTROL_SHARE * plan->budget.bit_rate), CONTROL_EVERY_S);
        plan->joins_since_control = 0;
    }
    return r;
}

/*
 * A stream that comes already is not joined: our leave could cut it for whoever has asked for it.
 * It may stop before it has been examined, and then its group is joined in the next pass.
 */
static int try_target(struct scan_plan *plan, struct scan_target target, struct group_set *joins) {
    bool is_examined = plan->phase != SCAN_FIRST_PASS;
    bool is_first_try = plan->phase == SCAN_FIRST_PASS;
    FOR_EACH_FOUND (stream, &plan->streams, target.group, target.source) {
        is_examined |= stream->is_examined;
        is_first_try |= !stream->is_asked;
    }
    if (is_arriving(plan, target, plan->stepped_s))
        return is_examined && add_target(&plan->answered, target) < 0 ? -ENOMEM : 1;
    return try_join(plan, (struct scan_control){target, expect_bit_rate(plan, target.group)},
                    is_first_try ? JOIN_FIRST_TRY : JOIN_SECOND_TRY, joins);
}
static int join_next(struct scan_plan *plan, struct group_set *joins) {
    struct scan_target target;
    if (!scan_order_peek(&plan->order, &target))
        return 0;
    const bool is_control_due = plan->phase != SCAN_LIMIT_TEST &&
                                plan->stepped_s >= plan->control_due_s &&
                                plan->joins_since_control >= CONTROL_EVERY_JOINS;
    const struct scan_control *control = is_control_due ? choose_control(plan) : NULL;
    if (control)
        return join_control(plan, control, joins);
    const int r = try_target(plan, target, joins);
    if (r > 0)
        scan_order_take(&plan->order);
    return r;
}

/* Phases */

static int begin(struct scan_plan *plan, enum scan_phase phase, const struct group_set *groups) {
    const struct scan_budget *budget = &plan->budget;
    const double pace = MIN(budget->joins_a_second, budget->groups / (budget->dwell_s + 2));
    plan->phase = phase;
    return scan_order_start(&plan->order, groups, (uint64_t)(pace * LANE_LAG_S / SCAN_LANES));
}

/* Gives the silent groups that a file lists, or that lie beside a stream. */
static int find_likely(const struct scan_plan *plan, const struct group_set *silent,
                       struct group_set *out) {
    AUTO_SET struct group_set likely = {0};
    AUTO_SET struct group_set unlikely = {0};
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
        (dwell_s + plan->window.longest_leave_s) / (dwell_s + plan->least_forget_s);
    plan->doubts.most_groups = (size_t)((double)plan->peak_groups * MAX(overrun, 1));
    group_set_normalise(&plan->answered);
    group_set_clear(&plan->again);
    if (group_set_subtract(&silent, &plan->wanted, &plan->answered) < 0)
        return -ENOMEM;
    const bool fits = group_set_size(&silent) < plan->budget.groups;
    if (!fits && plan->phase == SCAN_FIRST_PASS)
        return find_likely(plan, &silent, &plan->again) < 0
                   ? -ENOMEM
                   : begin(plan, SCAN_SECOND_PASS, &plan->again);
    const size_t fill = fits ? SIZE_MAX : MIN(plan->doubts.most_groups, plan->budget.groups) - 1;
    if (scan_order_slice(&plan->again, &silent, 0, fill) < 0)
        return -ENOMEM;
    return begin(plan, plan->again.count > 0 ? SCAN_LIMIT_TEST : SCAN_DONE, &plan->again);
}

static int end_limit_test(struct scan_plan *plan, struct group_set *joins) {
    const struct scan_control *control = plan->has_last_control ? NULL : choose_control(plan);
    if (!control) {
        plan->doubts.is_untested = !plan->has_last_control && plan->load.held > 0;
        plan->phase = SCAN_DONE;
        return 0;
    }
    const int r = join_control(plan, control, joins);
    plan->has_last_control = r > 0;
    return r;
}

/* Only in an empty table does the limit test know how many groups the switch has. */
static bool is_forgotten(const struct scan_plan *plan, double now_s) {
    FOR_EACH (join, plan->window.joins, plan->window.version == 1 ? 0 : plan->window.count)
        if (join->cycle.left_s == 0 ||
            now_s < join->cycle.left_s + MIN(plan->window.forget_s, DWELL_MAX_S) + CUT_S)
            return false;
    return plan->load.held == 0;
}

static int advance_phase(struct scan_plan *plan, bool is_waiting, struct group_set *joins) {
    if (plan->phase == SCAN_LISTENING)
        return plan->stepped_s >= plan->started_s + LISTEN_S
                   ? begin(plan, SCAN_FIRST_PASS, &plan->wanted)
                   : 0;
    if (plan->phase == SCAN_DONE || plan->order.taken < plan->order.size || is_waiting)
        return 0;
    if (plan->phase == SCAN_LIMIT_TEST)
        return end_limit_test(plan, joins);
    const bool is_examined = plan->stepped_s >= plan->started_s + FOUND_EXAMINED_S + BURST_S;
    return is_examined && is_forgotten(plan, plan->stepped_s) ? begin_after_pass(plan) : 0;
}

int scan_plan_step(struct scan_plan *plan, double now_s, struct group_set *leaves,
                   struct group_set *joins) {
    const double rate = plan->budget.joins_a_second;
    if (plan->started_s == 0) {
        plan->started_s = plan->stepped_s = now_s;
        plan->mean_bit_rate = MIN(USUAL_BIT_RATE, plan->budget.bit_rate / 2);
        plan->least_forget_s = MEMBERSHIP_INTERVAL_S;
    }
    plan->credit = MIN(plan->credit + rate * (now_s - plan->stepped_s), 1 + rate * BURST_S);
    plan->stepped_s = now_s;
    plan->load = join_window_advance(&plan->window, now_s);
    plan->least_forget_s = MIN(plan->least_forget_s, plan->window.forget_s);
    bool is_waiting;
    int r = leave_finished(plan, now_s, leaves, &is_waiting);
    if (r == 0)
        r = advance_phase(plan, is_waiting, joins);
    while (r >= 0 && (r = join_next(plan, joins)) > 0)
        continue;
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
