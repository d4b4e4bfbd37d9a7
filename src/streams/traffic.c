#include "streams/traffic.h"

#include <stdio.h>
#include <string.h>

#define ROUNDING_S 0.001

static struct traffic_group *find(const struct traffic *traffic, const char *interface,
                                  uint32_t address) {
    size_t low = 0;
    size_t high = traffic->count;
    while (low < high) {
        struct traffic_group *group = &traffic->groups[(low + high) / 2];
        const int by_name = strcmp(group->interface, interface);
        if (by_name == 0 && group->group == address)
            return group;
        if (by_name < 0 || (by_name == 0 && group->group < address))
            low = (low + high) / 2 + 1;
        else
            high = (low + high) / 2;
    }
    return NULL;
}

int traffic_add(struct traffic *traffic, const char *interface, uint32_t group) {
    if (traffic->count == TRAFFIC_GROUPS_MAX)
        return -E2BIG;
    struct traffic_group *groups =
        util_grow(traffic->groups, &traffic->capacity, traffic->count + 1, sizeof(*groups));
    if (!groups)
        return -ENOMEM;
    traffic->groups = groups;
    groups[traffic->count] = (struct traffic_group){.group = group,
                                                    .first_joined = traffic->joined_count,
                                                    .first_channel = traffic->channel_count};
    snprintf(groups[traffic->count++].interface, IF_NAMESIZE, "%s", interface);
    return 0;
}

int traffic_add_source(struct traffic *traffic, uint32_t source) {
    uint32_t *joined = util_grow(traffic->joined, &traffic->joined_capacity,
                                 traffic->joined_count + 1, sizeof(*joined));
    if (!joined)
        return -ENOMEM;
    traffic->joined = joined;
    joined[traffic->joined_count++] = source;
    traffic->groups[traffic->count - 1].joined_count++;
    return 0;
}

int traffic_add_channels(struct traffic *traffic, const struct channels *channels) {
    const size_t count = traffic->channel_count + channels->count;
    if (count > TRAFFIC_CHANNELS_MAX)
        return -E2BIG;
    struct traffic_channel *all =
        util_grow(traffic->channels, &traffic->channel_capacity, count + 1, sizeof(*all));
    if (!all)
        return -ENOMEM;
    traffic->channels = all;
    for (size_t i = 0; i < channels->count; i++)
        all[traffic->channel_count++] = (struct traffic_channel){channels->all[i]};
    traffic->groups[traffic->count - 1].channel_count += channels->count;
    return 0;
}

static uint64_t key_of(uint32_t source, uint16_t port) {
    return (uint64_t)source << 16 | port;
}

static int compare_to_channel(const void *key, const void *item) {
    const struct channel *channel = &((const struct traffic_channel *)item)->channel;
    return COMPARE(*(const uint64_t *)key, key_of(channel->source, channel->port));
}

static int compare_to_stream(const void *key, const void *item) {
    const struct traffic_stream *stream = *(const struct traffic_stream *const *)item;
    return COMPARE(*(const uint64_t *)key, key_of(stream->source, stream->port));
}

/* A walk through the channels that match one stream, from the closest description on. */
struct matches {
    struct traffic_channel *all;
    size_t count;
    uint32_t source;
    uint16_t port;
    unsigned form; /* the next to search: bit 0 leaves out the source, and bit 1 the port */
    uint64_t key;
    size_t index;
};

static struct matches matches_of(const struct traffic *traffic, const struct traffic_group *group,
                                 uint32_t source, uint16_t port) {
    return (struct matches){group->channel_count ? traffic->channels + group->first_channel : NULL,
                            group->channel_count, source, port, .index = group->channel_count};
}

static struct traffic_channel *next_match(struct matches *matches) {
    while (matches->index == matches->count ||
           compare_to_channel(&matches->key, &matches->all[matches->index]) != 0) {
        if (matches->form == 4)
            return NULL;
        matches->key = key_of(matches->form & 1 ? SOURCE_ANY : matches->source,
                              matches->form & 2 ? PORT_ANY : matches->port);
        matches->form++;
        matches->index = util_lower_bound(&matches->key, matches->all, matches->count,
                                          sizeof(*matches->all), compare_to_channel);
    }
    return &matches->all[matches->index++];
}

const char *traffic_name_of(const struct traffic *traffic, const struct traffic_group *group,
                            const struct traffic_stream *stream) {
    struct matches matches = matches_of(traffic, group, stream->source, stream->port);
    for (const struct traffic_channel *match; (match = next_match(&matches));)
        if (match->channel.name)
            return match->channel.name;
    return NULL;
}

bool traffic_is_silent(const struct traffic *traffic, double packet_rate, double since_s) {
    return traffic->samples > 0 && packet_rate == 0 &&
           since_s + traffic->silent_s <= traffic->counted_s + ROUNDING_S;
}

static bool is_silent(const struct traffic *traffic, const struct traffic_stream *stream) {
    return traffic_is_silent(traffic, stream->meter.packet_rate, stream->meter.seen_s);
}

static void mark_channels(const struct traffic *traffic, const struct traffic_group *group,
                          const struct traffic_stream *stream) {
    struct matches matches = matches_of(traffic, group, stream->source, stream->port);
    for (struct traffic_channel *match; (match = next_match(&matches));) {
        match->seen_s = MAX(match->seen_s, stream->meter.seen_s);
        match->has_stream = true;
        match->has_flowing_stream |= !is_silent(traffic, stream);
    }
}

static bool counts_source(const struct traffic *traffic, const struct traffic_group *group,
                          uint32_t source) {
    if (traffic->named && !group_set_contains(traffic->named, group->group) &&
        !group_set_contains_from(traffic->named, source, group->group))
        return false;
    return group->joined_count == 0 ||
           bsearch(&source, traffic->joined + group->first_joined, group->joined_count,
                   sizeof(source), address_compare);
}

/* A channel that goes on from another sender must not be shown as silent beside that. */
static bool is_obsolete(const struct traffic *traffic, const struct traffic_group *group,
                        const struct traffic_stream *stream) {
    if (!counts_source(traffic, group, stream->source))
        return true;
    if (!is_silent(traffic, stream))
        return false;
    struct matches matches = matches_of(traffic, group, stream->source, stream->port);
    const struct traffic_channel *closest = next_match(&matches);
    return stream->meter.seen_s + TRAFFIC_FORGET_S <= traffic->counted_s ||
           (closest && closest->has_flowing_stream &&
            (closest->channel.port != PORT_ANY || closest->channel.name));
}

static void match_streams(const struct traffic *traffic, const struct traffic_group *group) {
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++)
        traffic->channels[i].has_stream = traffic->channels[i].has_flowing_stream = false;
    for (size_t i = 0; i < group->stream_count; i++)
        mark_channels(traffic, group, group->streams[i]);
}

static void review_streams(struct traffic *traffic, struct traffic_group *group) {
    match_streams(traffic, group);
    size_t kept = 0;
    for (size_t i = 0; i < group->stream_count; i++)
        if (is_obsolete(traffic, group, group->streams[i]))
            free(group->streams[i]);
        else
            group->streams[kept++] = group->streams[i];
    if (kept == group->stream_count)
        return;
    traffic->stream_count -= group->stream_count - kept;
    group->stream_count = kept;
    match_streams(traffic, group);
}

static void inherit_group(struct traffic *traffic, struct traffic_group *group,
                          const struct traffic *old, struct traffic_group *known) {
    const struct traffic_group listed = *group;
    *group = *known;
    group->first_joined = listed.first_joined;
    group->joined_count = listed.joined_count;
    group->first_channel = listed.first_channel;
    group->channel_count = listed.channel_count;
    traffic->stream_count += known->stream_count;
    known->streams = NULL;
    known->stream_count = 0;
    for (size_t i = 0; i < group->channel_count; i++) {
        struct traffic_channel *channel = &traffic->channels[group->first_channel + i];
        struct matches matches =
            matches_of(old, known, channel->channel.source, channel->channel.port);
        const struct traffic_channel *before = next_match(&matches);
        if (before && matches.form == 1) {
            channel->watched_s = before->watched_s;
            channel->seen_s = before->seen_s;
        }
    }
    review_streams(traffic, group);
}

void traffic_inherit(struct traffic *traffic, struct traffic *old) {
    traffic->unsorted_packets = old->unsorted_packets;
    traffic->silent_s = old->silent_s;
    traffic->sample_start_s = old->sample_start_s;
    traffic->sample_end_s = old->sample_end_s;
    traffic->counted_s = old->counted_s;
    traffic->samples = old->samples;
    for (size_t i = 0; i < traffic->count; i++) {
        struct traffic_group *group = &traffic->groups[i];
        struct traffic_group *known = find(old, group->interface, group->group);
        if (known)
            inherit_group(traffic, group, old, known);
    }
}

void traffic_watch(struct traffic *traffic, double now_s) {
    for (size_t i = 0; i < traffic->count; i++)
        if (traffic->groups[i].watched_s == 0)
            traffic->groups[i].watched_s = now_s;
    for (size_t i = 0; i < traffic->channel_count; i++)
        if (traffic->channels[i].watched_s == 0)
            traffic->channels[i].watched_s = now_s;
}

static void note_source(struct traffic_group *group, uint32_t source) {
    size_t index = 0;
    while (index < group->source_count && group->sources[index] != source)
        index++;
    if (index == group->source_count && index < TRAFFIC_SOURCES)
        group->source_count++;
    index = MIN(index, TRAFFIC_SOURCES - 1);
    memmove(group->sources + 1, group->sources, index * sizeof(source));
    group->sources[0] = source;
}

/* A flood from ever new sources or ports must not make a channel look silent. */
static bool has_room(const struct traffic *traffic, const struct traffic_group *group,
                     uint32_t source, uint16_t port) {
    bool room = traffic->stream_count < TRAFFIC_STREAMS_MAX &&
                group->stream_count < TRAFFIC_GROUP_STREAMS_MAX;
    struct matches matches = matches_of(traffic, group, source, port);
    for (const struct traffic_channel *match; !room && (match = next_match(&matches));)
        room = !match->has_flowing_stream;
    return room;
}

static struct traffic_stream *stream_of(struct traffic *traffic, struct traffic_group *group,
                                        const struct tapped *tapped, uint16_t port) {
    const uint64_t key = key_of(tapped->source, port);
    const size_t index = util_lower_bound(&key, group->streams, group->stream_count, sizeof(void *),
                                          compare_to_stream);
    if (index < group->stream_count && compare_to_stream(&key, &group->streams[index]) == 0)
        return group->streams[index];
    struct traffic_stream **all = has_room(traffic, group, tapped->source, port)
                                      ? util_grow(group->streams, &group->stream_capacity,
                                                  group->stream_count + 1, sizeof(void *))
                                      : NULL;
    group->streams = all ? all : group->streams;
    struct traffic_stream *stream = all ? malloc(sizeof(*stream)) : NULL;
    if (!stream)
        return NULL;
    *stream = (struct traffic_stream){tapped->source, port, .meter.seen_s = tapped->time_s};
    memmove(all + index + 1, all + index, (group->stream_count++ - index) * sizeof(void *));
    all[index] = stream;
    traffic->stream_count++;
    mark_channels(traffic, group, stream);
    return stream;
}

/* Packets come in blocks, so each goes to the sample that its own time stamp falls in. */
static void count_in(struct meter *meter, const struct traffic *traffic,
                     const struct tapped *tapped) {
    const bool later = tapped->time_s >= traffic->sample_end_s;
    meter->packets[later] += tapped->packets;
    meter->bytes[later] += tapped->bytes;
    meter->all_packets += tapped->packets;
    meter->all_bytes += tapped->bytes;
    meter->seen_s = tapped->time_s;
}

void traffic_count(struct traffic *traffic, const char *interface, const struct tapped *tapped) {
    struct traffic_group *group = find(traffic, interface, tapped->group);
    if (!group || !counts_source(traffic, group, tapped->source) ||
        (traffic->samples == 0 && tapped->time_s < traffic->sample_start_s))
        return;
    count_in(&group->meter, traffic, tapped);
    note_source(group, tapped->source);
    /* Only the first fragment of a datagram has the port, and the others follow it closely. */
    if (tapped->is_fragment && tapped->port != 0)
        group->fragmented_port = tapped->port;
    const uint16_t port = tapped->is_fragment ? group->fragmented_port : tapped->port;
    if (tapped->is_fragment && port == 0)
        return;
    struct traffic_stream *stream = stream_of(traffic, group, tapped, port);
    if (stream)
        count_in(&stream->meter, traffic, tapped);
    else
        traffic->unsorted_packets += tapped->packets;
}

static void end_sample(struct meter *meter, double length_s) {
    meter->packet_rate = (double)meter->packets[0] / length_s;
    meter->bit_rate = (double)meter->bytes[0] * 8 / length_s;
    meter->packets[0] = meter->packets[1];
    meter->bytes[0] = meter->bytes[1];
    meter->packets[1] = meter->bytes[1] = 0;
}

void traffic_sample(struct traffic *traffic, double next_end_s) {
    const double length_s = traffic->sample_end_s - traffic->sample_start_s;
    traffic->counted_s = traffic->sample_start_s = traffic->sample_end_s;
    traffic->sample_end_s = next_end_s;
    traffic->samples++;
    for (size_t i = 0; i < traffic->count; i++) {
        struct traffic_group *group = &traffic->groups[i];
        end_sample(&group->meter, length_s);
        for (size_t j = 0; j < group->stream_count; j++) {
            struct traffic_stream *stream = group->streams[j];
            end_sample(&stream->meter, length_s);
            memmove(stream->history + 1, stream->history, sizeof(stream->history) - sizeof(float));
            stream->history[0] = (float)stream->meter.bit_rate;
        }
        review_streams(traffic, group);
    }
}

void traffic_clear(struct traffic *traffic) {
    for (size_t i = 0; i < traffic->count; i++) {
        for (size_t j = 0; j < traffic->groups[i].stream_count; j++)
            free(traffic->groups[i].streams[j]);
        free(traffic->groups[i].streams);
    }
    free(traffic->groups);
    free(traffic->joined);
    free(traffic->channels);
    *traffic = (struct traffic){0};
}
