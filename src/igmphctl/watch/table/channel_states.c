#include "igmphctl/watch/table/channel_states.h"

#include "igmphctl/watch/table/channel_match.h"

#include <math.h>

#define MATCH_EVERY_S 1.0

static void announce(const struct traffic *traffic, struct traffic_change change) {
    if (traffic->settings.on_change)
        traffic->settings.on_change(traffic->settings.context, traffic, change);
}

static void announce_stream(const struct traffic *traffic, const struct traffic_group *group,
                            struct traffic_stream *stream, double time_s) {
    if (stream->announced != stream->record.condition.state)
        announce(traffic, (struct traffic_change){group, stream, NULL, stream->announced, time_s});
    stream->announced = stream->record.condition.state;
}

static void note_incident(const struct traffic *traffic, struct traffic_channel *channel,
                          double start_s, double end_s, bool is_silence) {
    if (traffic->settings.keeps_record)
        incidents_add(&channel->incidents, start_s, end_s, is_silence);
}

static void catch_up(struct condition *channel, const struct condition *stream) {
    if (stream->seen_s > channel->seen_s && !channel->is_out) {
        channel->seen_s = stream->seen_s;
        channel->empty_samples = 0;
    }
}

static void channel_arrive(const struct traffic *traffic, struct traffic_channel *channel,
                           double time_s, struct pause_rule rule) {
    struct condition *condition = &channel->condition;
    condition_notice_silence(condition, time_s, rule);
    if (condition->is_out)
        note_incident(traffic, channel, condition_quiet_since(condition), time_s, true);
    condition_arrive(condition, time_s, rule);
}

void traffic_states_arrive(const struct traffic *traffic, const struct traffic_group *group,
                           struct traffic_stream *stream, double time_s) {
    const struct pause_rule rule = traffic_states_rule(traffic, group, stream);
    struct matches matches = traffic_match_carried(traffic, group, stream);
    for (struct traffic_channel *channel; (channel = traffic_match_next(&matches));) {
        catch_up(&channel->condition, &stream->record.condition);
        channel_arrive(traffic, channel, time_s, traffic_states_rule(traffic, group, NULL));
        channel->stream_count += stream->record.condition.seen_s == 0;
    }
    if (condition_notice_silence(&stream->record.condition, time_s, rule)) {
        stream->figures.outages = stream->record.condition.outages;
        announce_stream(traffic, group, stream, time_s);
    }
    condition_arrive(&stream->record.condition, time_s, rule);
    stream->match_at_s = time_s + MIN(MATCH_EVERY_S, traffic->settings.silent_s);
}

static void judge_stream(const struct traffic *traffic, const struct traffic_group *group,
                         struct traffic_stream *stream, bool is_final) {
    const double now_s = traffic->clock.counted_s;
    const uint64_t damage = figures_damage(&stream->figures);
    integrity_settle(&stream->record.integrity, is_final ? INFINITY : now_s);
    const struct figures settled = integrity_figures(&stream->record.integrity);
    const bool is_harmed = figures_damage(&settled) > damage;
    if (is_harmed)
        stream->record.condition.damaged_s = now_s;
    condition_judge(&stream->record.condition, now_s, traffic_states_rule(traffic, group, stream));
    if (is_final)
        condition_conclude(&stream->record.condition);
    if (stream->record.condition.is_out)
        stream->match_at_s = 0;
    stream->figures = stream_record_stats(&stream->record);
    struct matches matches = traffic_match_carried(traffic, group, stream);
    for (struct traffic_channel *channel; (channel = traffic_match_next(&matches));) {
        catch_up(&channel->condition, &stream->record.condition);
        if (is_harmed)
            channel->condition.damaged_s = now_s;
    }
}

static void judge_channel(const struct traffic *traffic, const struct traffic_group *group,
                          struct traffic_channel *channel, bool is_final) {
    const double now_s = traffic->clock.counted_s;
    struct condition *condition = &channel->condition;
    condition_judge(condition, now_s, traffic_states_rule(traffic, group, NULL));
    if (is_final)
        condition_conclude(condition);
    /* Damage is noticed late. It must not be noted past the start of a silence that may follow. */
    const double end_s = MIN(condition->seen_s, now_s);
    if (condition->damaged_s == now_s)
        note_incident(traffic, channel, end_s - 1, end_s, false);
    if (condition->is_out)
        note_incident(traffic, channel, condition_quiet_since(condition), now_s, true);
    incidents_expire(&channel->incidents, now_s);
    channel->has_new_stream = false;
}

static void count_streams(const struct traffic *traffic, const struct traffic_group *group) {
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++) {
        traffic->channels[i].stream_count = 0;
        traffic->channels[i].has_flowing_stream = false;
    }
    for (size_t i = 0; i < group->stream_count; i++) {
        struct matches matches = traffic_match_carried(traffic, group, group->streams[i]);
        for (struct traffic_channel *channel; (channel = traffic_match_next(&matches));) {
            channel->stream_count++;
            channel->has_flowing_stream |= !group->streams[i]->record.condition.is_out;
        }
    }
}

/* Streams of one port stand together. */
static void rank_streams(const struct traffic *traffic, const struct traffic_group *group) {
    count_streams(traffic, group);
    bool port_flows = false;
    for (size_t i = 0, end = 0; i < group->stream_count; i++) {
        struct traffic_stream *stream = group->streams[i];
        port_flows &= i < end;
        for (; end < group->stream_count && group->streams[end]->port == stream->port; end++)
            port_flows |= !group->streams[end]->record.condition.is_out;
        struct matches matches = traffic_match_carried(traffic, group, stream);
        const struct traffic_channel *closest = traffic_match_next(&matches);
        stream->is_replaced =
            stream->record.condition.is_out && port_flows && closest && closest->has_flowing_stream;
        stream->is_sole = closest && closest->stream_count == 1;
        stream->is_stray = stream->meter.all_packets < TRAFFIC_FEW_PACKETS && !stream->is_sole;
    }
}

/* How badly room is needed. */
enum need {
    NEED_NONE,
    NEED_ROOM,     /* what a flood has left goes */
    NEED_ALL_ROOM, /* that was not enough, so only a channel's one stream stays */
};

static bool is_obsolete(const struct traffic *traffic, const struct traffic_group *group,
                        const struct traffic_stream *stream, enum need need) {
    if (!traffic_match_source(traffic, group, stream->source))
        return true;
    if (!stream->record.condition.is_out)
        return false;
    if (stream->record.condition.seen_s + traffic->settings.forget_s <= traffic->clock.counted_s ||
        (stream->is_replaced && !traffic->settings.keeps_record))
        return true;
    return (need >= NEED_ROOM && stream->is_stray) || (need == NEED_ALL_ROOM && !stream->is_sole);
}

static bool forget_obsolete(struct traffic *traffic, struct traffic_group *group, enum need need) {
    size_t kept = 0;
    for (size_t i = 0; i < group->stream_count; i++) {
        struct traffic_stream *stream = group->streams[i];
        if (is_obsolete(traffic, group, stream, need)) {
            integrity_clear(&stream->record.integrity);
            free(stream);
        } else {
            group->streams[kept++] = stream;
        }
    }
    if (kept == group->stream_count)
        return false;
    traffic->stream_count -= group->stream_count - kept;
    group->stream_count = kept;
    count_streams(traffic, group);
    return true;
}

static void forget_streams(struct traffic *traffic, struct traffic_group *group) {
    const bool is_full = traffic_states_is_full(traffic, group);
    if (!forget_obsolete(traffic, group, is_full ? NEED_ROOM : NEED_NONE) && is_full)
        forget_obsolete(traffic, group, NEED_ALL_ROOM);
}

void traffic_states_review(struct traffic *traffic, struct traffic_group *group) {
    rank_streams(traffic, group);
    forget_streams(traffic, group);
}

void traffic_states_judge(struct traffic *traffic, struct traffic_group *group, bool is_final) {
    const double now_s = traffic->clock.counted_s;
    for (size_t i = 0; i < group->stream_count; i++)
        judge_stream(traffic, group, group->streams[i], is_final);
    rank_streams(traffic, group);
    for (size_t i = 0; i < group->stream_count; i++)
        announce_stream(traffic, group, group->streams[i], now_s);
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++) {
        struct traffic_channel *channel = &traffic->channels[i];
        judge_channel(traffic, group, channel, is_final);
        if (channel->announced != channel->condition.state && channel->stream_count == 0)
            announce(traffic,
                     (struct traffic_change){group, NULL, channel, channel->announced, now_s});
        channel->announced = channel->condition.state;
    }
    forget_streams(traffic, group);
}
