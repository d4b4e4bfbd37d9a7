#include "igmphctl/watch/table/channel_match.h"

#include <math.h>

static uint64_t key_of(uint32_t source, uint16_t port) {
    return (uint64_t)source << 16 | port;
}

static int compare_to_channel(const void *key, const void *item) {
    const struct watched_channel *channel = *(const struct watched_channel *const *)item;
    return COMPARE(*(const uint64_t *)key, key_of(channel->source, channel->port));
}

static size_t position_of(const struct watched_group *group, uint64_t key) {
    return util_lower_bound(&key, (const void *)group->channels, group->channel_count,
                            sizeof(void *), compare_to_channel);
}

struct watched_channel **channel_match_find(const struct watched_group *group, uint32_t source,
                                            uint16_t port) {
    const uint64_t key = key_of(source, port);
    const size_t index = position_of(group, key);
    return group->channels && index < group->channel_count &&
                   compare_to_channel(&key, (const void *)&group->channels[index]) == 0
               ? &group->channels[index]
               : NULL;
}

struct watched_channel **channel_match_add(struct channel_table *table, struct watched_group *group,
                                           uint32_t source, uint16_t port) {
    struct watched_channel **all = channel_match_find(group, source, port);
    if (all)
        return all;
    all = (struct watched_channel **)reallocarray((void *)group->channels, group->channel_count + 1,
                                                  sizeof(void *));
    group->channels = all ? all : group->channels;
    struct watched_channel *channel = all ? watched_channel_new(source, port) : NULL;
    if (!channel)
        return NULL;
    const size_t index = position_of(group, key_of(source, port));
    memmove((void *)(all + index + 1), (const void *)(all + index),
            (group->channel_count++ - index) * sizeof(void *));
    all[index] = channel;
    channel->left_s = INFINITY;
    table->channel_count++;
    return &all[index];
}

void channel_match(const struct watched_group *group, uint32_t source, uint16_t port,
                   bool takes_left, struct watched_channel *out[WATCH_MATCHES + 1]) {
    for (unsigned form = 0; form < WATCH_MATCHES; form++) {
        const bool any_source = form & 1;
        const bool any_port = form & 2;
        if ((any_source && source == SOURCE_ANY) || (any_port && port == PORT_ANY))
            continue; /* it would be the same search again */
        struct watched_channel **found =
            channel_match_find(group, any_source ? SOURCE_ANY : source, any_port ? PORT_ANY : port);
        if (found && (takes_left || (*found)->left_s == 0))
            *out++ = *found;
    }
    *out = NULL;
}

void channel_match_adopt(struct watched_stream *stream) {
    size_t legs = 0;
    watched_stream_flush(stream);
    stream->clock = (struct rtp_clock){0};
    stream->merge = NULL;
    for (struct watched_channel *const *at = stream->channels, *channel; (channel = *at); at++) {
        stream->clock = stream->clock.rate > 0 ? stream->clock : channel->clock;
        legs += channel->leg_count;
        if (channel->leg_count > 0) {
            stream->merge = &channel->legs[0]->pair->merge;
            stream->leg = (uint8_t)channel->legs[0]->index;
        }
    }
    stream->is_in_several_pairs = legs > 1;
}

void channel_match_streams(struct watched_group *group) {
    for (size_t i = 0; i < group->stream_count; i++) {
        struct watched_stream *stream = group->streams[i];
        channel_match(group, stream->source, stream->port, false, stream->channels);
        if (stream->left_s > 0)
            stream->channels[0] = NULL;
        channel_match_adopt(stream);
    }
    channel_match_count_streams(group);
}

void channel_match_count_streams(const struct watched_group *group) {
    FOR_EACH_WATCHED (channel, group->channels, group->channel_count)
        channel->stream_count = channel->flowing_count = 0;
    FOR_EACH_WATCHED (stream, group->streams, group->stream_count) {
        FOR_EACH_CARRIED (channel, stream) {
            channel->stream_count++;
            channel->flowing_count += !stream->record.liveness.is_out;
        }
    }
}

const char *channel_match_name(const struct watched_stream *stream) {
    for (struct watched_channel *const *channel = stream->channels; *channel; channel++)
        if ((*channel)->name_count > 0)
            return (*channel)->names[0];
    return NULL;
}

bool channel_match_is_sole(const struct watched_stream *stream) {
    const struct watched_channel *closest = stream->channels[0];
    return closest && channel_match_carries(closest, payload_is_control(&stream->record.payload)) &&
           closest->stream_count == 1;
}
