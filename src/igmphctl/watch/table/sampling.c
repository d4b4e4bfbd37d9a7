/* The passing of time. */
#include "igmphctl/watch/table/channel_states.h"

#define SAMPLE_MIN_S 0.001
#define DISORDER_MAX_S 10.0 /* a time stamp further back means that a clock was set */
#define STEPPED_S (TRAFFIC_CONTROL_SILENT_S + 2) /* of a pause; after that no state can change */
#define TIME_MAX_S 1e11

void traffic_start(struct traffic *traffic, double now_s, double end_s) {
    traffic->clock.start_s = traffic->clock.sample_start_s = traffic->clock.counted_s = now_s;
    traffic->clock.sample_end_s = end_s;
    traffic_watch(traffic, now_s);
}

static void end_sample(struct meter *meter, double length_s) {
    meter->packet_rate = (double)meter->packets[0] / length_s;
    meter->bit_rate = (double)meter->bytes[0] * 8 / length_s;
    meter->packets[0] = meter->packets[1];
    meter->bytes[0] = meter->bytes[1];
    meter->packets[1] = meter->bytes[1] = 0;
}

static void take_rates(struct traffic_group *group, double length_s) {
    length_s = MAX(length_s, SAMPLE_MIN_S);
    end_sample(&group->meter, length_s);
    for (size_t i = 0; i < group->stream_count; i++) {
        struct traffic_stream *stream = group->streams[i];
        end_sample(&stream->meter, length_s);
        memmove(stream->history + 1, stream->history, sizeof(stream->history) - sizeof(float));
        stream->history[0] = (float)stream->meter.bit_rate;
    }
}

void traffic_sample(struct traffic *traffic, double next_end_s) {
    struct traffic_clock *clock = &traffic->clock;
    const double length_s = clock->sample_end_s - clock->sample_start_s;
    clock->counted_s = clock->sample_start_s = clock->sample_end_s;
    clock->sample_end_s = next_end_s;
    clock->samples++;
    for (size_t i = 0; i < traffic->count - traffic->left_count; i++) {
        take_rates(&traffic->groups[i], length_s);
        traffic_states_judge(traffic, &traffic->groups[i], false);
    }
}

double traffic_follow_stamp(struct traffic *traffic, double stamp_s) {
    struct traffic_clock *clock = &traffic->clock;
    stamp_s = MIN(MAX(stamp_s, 0), TIME_MAX_S);
    if (clock->latest_s == 0) {
        /* An earlier packet may yet follow, and in the table a time of 0 is never. */
        clock->shift_s = stamp_s > 2 * DISORDER_MAX_S ? 0 : -2 * DISORDER_MAX_S;
        traffic_start(traffic, stamp_s - clock->shift_s,
                      stamp_s - clock->shift_s + TRAFFIC_SAMPLE_S);
    } else if (stamp_s - clock->shift_s < clock->latest_s - DISORDER_MAX_S) {
        clock->shift_s = stamp_s - clock->latest_s;
    }
    const double time_s = MIN(stamp_s - clock->shift_s, 2 * TIME_MAX_S);
    while (time_s >= clock->sample_end_s) {
        const bool skips = clock->sample_end_s > clock->latest_s + STEPPED_S;
        traffic_sample(traffic, MAX(clock->sample_end_s + TRAFFIC_SAMPLE_S, skips ? time_s : 0));
    }
    clock->latest_s = MAX(clock->latest_s, time_s);
    return MAX(time_s, clock->start_s);
}

void traffic_finish(struct traffic *traffic, double now_s) {
    struct traffic_clock *clock = &traffic->clock;
    clock->counted_s = MAX(clock->counted_s, now_s);
    for (size_t i = 0; i < traffic->count - traffic->left_count; i++) {
        if (clock->samples == 0)
            take_rates(&traffic->groups[i], now_s - clock->sample_start_s);
        traffic_states_judge(traffic, &traffic->groups[i], true);
    }
}
