/* The passing of time. */
#include "igmphctl/watch/table/channel_states.h"

#define SAMPLE_MIN_S 0.001
#define DISORDER_MAX_S 10.0 /* a time stamp further back means that a clock was set */
#define STEPPED_S (WATCH_CONTROL_SILENT_S + 2) /* of a pause; after that no state can change */
#define TIME_MAX_S 1e11

void channel_table_start(struct channel_table *table, double now_s, double end_s) {
    table->clock.start_s = table->clock.sample_start_s = table->clock.counted_s = now_s;
    table->clock.sample_end_s = end_s;
    channel_table_watch(table, now_s);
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

void channel_table_sample(struct channel_table *table, double next_end_s) {
    struct watch_clock *clock = &table->clock;
    const double length_s = clock->sample_end_s - clock->sample_start_s;
    clock->counted_s = clock->sample_start_s = clock->sample_end_s;
    clock->sample_end_s = next_end_s;
    clock->samples++;
    for (size_t i = 0; i < table->count - table->left_count; i++) {
        take_rates(&table->groups[i], length_s);
        channel_states_judge(table, &table->groups[i], false);
    }
}

double channel_table_follow_stamp(struct channel_table *table, double stamp_s) {
    struct watch_clock *clock = &table->clock;
    stamp_s = MIN(MAX(stamp_s, 0), TIME_MAX_S);
    if (clock->latest_s == 0) {
        /* An earlier packet may yet follow, and in the table a time of 0 is never. */
        clock->shift_s = stamp_s > 2 * DISORDER_MAX_S ? 0 : -2 * DISORDER_MAX_S;
        channel_table_start(table, stamp_s - clock->shift_s,
                            stamp_s - clock->shift_s + WATCH_SAMPLE_S);
    } else if (stamp_s - clock->shift_s < clock->latest_s - DISORDER_MAX_S) {
        clock->shift_s = stamp_s - clock->latest_s;
    }
    const double time_s = MIN(stamp_s - clock->shift_s, 2 * TIME_MAX_S);
    while (time_s >= clock->sample_end_s) {
        const bool skips = clock->sample_end_s > clock->latest_s + STEPPED_S;
        channel_table_sample(table, MAX(clock->sample_end_s + WATCH_SAMPLE_S, skips ? time_s : 0));
    }
    clock->latest_s = MAX(clock->latest_s, time_s);
    return MAX(time_s, clock->start_s);
}

void channel_table_finish(struct channel_table *table, double now_s) {
    struct watch_clock *clock = &table->clock;
    clock->counted_s = MAX(clock->counted_s, now_s);
    for (size_t i = 0; i < table->count - table->left_count; i++) {
        if (clock->samples == 0)
            take_rates(&table->groups[i], now_s - clock->sample_start_s);
        channel_states_judge(table, &table->groups[i], true);
    }
}
