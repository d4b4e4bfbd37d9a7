#include "igmphctl/watch/table/stream_room.h"

#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/stream_states.h"

#include <math.h>

#define FLOWING_RESERVED 2U
#define EXAMINED_MAX 8U /* for each packet without a row, so that a flood stays cheap */

static uint64_t key_of(uint32_t source, uint16_t port) {
    return (uint64_t)port << 32 | source;
}

static int compare_to_stream(const void *key, const void *item) {
    const struct watched_stream *stream = *(const struct watched_stream *const *)item;
    return COMPARE(*(const uint64_t *)key, key_of(stream->source, stream->port));
}

size_t stream_room_seek(const struct watched_group *group, uint32_t source, uint16_t port) {
    const uint64_t key = key_of(source, port);
    return util_lower_bound(&key, (const void *)group->streams, group->stream_count, sizeof(void *),
                            compare_to_stream);
}

static bool is_full(const struct channel_table *table, const struct watched_group *group) {
    return table->stream_count >= WATCH_STREAMS_MAX ||
           group->stream_count >= WATCH_GROUP_STREAMS_MAX;
}

/* A silent stream that nothing has replaced may yet come back, and show what it has lost. */
static bool is_gone(const struct watched_stream *stream) {
    return stream->left_s > 0 ||
           (stream->record.liveness.is_out &&
            (stream->is_replaced || !stream->channels[0] || channel_match_is_stray(stream)));
}

/* Senders may follow each other faster than they are found silent. */
static bool has_yielded(const struct watched_stream *stream, uint16_t new_port) {
    const struct liveness *own = &stream->record.liveness;
    const double seen_s = stream->channels[0] ? stream->channels[0]->liveness.seen_s : 0;
    return stream->port == new_port && stream_record_has_stopped(&stream->record, seen_s) &&
           (own->is_out || seen_s - own->seen_s > 2 * own->longest_gap_s);
}

/* Its channels keep all that it has counted. */
static void drop(struct channel_table *table, struct watched_group *group,
                 struct watched_stream *stream) {
    stream_states_settle(table, group, stream, INFINITY);
    FOR_EACH_CARRIED (channel, stream) {
        channel->stream_count -= channel->stream_count > 0;
        channel->flowing_count -= channel->flowing_count > 0 && !stream->record.liveness.is_out;
    }
    channel_table_free_stream(table, group, stream);
}

static bool make_room(struct channel_table *table, struct watched_group *group, uint16_t new_port) {
    for (size_t i = 0; i < MIN(group->stream_count, EXAMINED_MAX); i++) {
        const size_t index = group->next_to_examine++ % group->stream_count;
        if (is_gone(group->streams[index]) || has_yielded(group->streams[index], new_port)) {
            drop(table, group, group->streams[index]);
            ARRAY_REMOVE(group->streams, group->stream_count, index);
            return true;
        }
    }
    return false;
}

static bool has_reserve(struct watched_channel *const *channels) {
    while (*channels && (*channels)->flowing_count >= FLOWING_RESERVED)
        channels++;
    return *channels;
}

struct watched_stream *stream_room_add(struct channel_table *table, struct watched_group *group,
                                       const struct captured_packet *packet,
                                       struct watched_channel *const channels[WATCH_MATCHES + 1]) {
    if ((is_full(table, group) && !make_room(table, group, packet->port) &&
         !has_reserve(channels)) ||
        ARRAY_RESERVE(group->streams, group->stream_capacity, group->stream_count + 1) < 0)
        return NULL;
    struct watched_stream *stream = malloc(sizeof(*stream));
    if (!stream)
        return NULL;
    *stream = (struct watched_stream){packet->source, packet->port};
    for (size_t i = 0; channels[i]; i++) {
        stream->channels[i] = channels[i];
        channels[i]->stream_count++;
        channels[i]->flowing_count++;
    }
    channel_match_adopt(stream);
    const size_t index = stream_room_seek(group, packet->source, packet->port);
    memmove((void *)(group->streams + index + 1), (const void *)(group->streams + index),
            (group->stream_count++ - index) * sizeof(void *));
    table->stream_count++;
    return group->streams[index] = stream;
}

/* How badly room is needed. */
enum room_needed {
    NEED_NONE,
    NEED_ROOM,     /* what a flood has left goes */
    NEED_ALL_ROOM, /* that was not enough, so all that is gone goes */
};

static bool is_obsolete(const struct channel_table *table, const struct watched_stream *stream,
                        enum room_needed need) {
    const struct liveness *liveness = &stream->record.liveness;
    if (!liveness->is_out && stream->left_s == 0)
        return false;
    const double ended_s = MAX(liveness_quiet_since(liveness), stream->left_s);
    if (ended_s + table->settings.forget_s <= table->clock.counted_s ||
        (stream->is_replaced && !table->settings.keeps_replaced))
        return true;
    return need != NEED_NONE && is_gone(stream) &&
           (need == NEED_ALL_ROOM || channel_match_is_stray(stream));
}

static void forget_obsolete(struct channel_table *table, struct watched_group *group,
                            enum room_needed need) {
    size_t kept = 0;
    for (size_t i = 0; i < group->stream_count; i++) {
        if (is_obsolete(table, group->streams[i], need))
            drop(table, group, group->streams[i]);
        else
            group->streams[kept++] = group->streams[i];
    }
    group->stream_count = kept;
}

void stream_room_forget(struct channel_table *table, struct watched_group *group) {
    forget_obsolete(table, group, is_full(table, group) ? NEED_ROOM : NEED_NONE);
    if (is_full(table, group))
        forget_obsolete(table, group, NEED_ALL_ROOM);
}
