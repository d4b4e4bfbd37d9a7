#include "igmphctl/watch/table/stream_states.h"

#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/channel_states.h"
#include "igmphctl/watch/table/pair_states.h"
#include "igmphctl/watch/table/several_senders.h"

#include <math.h>

#define OUTLASTS_S 1.0 /* streams that end within this time have failed together */

static void announce(const struct channel_table *table, const struct watched_group *group,
                     struct watched_stream *stream, double time_s) {
    const struct ts_report *report = payload_report(&stream->record.payload);
    const enum stream_state state = stream->record.liveness.state;
    const uint32_t fault_changes = report ? report->fault_changes : 0;
    stream_record_add_pauses(&stream->record, &stream->stats);
    if (stream->announced != state ||
        (state == STATE_DAMAGED && stream->announced_faults != fault_changes))
        channel_table_announce(
            table, (struct state_change){group, stream, NULL, stream->announced, time_s});
    stream->announced = state;
    stream->announced_faults = fault_changes;
}

void stream_states_end_pause(const struct channel_table *table, const struct watched_group *group,
                             struct watched_stream *stream, double time_s) {
    if (stream_record_end_pause(&stream->record, time_s, channel_table_rule(table, group)))
        announce(table, group, stream, time_s);
    stream->is_replaced = false;
}

struct losing_stream {
    const struct channel_table *table;
    const struct watched_group *group;
    struct watched_stream *stream;
};

static void on_loss(void *context, struct time_span span, uint64_t lost) {
    const struct losing_stream *losing = context;
    liveness_note_loss(&losing->stream->record.liveness, span.start_s, span.end_s,
                       losing->table->clock.counted_s);
    FOR_EACH_CARRIED (channel, losing->stream) {
        channel_states_note_loss(losing->table, losing->group, channel, span, lost);
        if (lost == 0)
            pair_states_note_sender_error(losing->table, channel, span);
    }
}

void stream_states_settle(const struct channel_table *table, const struct watched_group *group,
                          struct watched_stream *stream, double now_s) {
    watched_stream_flush(stream);
    payload_settle(&stream->record.payload, now_s);
    struct stream_stats stats = payload_stats(&stream->record.payload);
    stats.has_corrupted = true;
    stats.corrupted = stream->corrupted;
    stats.outages = stream->stats.outages; /* so that they add nothing to the channels' own */
    loss_times_settle(&stream->loss_times, stream->record.liveness.seen_s, &stream->stats, &stats,
                      on_loss, &(struct losing_stream){table, group, stream});
    FOR_EACH_CARRIED (channel, stream) {
        stats_add_rise(&channel->totals.checks, &stream->stats, &stats);
        channel->liveness.is_media |= stats_is_media(&stats);
        channel->liveness.is_control = payload_is_control(&stream->record.payload);
    }
    stream->stats = stats;
}

/* A fault that is made of single events counts as damage for a second before each, as a loss does.
 */
static void pass_on_faults(const struct channel_table *table, struct watched_stream *stream) {
    FOR_EACH_FAULT (record, payload_report(&stream->record.payload), false) {
        const double end_s = MIN(record->until_s, table->clock.counted_s);
        const bool is_of_events =
            record->fault == TS_FAULT_TRANSPORT_ERRORS || record->fault == TS_FAULT_SYNC_LOST;
        const enum stream_fault fault = (enum stream_fault)(STREAM_FAULT_OF_TS + record->fault);
        stream->found_faults |= 1U << fault;
        FOR_EACH_CARRIED (channel, stream)
            channel_states_note_fault(
                channel, fault,
                (struct time_span){is_of_events ? end_s - DAMAGE_MIN_S : record->since_s, end_s});
    }
}

/* Returns when the latest of one port's streams was seen. */
static double judge_port(const struct channel_table *table, const struct watched_group *group,
                         struct watched_stream *const *streams, size_t count, bool is_final) {
    const double now_s = table->clock.counted_s;
    double seen_s = 0;
    FOR_EACH_WATCHED (stream, streams, count) {
        /* A loss before a silence must be known before that silence is counted. */
        const bool has_ended = stream->record.liveness.seen_s + table->settings.silent_s <=
                               now_s + LIVENESS_ROUNDING_S;
        payload_judge(&stream->record.payload, now_s);
        stream_states_settle(table, group, stream, is_final || has_ended ? INFINITY : now_s);
        if (!has_ended || stream->record.liveness.seen_s < channel_table_rule(table, group).drops_s)
            pass_on_faults(table, stream);
    }
    several_senders_find(table, group, streams, count);
    FOR_EACH_WATCHED (stream, streams, count) {
        struct stream_record *record = &stream->record;
        stream_record_judge(record, &stream->stats, now_s, channel_table_rule(table, group),
                            stream->found_faults);
        stream->found_faults = 0;
        if (is_final)
            liveness_conclude(&record->liveness);
        seen_s = MAX(seen_s, record->liveness.seen_s);
        FOR_EACH_CARRIED (channel, stream)
            if (stream->meter.all_packets >= WATCH_FEW_PACKETS)
                channel->latest_started_s = MAX(channel->latest_started_s, record->started_s);
    }
    return seen_s;
}

/* Its channel went on from the same port, or from one that began as it ended. */
static bool has_successor(const struct watched_stream *stream, double port_seen_s,
                          double silent_s) {
    const double ended_s = stream->record.liveness.seen_s;
    const double later_s = ended_s + MIN(OUTLASTS_S, silent_s / 2);
    const struct watched_channel *channel = stream->channels[0];
    return channel && channel->liveness.seen_s > later_s &&
           (port_seen_s > later_s ||
            channel->latest_started_s >
                MAX(ended_s - FAILOVER_OVERLAP_S, stream->record.started_s + FAILOVER_MIN_S));
}

/* Reports of RTCP end whenever a viewer leaves, which is no fault while the group flows. */
static void find_replaced(const struct channel_table *table, const struct watched_group *group,
                          struct watched_stream *stream, double port_seen_s) {
    const struct liveness *own = &stream->record.liveness;
    if (stream->is_replaced || !own->is_out)
        return;
    if (payload_is_control(&stream->record.payload))
        stream->is_replaced = group->seen_s + table->settings.silent_s > table->clock.counted_s;
    else
        stream->is_replaced = has_successor(stream, port_seen_s, table->settings.silent_s);
    if (stream->is_replaced && stream->channels[0])
        stream->replacement = ++stream->channels[0]->replacements;
}

static size_t end_of_port(const struct watched_group *group, size_t first) {
    size_t end = first + 1;
    while (end < group->stream_count && group->streams[end]->port == group->streams[first]->port)
        end++;
    return end;
}

void stream_states_judge(const struct channel_table *table, const struct watched_group *group,
                         bool is_final) {
    for (size_t first = 0, end = 0; first < group->stream_count; first = end) {
        end = end_of_port(group, first);
        struct watched_stream *const *streams = group->streams + first;
        const double seen_s = judge_port(table, group, streams, end - first, is_final);
        FOR_EACH_WATCHED (stream, streams, end - first)
            find_replaced(table, group, stream, seen_s);
    }
    channel_match_count_streams(group);
    FOR_EACH_WATCHED (stream, group->streams, group->stream_count)
        announce(table, group, stream, table->clock.counted_s);
}
