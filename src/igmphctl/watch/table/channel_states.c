#include "igmphctl/watch/table/channel_states.h"

#include <math.h>

#define INCIDENTS_KEPT_S 60.0 /* in which a fault that is found late is still counted */
#define FAULT_BREAK_S 0.25    /* a fault that is back within this time has not ended */

/* A loss and the silence that follows it are one failure. */
static void tell_link(const struct channel_table *table, const struct watched_group *group,
                      struct watched_channel *channel, double start_s) {
    if (start_s > channel->failed_s + 2 * DAMAGE_MIN_S)
        link_failures_note(&table->links[group->link].failures, channel->failed_s = start_s,
                           channel->liveness.is_out);
}

static void count_silence(const struct channel_table *table, const struct watched_group *group,
                          struct watched_channel *channel, double until_s) {
    const struct liveness *liveness = &channel->liveness;
    const double since_s = liveness_quiet_since(liveness);
    const bool is_new_outage = liveness->outages > channel->totals.checks.outages;
    if (is_new_outage)
        tell_link(table, group, channel, since_s);
    channel->totals.checks.outages = liveness->outages;
    watched_channel_count_time(channel,
                               (struct channel_period){since_s, until_s, .kind = PERIOD_SILENT,
                                                       .is_outage = is_new_outage});
}

void channel_states_end_pause(const struct channel_table *table, const struct watched_group *group,
                              struct watched_channel *channel, double time_s) {
    liveness_end_pause(&channel->liveness, time_s, channel_table_rule(table, group));
    if (channel->liveness.is_out)
        count_silence(table, group, channel, time_s);
}

static void add_lost(struct channel_period *incident, uint64_t lost) {
    if (incident && lost > 0) {
        incident->lost += lost;
        incident->has_changed = true;
    }
}

/*
 * A short gap is widened backwards, so that it cannot reach into a silence that may follow. Only at
 * the start of the watch is it widened forwards.
 */
bool channel_states_count_loss(struct watched_channel *channel, struct time_span span,
                               uint64_t lost, double now_s) {
    struct liveness *liveness = &channel->liveness;
    if (!liveness_note_loss(liveness, span.start_s, span.end_s, now_s)) {
        add_lost(timeline_find(&channel->incidents, 1U << PERIOD_SILENT, INFINITY), lost);
        return false;
    }
    span.start_s = MIN(span.start_s, span.end_s - DAMAGE_MIN_S);
    span.end_s = MAX(span.end_s, MIN(liveness->watched_s + DAMAGE_MIN_S, liveness->seen_s));
    watched_channel_count_time(channel, (struct channel_period){span.start_s, span.end_s,
                                                                .faults = 1U << STREAM_FAULT_LOSS,
                                                                PERIOD_DAMAGED});
    add_lost(
        timeline_find(&channel->incidents, 1U << PERIOD_SILENT | 1U << PERIOD_DAMAGED, span.end_s),
        lost);
    return true;
}

void channel_states_note_loss(const struct channel_table *table, const struct watched_group *group,
                              struct watched_channel *channel, struct time_span span,
                              uint64_t lost) {
    const double now_s = table->clock.counted_s;
    const bool was_sound = channel->liveness.damaged_s + LIVENESS_DAMAGED_S <= now_s;
    if (channel_states_count_loss(channel, span, lost, now_s) &&
        (was_sound || span.end_s - span.start_s >= DAMAGE_MIN_S))
        tell_link(table, group, channel, span.start_s);
}

void channel_states_note_fault(struct watched_channel *channel, enum stream_fault fault,
                               struct time_span span) {
    const uint16_t bit = (uint16_t)(1U << fault);
    const struct channel_period *before =
        timeline_find(&channel->incidents, 1U << PERIOD_DAMAGED, span.start_s);
    if (before && before->faults & bit && before->end_s + FAULT_BREAK_S > span.start_s)
        span.start_s = MIN(span.start_s, before->end_s);
    channel->found_faults |= bit;
    watched_channel_count_time(
        channel, (struct channel_period){span.start_s, span.end_s, .faults = bit, PERIOD_DAMAGED});
}

void channel_states_end_sample(const struct channel_table *table, struct watched_channel *channel) {
    const double now_s = table->clock.counted_s;
    channel->judged_s = MAX(channel->judged_s, now_s);
    timeline_forget(&channel->incidents, now_s - INCIDENTS_KEPT_S, table->settings.is_recorded);
}

static void judge(const struct channel_table *table, const struct watched_group *group,
                  struct watched_channel *channel, bool is_final) {
    const double now_s = table->clock.counted_s;
    struct liveness *liveness = &channel->liveness;
    liveness_judge(liveness, now_s, channel_table_rule(table, group), channel->found_faults);
    channel->found_faults = 0;
    if (is_final)
        liveness_conclude(liveness);
    if (liveness->state == STATE_SILENT && (liveness->is_out || liveness->seen_s == 0))
        count_silence(table, group, channel, now_s);
    channel_states_end_sample(table, channel);
}

void channel_states_judge(const struct channel_table *table, const struct watched_group *group,
                          bool is_final) {
    struct watched_link *link = &table->links[group->link];
    FOR_EACH_WATCHED (channel, group->channels, group->channel_count) {
        judge(table, group, channel, is_final);
        if (channel->announced != channel->liveness.state && channel->stream_count == 0)
            channel_table_announce(table,
                                   (struct state_change){group, NULL, channel, channel->announced,
                                                         table->clock.counted_s});
        channel->announced = channel->liveness.state;
        link->channel_count++;
        link->seen_count += channel->liveness.seen_s > 0;
    }
}
