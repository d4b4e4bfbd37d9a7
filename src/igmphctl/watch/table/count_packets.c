/* From a captured packet to the datagrams of a stream. */
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/channel_states.h"

static uint64_t key_of(uint16_t port, uint32_t source, uint16_t tag) {
    return (uint64_t)port << 48 | (uint64_t)source << 16 | tag;
}

static int compare_to_stream(const void *key, const void *item) {
    const struct traffic_stream *stream = *(const struct traffic_stream *const *)item;
    util_prefetch(stream, offsetof(struct traffic_stream, figures));
    return COMPARE(*(const uint64_t *)key, key_of(stream->port, stream->source, stream->tag));
}

/* A flood from ever new sources or ports must not make a channel look silent. */
static bool takes_stream(const struct traffic *traffic, const struct traffic_group *group,
                         const struct tapped *tapped) {
    bool takes = !traffic_states_is_full(traffic, group);
    struct matches matches = traffic_match(traffic, group, tapped->source, tapped->port);
    for (struct traffic_channel *channel; (channel = traffic_match_next(&matches));) {
        takes |= !channel->has_flowing_stream && !channel->has_new_stream;
        channel->has_new_stream = true;
    }
    return takes;
}

static struct traffic_stream *stream_of(struct traffic *traffic, struct traffic_group *group,
                                        const struct tapped *tapped) {
    const uint64_t key = key_of(tapped->port, tapped->source, tapped->tag);
    const size_t index = util_lower_bound(&key, group->streams, group->stream_count, sizeof(void *),
                                          compare_to_stream);
    if (index < group->stream_count && compare_to_stream(&key, &group->streams[index]) == 0)
        return group->streams[index];
    if (!takes_stream(traffic, group, tapped) ||
        ARRAY_RESERVE(group->streams, group->stream_capacity, group->stream_count + 1) < 0)
        return NULL;
    struct traffic_stream **all = group->streams;
    struct traffic_stream *stream = malloc(sizeof(*stream));
    if (!stream)
        return NULL;
    *stream = (struct traffic_stream){tapped->source, tapped->port, tapped->tag,
                                      .record.condition.watched_s = tapped->time_s};
    memmove(all + index + 1, all + index, (group->stream_count++ - index) * sizeof(void *));
    all[index] = stream;
    traffic->stream_count++;
    return stream;
}

/* Packets come in blocks, so each goes to the sample that its own time stamp falls in. */
static void count_in(struct meter *meter, const struct traffic *traffic,
                     const struct tapped *tapped) {
    const bool later = tapped->time_s >= traffic->clock.sample_end_s;
    meter->packets[later] += tapped->packets;
    meter->bytes[later] += tapped->bytes;
    meter->all_packets += tapped->packets;
    meter->all_bytes += tapped->bytes;
}

static void count_for_stream(struct traffic *traffic, struct traffic_group *group,
                             const struct tapped *tapped) {
    struct traffic_stream *stream = stream_of(traffic, group, tapped);
    if (!stream) {
        traffic->unsorted_packets += tapped->packets;
        return;
    }
    const double blind_s = traffic->links[group->link].blind_s;
    struct datagram datagram;
    if (tapped_read_udp(tapped, &datagram))
        stream_record_check(&stream->record, datagram, tapped->segment, blind_s);
    count_in(&stream->meter, traffic, tapped);
    if (tapped->time_s >= stream->match_at_s)
        traffic_states_arrive(traffic, group, stream, tapped->time_s);
    else
        condition_arrive(&stream->record.condition, tapped->time_s,
                         (struct pause_rule){.blind_s = blind_s});
}

static void note_source(struct traffic_group *group, uint32_t source) {
    size_t index = 0;
    while (index < group->source_count && group->sources[index] != source)
        index++;
    if (index == group->source_count && index < TRAFFIC_SOURCES)
        group->source_count++;
    for (index = MIN(index, TRAFFIC_SOURCES - 1); index > 0; index--)
        group->sources[index] = group->sources[index - 1];
    group->sources[0] = source;
}

static void count_for_group(struct traffic *traffic, struct traffic_group *group,
                            const struct tapped *tapped) {
    count_in(&group->meter, traffic, tapped);
    group->seen_s = tapped->time_s;
    note_source(group, tapped->source);
    if (!tapped->is_fragment || !tapped->udp) {
        count_for_stream(traffic, group, tapped);
        return;
    }
    struct tapped whole;
    const enum fragment_result result =
        fragments_add(&traffic->fragments, group->link, tapped, &whole);
    if (result == FRAGMENT_COMPLETES)
        count_for_stream(traffic, group, &whole);
    for (size_t i = 0; result == FRAGMENT_DISPLACES && i < traffic->link_count; i++)
        traffic->links[i].blind_s = MAX(traffic->links[i].blind_s, tapped->time_s);
}

static struct traffic_group *add_group(struct traffic *traffic, size_t link,
                                       const struct tapped *tapped) {
    const struct group_set *named = traffic->settings.named;
    if (named && !group_set_contains(named, tapped->group) &&
        !group_set_contains_from(named, tapped->source, tapped->group))
        return NULL;
    if (traffic->count >= TRAFFIC_STREAMS_MAX ||
        traffic_add(traffic, traffic->links[link].name, tapped->group) < 0) {
        traffic->unsorted_packets += tapped->packets;
        return NULL;
    }
    if (traffic_add_channels(traffic, &(struct channels){&(struct channel){tapped->group}, 1}) ==
        0) {
        struct traffic_channel *channel = &traffic->channels[traffic->channel_count - 1];
        channel->first_watched_s = channel->condition.watched_s = tapped->time_s;
    }
    return &traffic->groups[traffic->count - 1];
}

void traffic_count(struct traffic *traffic, size_t link, const struct tapped *tapped) {
    struct traffic_group *group = traffic_find(traffic, link, tapped->group);
    if (!group && traffic->settings.adds_groups)
        group = add_group(traffic, link, tapped);
    if (!group || group->left_s > 0 || !traffic_match_source(traffic, group, tapped->source) ||
        tapped->time_s < traffic->clock.start_s)
        return;
    const size_t segment = tapped->may_be_batch ? tapped_find_segment(tapped) : 0;
    if (segment == 0) {
        count_for_group(traffic, group, tapped);
        return;
    }
    struct tapped split = *tapped;
    split.segment = segment;
    tapped_count_batch(&split, segment);
    count_for_group(traffic, group, &split);
}
