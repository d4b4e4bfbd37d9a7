#include "igmphctl/scan/plan/scan_joins.h"

#define MEASURE_S 1.0      /* for which a stream is held at least, to learn its rate */
#define BURST_S 0.1        /* of joins, that may be made at once */
#define USUAL_BIT_RATE 8e6 /* of a channel in HD, which is what the first joins may bring */
#define MEAN_OF_JOINS 16
#define QUERY_INTERVAL_S 125.0  /* of the RFCs */
#define LEAVE_REPEATS_S 2.0     /* within which IGMPv3 has repeated a leave */
#define CONTROL_EVERY_S 0.5     /* at most */
#define CONTROL_SHARE 0.1       /* of the bits, that controls may take */
#define CONTROL_EVERY_JOINS 16U /* at most, so that controls do not fill a small window */

void scan_joins_advance(struct scan_plan *plan, double now_s) {
    const double rate = plan->budget.joins_a_second;
    if (plan->started_s == 0) {
        plan->started_s = plan->stepped_s = now_s;
        plan->query_s = plan->query_s > 0 ? plan->query_s : now_s;
        plan->mean_bit_rate = MIN(USUAL_BIT_RATE, plan->budget.bit_rate / 2);
    }
    plan->credit = MIN(plan->credit + rate * (now_s - plan->stepped_s), 1 + rate * BURST_S);
    plan->stepped_s = now_s;
    plan->load = join_window_advance(&plan->window, now_s);
    FOR_EACH (join, plan->window.joins, plan->window.count) {
        if (join->is_rated || join->purpose == JOIN_CONTROL ||
            join_window_is_young(&plan->window, join, now_s))
            continue;
        const double bit_rate = MIN(scan_join_bit_rate(join), plan->budget.bit_rate);
        plan->mean_bit_rate += (bit_rate - plan->mean_bit_rate) / MEAN_OF_JOINS;
        join->is_rated = true;
    }
}

static int add_target(struct group_set *set, struct scan_target target) {
    return group_set_add_range(set,
                               (struct group_range){target.group, target.group, target.source});
}

static struct scan_target target_of(const struct scan_join *join) {
    return (struct scan_target){join->cycle.group, join->cycle.source, join->index};
}

/* The channels with the lowest rates are kept, since a control takes from the budget. */
static void offer_control(struct scan_plan *plan, const struct scan_join *join) {
    const struct scan_candidate offer = {target_of(join), scan_join_bit_rate(join)};
    struct scan_candidate *heaviest = plan->controls;
    FOR_EACH (control, plan->controls, plan->control_count)
        heaviest = control->bit_rate > heaviest->bit_rate ? control : heaviest;
    if (plan->control_count < SCAN_CONTROLS)
        plan->controls[plan->control_count++] = offer;
    else if (offer.bit_rate < heaviest->bit_rate)
        *heaviest = offer;
}

static bool is_finished(const struct scan_plan *plan, const struct scan_join *join, double now_s) {
    const double dwell_s =
        MAX(plan->budget.dwell_s, MIN(2 * plan->window.longest_join_s, SCAN_DELAY_MAX_S));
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
    FOR_EACH_FOUND (stream, &plan->streams, join->cycle.group, join->cycle.source)
        if (found_stream_is_media(stream))
            return true;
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
    if (scan_join_is_steady(join) && scan_join_is_flowing(join, now_s) &&
        !group_set_contains(&plan->own, join->cycle.group))
        offer_control(plan, join);
    else if (now_s - join->cycle.last_s > MAX(SCAN_STOPPED_S, 4 * join->longest_gap_s) &&
             has_media(plan, join))
        plan->doubts.cut_streams++;
    return add_target(&plan->answered, target_of(join));
}

/* The silent groups of the limit test stay until its end. */
int scan_joins_end(struct scan_plan *plan, struct group_set *leaves, bool *is_waiting) {
    const double now_s = plan->stepped_s;
    *is_waiting = false;
    FOR_EACH (join, plan->window.joins, plan->window.count) {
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

static bool is_arriving(const struct scan_plan *plan, struct scan_target target, double now_s) {
    FOR_EACH_FOUND (stream, &plan->streams, target.group, target.source)
        if (now_s - stream->seen_s < (stream->is_ours ? SCAN_STOPPED_S : SCAN_LISTEN_S))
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
static int try_join(struct scan_plan *plan, struct scan_candidate candidate,
                    enum join_purpose purpose, struct group_set *joins) {
    const struct scan_target target = candidate.target;
    if (!has_room(plan, target, candidate.bit_rate))
        return 0;
    /* A group that this host has already may get no report. */
    const bool is_own = group_set_contains(&plan->own, target.group);
    const struct scan_join join = {{target.group, target.source, is_own ? plan->stepped_s : 0},
                                   target.index,
                                   purpose,
                                   candidate.bit_rate};
    if (join_window_add(&plan->window, join, plan->stepped_s) < 0 || add_target(joins, target) < 0)
        return -ENOMEM;
    FOR_EACH_FOUND (stream, &plan->streams, target.group, target.source)
        stream->is_asked = stream->is_ours = stream->is_paused = true;
    plan->credit--;
    plan->load.held++;
    plan->load.unreported += !is_own;
    plan->load.expected_bit_rate += candidate.bit_rate;
    plan->peak_groups = MAX(plan->peak_groups, plan->window.count);
    plan->joins_since_control++;
    return 1;
}

/* A control must have stopped, or it would prove nothing. */
const struct scan_candidate *scan_joins_choose_control(const struct scan_plan *plan) {
    for (size_t i = 0; i < plan->control_count; i++) {
        const struct scan_candidate *control =
            &plan->controls[(plan->next_control + i) % plan->control_count];
        if (!join_window_find(&plan->window, control->target) &&
            !is_arriving(plan, control->target, plan->stepped_s))
            return control;
    }
    return NULL;
}

int scan_joins_make_control(struct scan_plan *plan, const struct scan_candidate *control,
                            struct group_set *joins) {
    const int r = try_join(plan, *control, JOIN_CONTROL, joins);
    if (r > 0) {
        plan->next_control++;
        const double bits = control->bit_rate * MIN(plan->window.forget_s, SCAN_DELAY_MAX_S);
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
    return try_join(plan, (struct scan_candidate){target, expect_bit_rate(plan, target.group)},
                    is_first_try ? JOIN_FIRST_TRY : JOIN_SECOND_TRY, joins);
}

static int join_next(struct scan_plan *plan, struct group_set *joins) {
    struct scan_target target;
    if (!scan_order_peek(&plan->order, &target))
        return 0;
    const bool is_control_due = plan->phase != SCAN_LIMIT_TEST &&
                                plan->stepped_s >= plan->control_due_s &&
                                plan->joins_since_control >= CONTROL_EVERY_JOINS;
    const struct scan_candidate *control = is_control_due ? scan_joins_choose_control(plan) : NULL;
    if (control)
        return scan_joins_make_control(plan, control, joins);
    const int r = try_target(plan, target, joins);
    if (r > 0)
        scan_order_take(&plan->order);
    return r;
}

/*
 * With each leave, a Linux bridge that is the querier puts its next general query on our port off
 * by the leave delay. Without a pause in our leaves, every membership on that port would expire.
 */
static bool waits_for_query(struct scan_plan *plan) {
    const double interval_s = MIN(plan->query_interval_s, QUERY_INTERVAL_S);
    const double due_s =
        plan->query_s + (interval_s > 0 ? 1.1 * interval_s + 0.5 : QUERY_INTERVAL_S / 2);
    if (plan->stepped_s < due_s || plan->phase == SCAN_LIMIT_TEST)
        return false;
    const double pause_s = MIN(plan->window.forget_s, SCAN_DELAY_MAX_S) + LEAVE_REPEATS_S;
    if (plan->load.held > 0 || plan->stepped_s < plan->window.sent_s + pause_s)
        return true;
    plan->query_s = plan->stepped_s;
    return false;
}

int scan_joins_make(struct scan_plan *plan, struct group_set *joins) {
    int r;
    if (waits_for_query(plan))
        return 0;
    while ((r = join_next(plan, joins)) > 0)
        continue;
    return r;
}
