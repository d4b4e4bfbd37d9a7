#include "igmphctl/watch/table/channel_states.h"

#include "igmphctl/watch/table/channel_match.h"

#include <math.h>

#define MATCH_EVERY_S 1.0

static void announce(const struct channel_table *table, struct state_change change) {
    if (table->settings.on_change)
        table->settings.on_change(table->settings.context, table, change);
}

static void announce_stream(const struct channel_table *table, const struct watched_group *group,
                            struct watched_stream *stream, double time_s) {
    if (stream->announced != stream->record.liveness.state)
        announce(table, (struct state_change){group, stream, NULL, stream->announced, time_s});
    stream->announced = stream->record.liveness.state;
}

static void note_incident(const struct channel_table *table, struct watched_channel *channel,
                          double start_s, double end_s, bool is_silence) {
    if (table->settings.keeps_record)
        incidents_add(&channel->incidents, start_s, end_s, is_silence);
}

static void catch_up(struct liveness *channel, const struct liveness *stream) {
    if (stream->seen_s > channel->seen_s && !channel->is_out) {
        channel->seen_s = stream->seen_s;
        channel->empty_samples = 0;
    }
}

static void channel_arrive(const struct channel_table *table, struct watched_channel *channel,
                           double time_s, struct pause_rule rule) {
    struct liveness *liveness = &channel->liveness;
    liveness_notice_silence(liveness, time_s, rule);
    if (liveness->is_out)
        note_incident(table, channel, liveness_quiet_since(liveness), time_s, true);
    liveness_arrive(liveness, time_s, rule);
}

void channel_states_arrive(const struct channel_table *table, const struct watched_group *group,
                           struct watched_stream *stream, double time_s) {
    const struct pause_rule rule = channel_states_rule(table, group, stream);
    struct channel_matches matches = channel_match_carried(table, group, stream);
    for (struct watched_channel *channel; (channel = channel_match_next(&matches));) {
        catch_up(&channel->liveness, &stream->record.liveness);
        channel_arrive(table, channel, time_s, channel_states_rule(table, group, NULL));
        channel->stream_count += stream->record.liveness.seen_s == 0;
    }
    if (liveness_notice_silence(&stream->record.liveness, time_s, rule)) {
        stream->stats.outages = stream->record.liveness.outages;
        announce_stream(table, group, stream, time_s);
    }
    liveness_arrive(&stream->record.liveness, time_s, rule);
    stream->match_at_s = time_s + MIN(MATCH_EVERY_S, table->settings.silent_s);
}

static void judge_stream(const struct channel_table *table, const struct watched_group *group,
                         struct watched_stream *stream, bool is_final) {
    const double now_s = table->clock.counted_s;
    const uint64_t damage = stats_damage(&stream->stats);
    payload_settle(&stream->record.payload, is_final ? INFINITY : now_s);
    const struct stream_stats settled = payload_stats(&stream->record.payload);
    const bool is_harmed = stats_damage(&settled) > damage;
    if (is_harmed)
        stream->record.liveness.damaged_s = now_s;
    liveness_judge(&stream->record.liveness, now_s, channel_states_rule(table, group, stream));
    if (is_final)
        liveness_conclude(&stream->record.liveness);
    if (stream->record.liveness.is_out)
        stream->match_at_s = 0;
    stream->stats = stream_record_stats(&stream->record);
    struct channel_matches matches = channel_match_carried(table, group, stream);
    for (struct watched_channel *channel; (channel = channel_match_next(&matches));) {
        catch_up(&channel->liveness, &stream->record.liveness);
        if (is_harmed)
            channel->liveness.damaged_s = now_s;
    }
}

static void judge_channel(const struct channel_table *table, const struct watched_group *group,
                          struct watched_channel *channel, bool is_final) {
    const double now_s = table->clock.counted_s;
    struct liveness *liveness = &channel->liveness;
    liveness_judge(liveness, now_s, channel_states_rule(table, group, NULL));
    if (is_final)
        liveness_conclude(liveness);
    /* Damage is noticed late. It must not be noted past the start of a silence that may follow. */
    const double end_s = MIN(liveness->seen_s, now_s);
    if (liveness->damaged_s == now_s)
        note_incident(table, channel, end_s - 1, end_s, false);
    if (liveness->is_out)
        note_incident(table, channel, liveness_quiet_since(liveness), now_s, true);
    incidents_expire(&channel->incidents, now_s);
    channel->has_new_stream = false;
}

static void count_streams(const struct channel_table *table, const struct watched_group *group) {
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++) {
        table->channels[i].stream_count = 0;
        table->channels[i].has_flowing_stream = false;
    }
    for (size_t i = 0; i < group->stream_count; i++) {
        struct channel_matches matches = channel_match_carried(table, group, group->streams[i]);
        for (struct watched_channel *channel; (channel = channel_match_next(&matches));) {
            channel->stream_count++;
            channel->has_flowing_stream |= !group->streams[i]->record.liveness.is_out;
        }
    }
}

/* Streams of one port stand together. */
static void rank_streams(const struct channel_table *table, const struct watched_group *group) {
    count_streams(table, group);
    bool port_flows = false;
    for (size_t i = 0, end = 0; i < group->stream_count; i++) {
        struct watched_stream *stream = group->streams[i];
        port_flows &= i < end;
        for (; end < group->stream_count && group->streams[end]->port == stream->port; end++)
            port_flows |= !group->streams[end]->record.liveness.is_out;
        struct channel_matches matches = channel_match_carried(table, group, stream);
        const struct watched_channel *closest = channel_match_next(&matches);
        stream->is_replaced =
            stream->record.liveness.is_out && port_flows && closest && closest->has_flowing_stream;
        stream->is_sole = closest && closest->stream_count == 1;
        stream->is_stray = stream->meter.all_packets < WATCH_FEW_PACKETS && !stream->is_sole;
    }
}

/* How badly room is needed. */
enum room_needed {
    NEED_NONE,
    NEED_ROOM,     /* what a flood has left goes */
    NEED_ALL_ROOM, /* that was not enough, so only a channel's one stream stays */
};

static bool is_obsolete(const struct channel_table *table, const struct watched_group *group,
                        const struct watched_stream *stream, enum room_needed need) {
    if (!channel_match_source(table, group, stream->source))
        return true;
    if (!stream->record.liveness.is_out)
        return false;
    if (stream->record.liveness.seen_s + table->settings.forget_s <= table->clock.counted_s ||
        (stream->is_replaced && !table->settings.keeps_record))
        return true;
    return (need >= NEED_ROOM && stream->is_stray) || (need == NEED_ALL_ROOM && !stream->is_sole);
}

static bool forget_obsolete(struct channel_table *table, struct watched_group *group,
                            enum room_needed need) {
    size_t kept = 0;
    for (size_t i = 0; i < group->stream_count; i++) {
        struct watched_stream *stream = group->streams[i];
        if (is_obsolete(table, group, stream, need)) {
            payload_clear(&stream->record.payload);
            free(stream);
        } else {
            group->streams[kept++] = stream;
        }
    }
    if (kept == group->stream_count)
        return false;
    table->stream_count -= group->stream_count - kept;
    group->stream_count = kept;
    count_streams(table, group);
    return true;
}

static void forget_streams(struct channel_table *table, struct watched_group *group) {
    const bool is_full = channel_states_is_full(table, group);
    if (!forget_obsolete(table, group, is_full ? NEED_ROOM : NEED_NONE) && is_full)
        forget_obsolete(table, group, NEED_ALL_ROOM);
}

void channel_states_review(struct channel_table *table, struct watched_group *group) {
    rank_streams(table, group);
    forget_streams(table, group);
}

void channel_states_judge(struct channel_table *table, struct watched_group *group, bool is_final) {
    const double now_s = table->clock.counted_s;
    for (size_t i = 0; i < group->stream_count; i++)
        judge_stream(table, group, group->streams[i], is_final);
    rank_streams(table, group);
    for (size_t i = 0; i < group->stream_count; i++)
        announce_stream(table, group, group->streams[i], now_s);
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++) {
        struct watched_channel *channel = &table->channels[i];
        judge_channel(table, group, channel, is_final);
        if (channel->announced != channel->liveness.state && channel->stream_count == 0)
            announce(table, (struct state_change){group, NULL, channel, channel->announced, now_s});
        channel->announced = channel->liveness.state;
    }
    forget_streams(table, group);
}
