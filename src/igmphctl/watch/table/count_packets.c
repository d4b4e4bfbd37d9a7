/* From a captured packet to the datagrams of a stream and of its channels. */
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/channel_states.h"
#include "igmphctl/watch/table/file_groups.h"
#include "igmphctl/watch/table/several_senders.h"
#include "igmphctl/watch/table/stream_room.h"
#include "igmphctl/watch/table/stream_states.h"

#define SOUND_IN_ROW 2U   /* datagrams, which chance cannot explain */
#define STAND_INS_MAX 64U /* of the streams on either side of one, that are looked at */

static bool is_of(const struct watched_stream *stream, const struct captured_packet *packet) {
    return stream->source == packet->source && stream->port == packet->port;
}

static struct watched_stream *find_stream(const struct watched_group *group,
                                          const struct captured_packet *packet) {
    if (group->latest)
        util_prefetch(group->latest,
                      offsetof(struct watched_stream, record.liveness.usual_pause.pauses_s));
    if (group->latest && is_of(group->latest, packet))
        return group->latest;
    const size_t index = stream_room_seek(group, packet->source, packet->port);
    return index < group->stream_count && is_of(group->streams[index], packet)
               ? group->streams[index]
               : NULL;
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

/* A file made on the sender has wrong checksums throughout, so there they must prove themselves. */
static bool is_corrupted(struct watched_stream *stream, const struct captured_packet *packet,
                         bool looks_corrupted) {
    if (!packet->is_from_file || (stream && stream->sound_in_row == SOUND_IN_ROW))
        return looks_corrupted;
    if (stream)
        stream->sound_in_row = looks_corrupted ? 0 : stream->sound_in_row + 1U;
    return false;
}

static void look_for_stand_in(const struct watched_group *group, struct watched_stream *stream,
                              double time_s) {
    const size_t index = stream_room_seek(group, stream->source, stream->port);
    const size_t end = MIN(index + STAND_INS_MAX, group->stream_count);
    double stand_in_s = 0;
    for (size_t i = index - MIN(index, STAND_INS_MAX); i < end; i++)
        if (group->streams[i]->port == stream->port)
            stand_in_s += stream_record_stand_in_s(&stream->record, &group->streams[i]->record);
    stream_record_fail_back(&stream->record, stand_in_s, time_s);
}

struct leg_stream {
    struct watched_stream *stream;
    double drops_s;
};

static void merge_datagram(const void *context, const struct numbering *numbering, double time_s) {
    const struct leg_stream *own = context;
    struct watched_stream *stream = own->stream;
    struct leg_datagram datagram = {numbering, stream->leg, stream, time_s, own->drops_s};
    if (!stream->is_in_several_pairs) {
        leg_batch_count(&stream->batch, stream->merge, &datagram);
        return;
    }
    for (struct watched_channel *const *channel = stream->channels; *channel; channel++)
        for (size_t i = 0; i < (*channel)->leg_count; i++) {
            datagram.leg = (*channel)->legs[i]->index;
            leg_merge_count(&(*channel)->legs[i]->pair->merge, &datagram);
        }
}

static void count_for_stream(const struct channel_table *table, const struct watched_group *group,
                             struct watched_stream *stream, const struct captured_packet *packet) {
    const struct pause_rule rule = channel_table_rule(table, group);
    struct stream_record *record = &stream->record;
    struct datagram datagram;
    if (stream_record_may_fail_back(record, packet->time_s))
        look_for_stand_in(group, stream, packet->time_s);
    if (captured_read_udp(packet, &datagram)) {
        const struct leg_stream leg = {stream, rule.drops_s};
        const struct numbering_listener listener = {merge_datagram, &leg};
        datagram.listener = stream->merge ? &listener : NULL;
        datagram.loss_times = &stream->loss_times;
        datagram.clock = stream->clock;
        stream_record_check(record, datagram, packet->segment, rule.drops_s);
        several_senders_note_port(stream, wire_get16(packet->udp), packet->time_s);
    }
    count_in(&stream->meter, table, packet);
    if (liveness_has_paused(&record->liveness, packet->time_s, rule))
        stream_states_end_pause(table, group, stream, packet->time_s);
    stream_record_note(record, packet->time_s, rule);
}

/* Returns the packet's new stream, or else counts the packet only for its channels. */
static struct watched_stream *add_stream(struct channel_table *table, struct watched_group *group,
                                         const struct captured_packet *packet, bool is_wrong) {
    struct watched_channel *channels[WATCH_MATCHES + 1];
    struct datagram datagram;
    const bool is_control =
        captured_read_udp(packet, &datagram) && payload_begins_control(&datagram);
    if (table->settings.adds_groups)
        file_groups_add_channels(table, group, packet);
    channel_match(group, packet->source, packet->port, false, channels);
    /* The addresses of a corrupted packet may be wrong, and so make no stream. */
    struct watched_stream *stream =
        is_wrong ? NULL : stream_room_add(table, group, packet, channels);
    for (size_t i = 0; !stream && channels[i]; i++) {
        if (is_wrong)
            channels[i]->totals.checks.corrupted += packet->packets;
        else if (channel_match_carries(channels[i], is_control))
            channel_states_count(table, group, channels[i], packet);
    }
    table->packets_past_limit += stream || is_wrong ? 0 : packet->packets;
    return stream;
}

/* Returns false if the kernel would discard the packet. */
static bool count_datagrams(struct channel_table *table, struct watched_group *group,
                            const struct captured_packet *packet) {
    struct watched_stream *stream = find_stream(group, packet);
    const bool looks_corrupted = captured_is_corrupted(packet);
    if (!stream) {
        const bool is_wrong = is_corrupted(NULL, packet, looks_corrupted);
        if (!(stream = add_stream(table, group, packet, is_wrong)))
            return !is_wrong;
    }
    group->latest = stream;
    if (stream->channels[0])
        util_prefetch(&stream->channels[0]->totals.bytes, 2 * UTIL_CACHE_LINE);
    if (stream->merge)
        util_prefetch(&stream->batch, 2 * UTIL_CACHE_LINE);
    if (is_corrupted(stream, packet, looks_corrupted)) {
        stream->corrupted += packet->packets;
        return false;
    }
    count_for_stream(table, group, stream, packet);
    FOR_EACH_CARRIED (channel, stream)
        channel_states_count(table, group, channel, packet);
    return true;
}

static void count_fragment(struct channel_table *table, struct watched_group *group,
                           const struct captured_packet *packet) {
    struct captured_packet whole;
    const enum fragment_result result =
        fragments_add(&table->fragments, group->link, packet, &whole);
    if (result == FRAGMENT_COMPLETES)
        count_datagrams(table, group, &whole);
    for (size_t i = 0; result == FRAGMENT_DISPLACES && i < table->link_count; i++)
        table->links[i].drops_s = MAX(table->links[i].drops_s, packet->time_s);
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
    if (packet->is_fragment && packet->udp)
        count_fragment(table, group, packet);
    else if (!count_datagrams(table, group, packet))
        return;
    count_in(&group->meter, table, packet);
    group->seen_s = packet->time_s;
    note_source(group, packet->source);
}

void channel_table_count(struct channel_table *table, size_t link,
                         const struct captured_packet *packet) {
    struct watched_group *group = channel_table_find(table, link, packet->group);
    if (!group && table->settings.adds_groups)
        group = file_groups_add(table, link, packet);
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
