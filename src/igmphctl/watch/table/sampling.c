/* The passing of time. */
#include "igmphctl/watch/table/channel_states.h"
#include "igmphctl/watch/table/pair_legs.h"
#include "igmphctl/watch/table/pair_states.h"
#include "igmphctl/watch/table/stream_room.h"
#include "igmphctl/watch/table/stream_states.h"

#define SAMPLE_MIN_S 0.001
#define SETTLING_S 2.0

void channel_table_start(struct channel_table *table, double now_s, double end_s) {
    table->clock.start_s = table->clock.sample_start_s = table->clock.counted_s = now_s;
    table->clock.sample_end_s = end_s;
    FOR_EACH (group, table->groups, table->count) {
        group->watched_s = now_s;
        FOR_EACH_WATCHED (channel, group->channels, group->channel_count)
            watched_channel_watch(channel, now_s);
    }
    FOR_EACH_PAIR (pair, table)
        pair_states_watch(pair, now_s);
}

static void end_sample(struct rate_meter *meter, double length_s) {
    meter->packet_rate = (double)meter->packets[0] / length_s;
    meter->bit_rate = (double)meter->bytes[0] * 8 / length_s;
    meter->packets[0] = meter->packets[1];
    meter->bytes[0] = meter->bytes[1];
    meter->packets[1] = meter->bytes[1] = 0;
}

static void take_rates(struct watched_group *group, double length_s) {
    length_s = MAX(length_s, SAMPLE_MIN_S);
    end_sample(&group->meter, length_s);
    for (size_t i = 0; i < group->stream_count; i++) {
        struct watched_stream *stream = group->streams[i];
        end_sample(&stream->meter, length_s);
        memmove(stream->history + 1, stream->history, sizeof(stream->history) - sizeof(float));
        stream->history[0] = (float)stream->meter.bit_rate;
    }
}

/*
 * `left_count` is how many earlier groups have kept. Channels that never came may take only half of
 * the room. A file's channels are never forgotten, and no channel is before the record has it.
 */
static void forget_left_channels(struct channel_table *table, struct watched_group *group,
                                 size_t *left_count) {
    size_t kept = 0;
    for (size_t i = 0; i < group->channel_count; i++) {
        struct watched_channel *channel = group->channels[i];
        const size_t room = channel->liveness.seen_s > 0 ? WATCH_LEFT_MAX : WATCH_LEFT_MAX / 2;
        if (channel->left_s == 0 || table->settings.adds_groups || channel->watches.count > 0 ||
            (channel->left_s + table->settings.forget_s > table->clock.counted_s &&
             *left_count < room)) {
            *left_count += channel->left_s > 0;
            group->channels[kept++] = channel;
        } else {
            watched_channel_free(channel);
            table->channel_count--;
        }
    }
    group->channel_count = kept;
}

static void tell_link_failures(struct channel_table *table, bool is_final) {
    FOR_EACH (link, table->links, table->link_count) {
        struct link_failure found[LINK_FAILURES_OPEN];
        const size_t count = link_failures_take(&link->failures, link->channel_count,
                                                link->seen_count, is_final, found);
        link->channel_count = link->seen_count = 0;
        for (size_t i = 0; i < count; i++) {
            memmove(table->failures + 1, table->failures,
                    sizeof(table->failures) - sizeof(*table->failures));
            table->failures[0] = (struct told_failure){link->label, found[i]};
            if (table->settings.on_link_failure)
                table->settings.on_link_failure(table->settings.context, table, table->failures);
        }
    }
}

/* A negative length leaves the rates as they are. */
static void judge_all(struct channel_table *table, double length_s, bool is_final) {
    bool has_empty_groups = false;
    size_t left_count = 0;
    FOR_EACH (group, table->groups, table->count) {
        if (length_s >= 0)
            take_rates(group, length_s);
        if (group->left_s == 0 && !table->links[group->link].is_waiting) {
            stream_states_judge(table, group, is_final);
            channel_states_judge(table, group, is_final);
            pair_legs_choose(group);
        }
        stream_room_forget(table, group);
        forget_left_channels(table, group, &left_count);
        has_empty_groups |= group->left_s > 0 && group->stream_count + group->channel_count == 0;
    }
    pair_states_judge(table, is_final);
    pair_legs_forget(table, false);
    if (has_empty_groups)
        channel_table_tidy(table);
    tell_link_failures(table, is_final);
}

void channel_table_sample(struct channel_table *table, double next_end_s) {
    struct watch_clock *clock = &table->clock;
    const double length_s = clock->sample_end_s - clock->sample_start_s;
    clock->counted_s = clock->sample_start_s = clock->sample_end_s;
    clock->sample_end_s = next_end_s;
    clock->samples++;
    judge_all(table, MAX(length_s, 0), false);
}

/* The rest of a long pause is one sample, since by then only a slow sender's state can change. */
void channel_table_advance(struct channel_table *table, double time_s) {
    struct watch_clock *clock = &table->clock;
    const double stepped_s = MAX(table->settings.silent_s, LIVENESS_CONTROL_SILENT_S) + SETTLING_S;
    if (clock->latest_s == 0)
        channel_table_start(table, time_s, time_s + WATCH_SAMPLE_S);
    while (time_s >= clock->sample_end_s) {
        const bool skips = clock->sample_end_s > clock->latest_s + stepped_s;
        channel_table_sample(table, MAX(clock->sample_end_s + WATCH_SAMPLE_S, skips ? time_s : 0));
    }
    clock->latest_s = MAX(clock->latest_s, time_s);
}

void channel_table_finish(struct channel_table *table, double now_s) {
    struct watch_clock *clock = &table->clock;
    clock->counted_s = MAX(clock->counted_s, now_s);
    judge_all(table, clock->samples == 0 ? MAX(now_s - clock->sample_start_s, 0) : -1, true);
}
