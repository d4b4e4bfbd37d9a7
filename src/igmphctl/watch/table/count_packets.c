/* From a captured packet to the datagrams of a stream. */
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/channel_states.h"

static uint64_t key_of(uint16_t port, uint32_t source, uint16_t tag) {
    return (uint64_t)port << 48 | (uint64_t)source << 16 | tag;
}

static int compare_to_stream(const void *key, const void *item) {
    const struct watched_stream *stream = *(const struct watched_stream *const *)item;
    util_prefetch(stream, offsetof(struct watched_stream, stats));
    return COMPARE(*(const uint64_t *)key, key_of(stream->port, stream->source, stream->tag));
}

/* A flood from ever new sources or ports must not make a channel look silent. */
static bool takes_stream(const struct channel_table *table, const struct watched_group *group,
                         const struct captured_packet *packet) {
    bool takes = !channel_states_is_full(table, group);
    struct channel_matches matches = channel_match(table, group, packet->source, packet->port);
    for (struct watched_channel *channel; (channel = channel_match_next(&matches));) {
        takes |= !channel->has_flowing_stream && !channel->has_new_stream;
        channel->has_new_stream = true;
    }
    return takes;
}

static struct watched_stream *stream_of(struct channel_table *table, struct watched_group *group,
                                        const struct captured_packet *packet) {
    const uint64_t key = key_of(packet->port, packet->source, packet->tag);
    const size_t index = util_lower_bound(&key, group->streams, group->stream_count, sizeof(void *),
                                          compare_to_stream);
    if (index < group->stream_count && compare_to_stream(&key, &group->streams[index]) == 0)
        return group->streams[index];
    if (!takes_stream(table, group, packet) ||
        ARRAY_RESERVE(group->streams, group->stream_capacity, group->stream_count + 1) < 0)
        return NULL;
    struct watched_stream **all = group->streams;
    struct watched_stream *stream = malloc(sizeof(*stream));
    if (!stream)
        return NULL;
    *stream = (struct watched_stream){packet->source, packet->port, packet->tag,
                                      .record.liveness.watched_s = packet->time_s};
    memmove(all + index + 1, all + index, (group->stream_count++ - index) * sizeof(void *));
    all[index] = stream;
    table->stream_count++;
    return stream;
}

/* Packets come in blocks, so each goes to the sample that its own time stamp falls in. */
static void count_in(struct rate_meter *meter, const struct channel_table *table,
                     const struct captured_packet *packet) {
    const bool later = packet->time_s >= table->clock.sample_end_s;
    meter->packets[later] += packet->packets;
    meter->bytes[later] += packet->bytes;
    meter->all_packets += packet->packets;
    meter->all_bytes += packet->bytes;
}

static void count_for_stream(struct channel_table *table, struct watched_group *group,
                             const struct captured_packet *packet) {
    struct watched_stream *stream = stream_of(table, group, packet);
    if (!stream) {
        table->packets_past_limit += packet->packets;
        return;
    }
    const double drops_s = table->links[group->link].drops_s;
    struct datagram datagram;
    if (captured_read_udp(packet, &datagram))
        stream_record_check(&stream->record, datagram, packet->segment, drops_s);
    count_in(&stream->meter, table, packet);
    if (packet->time_s >= stream->match_at_s)
        channel_states_arrive(table, group, stream, packet->time_s);
    else
        liveness_arrive(&stream->record.liveness, packet->time_s,
                        (struct pause_rule){.drops_s = drops_s});
}

static void note_source(struct watched_group *group, uint32_t source) {
    size_t index = 0;
    while (index < group->source_count && group->sources[index] != source)
        index++;
    if (index == group->source_count && index < WATCH_SOURCES)
        group->source_count++;
    for (index = MIN(index, WATCH_SOURCES - 1); index > 0; index--)
        group->sources[index] = group->sources[index - 1];
    group->sources[0] = source;
}

static void count_for_group(struct channel_table *table, struct watched_group *group,
                            const struct captured_packet *packet) {
    count_in(&group->meter, table, packet);
    group->seen_s = packet->time_s;
    note_source(group, packet->source);
    if (!packet->is_fragment || !packet->udp) {
        count_for_stream(table, group, packet);
        return;
    }
    struct captured_packet whole;
    const enum fragment_result result =
        fragments_add(&table->fragments, group->link, packet, &whole);
    if (result == FRAGMENT_COMPLETES)
        count_for_stream(table, group, &whole);
    for (size_t i = 0; result == FRAGMENT_DISPLACES && i < table->link_count; i++)
        table->links[i].drops_s = MAX(table->links[i].drops_s, packet->time_s);
}

static struct watched_group *add_group(struct channel_table *table, size_t link,
                                       const struct captured_packet *packet) {
    const struct group_set *named = table->settings.named;
    if (named && !group_set_contains(named, packet->group) &&
        !group_set_contains_from(named, packet->source, packet->group))
        return NULL;
    if (table->count >= WATCH_STREAMS_MAX ||
        channel_table_add(table, table->links[link].name, packet->group) < 0) {
        table->packets_past_limit += packet->packets;
        return NULL;
    }
    if (channel_table_add_channels(table,
                                   &(struct channels){&(struct channel){packet->group}, 1}) == 0) {
        struct watched_channel *channel = &table->channels[table->channel_count - 1];
        channel->first_watched_s = channel->liveness.watched_s = packet->time_s;
    }
    return &table->groups[table->count - 1];
}

void channel_table_count(struct channel_table *table, size_t link,
                         const struct captured_packet *packet) {
    struct watched_group *group = channel_table_find(table, link, packet->group);
    if (!group && table->settings.adds_groups)
        group = add_group(table, link, packet);
    if (!group || group->left_s > 0 || !channel_match_source(table, group, packet->source) ||
        packet->time_s < table->clock.start_s)
        return;
    const size_t segment = packet->may_be_batch ? captured_find_segment(packet) : 0;
    if (segment == 0) {
        count_for_group(table, group, packet);
        return;
    }
    struct captured_packet split = *packet;
    split.segment = segment;
    captured_count_batch(&split, segment);
    count_for_group(table, group, &split);
}
