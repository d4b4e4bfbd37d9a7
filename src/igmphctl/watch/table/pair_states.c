#include "igmphctl/watch/table/pair_states.h"

#include "igmphctl/watch/table/channel_states.h"
#include "igmphctl/watch/table/pair_incidents.h"

#include <math.h>

/* The limits of SMPTE ST 2022-7 for its widest class of receiver, and what timing may add. */
#define SKEW_MAX_S 0.45
#define FAST_SKEW_MAX_S 0.15
#define FAST_BIT_RATE 270e6
#define SKEW_SLACK_S 0.01

#define LEGS_LATER_S 3.0 /* by which the legs may find a loss later than their pair */
#define LOSS (1U << STREAM_FAULT_LOSS)

struct pair_judging {
    const struct channel_table *table;
    struct watched_pair *pair;
};

void pair_states_watch(struct watched_pair *pair, double now_s) {
    watched_channel_watch(pair->output, now_s);
    leg_merge_start(&pair->merge, now_s);
    pair->status.state = STATE_UNKNOWN;
}

static void on_loss(void *context, struct time_span span, uint64_t lost) {
    const struct pair_judging *judging = context;
    if (judging->pair->status.is_merged)
        channel_states_count_loss(judging->pair->output, span, lost,
                                  judging->table->clock.counted_s);
}

void pair_states_note_sender_error(const struct channel_table *table,
                                   const struct watched_channel *channel, struct time_span span) {
    for (size_t i = 0; i < channel->leg_count; i++)
        if (channel->legs[i]->pair->output->left_s == 0)
            on_loss(&(struct pair_judging){table, channel->legs[i]->pair}, span, 0);
}

static void settle_merge(const struct channel_table *table, struct watched_pair *pair,
                         bool is_final) {
    struct merge_moment moment = {table->clock.counted_s, .is_final = is_final, on_loss,
                                  &(struct pair_judging){table, pair}};
    FOR_EACH (leg, pair->legs, PAIR_LEGS)
        moment.drops_s[leg->index] = leg->channel ? table->links[leg->link].drops_s : INFINITY;
    leg_merge_settle(&pair->merge, &moment);
}

void pair_states_leave(const struct channel_table *table, struct watched_pair *pair, double now_s) {
    settle_merge(table, pair, true);
    leg_merge_stop(&pair->merge);
    if (table->settings.is_recorded)
        watched_channel_note_watch(pair->output);
    pair->output->left_s = MAX(now_s, table->clock.start_s);
}

/* To the merge, a leg that brings something without numbers would only seem dead. */
static bool lacks_numbers(const struct watched_pair *pair, size_t leg) {
    const struct leg_merge *merge = &pair->merge;
    const struct watched_channel *own = pair->legs[leg].channel;
    const double overdue_s = MAX(merge->numbered_s[leg], merge->started_s) + MERGE_WAIT_S;
    const bool has_never_had = !merge->figures.has_skew &&
                               own->totals.packets >= WATCH_FEW_PACKETS &&
                               !stats_has_any_numbers(&own->totals.checks);
    return stats_has_any_numbers(&pair->legs[!leg].channel->totals.checks) &&
           (has_never_had || MIN(own->liveness.seen_s, merge->numbered_s[!leg]) > overdue_s);
}

/* Returns the figures of the leg that has numbers, if any has. */
static const struct stream_stats *look_at_legs(const struct channel_table *table,
                                               struct watched_pair *pair) {
    const struct watched_channel *a = pair->legs[0].channel;
    const struct watched_channel *b = pair->legs[1].channel;
    struct liveness *own = &pair->output->liveness;
    FOR_EACH (leg, pair->legs, PAIR_LEGS) {
        const struct watched_channel *channel = leg->channel;
        pair->status.legs[leg->index] = (struct leg_status){
            {pair->status.key.legs[leg->index].group, channel->source, channel->port},
            table->links[leg->link].label,
            channel->liveness.state,
            channel->liveness.faults};
    }
    own->seen_s = MAX(a->liveness.seen_s, b->liveness.seen_s);
    own->is_out = a->liveness.state == STATE_SILENT && b->liveness.state == STATE_SILENT;
    pair->status.has_come = own->seen_s > 0;
    pair->merge.differs |= lacks_numbers(pair, 0) || lacks_numbers(pair, 1);
    return stats_has_any_numbers(&a->totals.checks) || !b->totals.checks.kind ? &a->totals.checks
                                                                              : &b->totals.checks;
}

static bool are_far_apart(const struct channel_table *table, const struct watched_pair *pair) {
    const struct watched_group *group =
        channel_table_find(table, pair->legs[0].link, pair->status.key.legs[0].group);
    const bool is_fast =
        group && group->meter.bit_rate >= FAST_BIT_RATE && !pair->output->totals.checks.is_feed;
    return fabs(pair->merge.figures.skew_s) >
           (is_fast ? FAST_SKEW_MAX_S : SKEW_MAX_S) + SKEW_SLACK_S;
}

static unsigned find_faults(const struct channel_table *table, const struct watched_pair *pair,
                            bool has_numbers) {
    const struct liveness *own = &pair->output->liveness;
    unsigned common = ~0U;
    double found_s = own->damaged_s;
    FOR_EACH (leg, pair->legs, PAIR_LEGS) {
        const struct liveness *of_leg = &leg->channel->liveness;
        common &= of_leg->state == STATE_SILENT ? ~0U : of_leg->faults;
        if (of_leg->damaged_s <= own->damaged_s + LEGS_LATER_S)
            found_s = MAX(found_s, of_leg->damaged_s);
    }
    if (own->is_out)
        return 0;
    const bool has_lost = own->damaged_s > 0 && table->clock.counted_s + LIVENESS_ROUNDING_S <
                                                    found_s + LIVENESS_DAMAGED_S;
    const unsigned of_pair = !has_numbers                 ? 0
                             : pair->merge.differs        ? 1U << STREAM_FAULT_LEGS_DIFFER
                             : are_far_apart(table, pair) ? 1U << STREAM_FAULT_LEGS_APART
                                                          : 0;
    return (common & ~LOSS) | (has_lost ? LOSS : 0) | of_pair;
}

/* When both legs fail, one may show it a sample earlier. That sample gives no warning. */
static enum stream_state find_state(struct watched_pair *pair, double now_s, bool is_final) {
    const struct pair_status *status = &pair->status;
    const enum stream_state a = status->legs[0].state;
    const enum stream_state b = status->legs[1].state;
    const bool lacks_leg = a != STATE_OK || b != STATE_OK || status->faults != 0;
    pair->lacks_leg_s = !lacks_leg ? 0 : pair->lacks_leg_s > 0 ? pair->lacks_leg_s : now_s;
    const bool was_ok = status->state == STATE_OK &&
                        status->totals.checks.outages == pair->output->totals.checks.outages;
    const bool waits =
        was_ok && !is_final && now_s + LIVENESS_ROUNDING_S < pair->lacks_leg_s + WATCH_SAMPLE_S;
    if (pair->output->liveness.is_out)
        return STATE_SILENT;
    if (status->faults & ~STREAM_FAULTS_OF_PAIR)
        return STATE_DAMAGED;
    if (a == STATE_UNKNOWN || b == STATE_UNKNOWN)
        return STATE_UNKNOWN;
    return lacks_leg && !waits ? STATE_UNPROTECTED : STATE_OK;
}

static void take_figures(struct watched_pair *pair, const struct stream_stats *of_leg) {
    struct stream_stats *checks = &pair->output->totals.checks;
    const struct merge_figures *figures = &pair->merge.figures;
    checks->kind = of_leg->kind;
    checks->is_feed = of_leg->is_feed;
    checks->has_numbers = pair->status.is_merged && !of_leg->has_message_numbers;
    checks->has_message_numbers = pair->status.is_merged && of_leg->has_message_numbers;
    checks->lost = checks->has_numbers ? figures->lost : 0;
    checks->lost_messages = checks->has_message_numbers ? figures->lost : 0;
    checks->uncertain = pair->status.is_merged ? figures->uncertain : 0;
    pair->status.figures = pair->status.is_merged ? *figures : (struct merge_figures){0};
}

/* A silence is found some seconds after it began. */
static double find_start(const struct watched_pair *pair, struct state_change change) {
    if (pair->status.state == STATE_SILENT)
        return liveness_quiet_since(&pair->output->liveness);
    const bool was_sound = change.before == STATE_OK || change.before == STATE_UNKNOWN;
    FOR_EACH (leg, pair->legs, PAIR_LEGS)
        if (was_sound && pair->status.state == STATE_UNPROTECTED &&
            leg->channel->liveness.state == STATE_SILENT)
            return leg->channel->liveness.since_s;
    return change.time_s;
}

/* An outage may have begun and ended since the sample before. */
static void announce(const struct channel_table *table, struct watched_pair *pair,
                     const struct pair_status *before) {
    struct pair_status *status = &pair->status;
    const enum stream_state state = status->state;
    struct state_change change = {
        .before = before->state, .time_s = table->clock.counted_s, .pair = pair};
    if (status->totals.checks.outages > before->totals.checks.outages && state != STATE_SILENT) {
        status->state = STATE_SILENT;
        channel_table_announce(table, change);
        change.before = STATE_SILENT;
        status->state = state;
    }
    if (state != change.before)
        status->since_s = find_start(pair, change);
    if (state != STATE_UNKNOWN && (state != change.before || status->faults != before->faults))
        channel_table_announce(table, change);
}

static void judge(const struct channel_table *table, struct watched_pair *pair, bool is_final) {
    const double now_s = table->clock.counted_s;
    struct pair_status *status = &pair->status;
    struct watched_channel *output = pair->output;
    const struct pair_status before = *status;
    const struct stream_stats *of_leg = look_at_legs(table, pair);
    const bool has_numbers = stats_has_any_numbers(of_leg);
    status->is_merged = has_numbers && !pair->merge.differs;
    pair_incidents_count_overlaps(table, pair);
    settle_merge(table, pair, is_final);
    status->is_merged = has_numbers && !pair->merge.differs;
    take_figures(pair, of_leg);
    status->faults = find_faults(table, pair, has_numbers);
    status->state = find_state(pair, now_s, is_final);
    if (status->faults & STREAM_FAULTS_OF_PAIR)
        pair->unmerged = (struct time_span){
            before.faults & STREAM_FAULTS_OF_PAIR ? pair->unmerged.start_s : output->judged_s,
            now_s};
    pair_incidents_count_unprotected(pair, now_s, is_final);
    channel_states_end_sample(table, output);
    status->totals = output->totals;
    announce(table, pair, &before);
}

void pair_states_judge(const struct channel_table *table, bool is_final) {
    FOR_EACH_PAIR (pair, table)
        if (!table->links[pair->legs[0].link].is_waiting &&
            !table->links[pair->legs[1].link].is_waiting)
            judge(table, pair, is_final);
}
