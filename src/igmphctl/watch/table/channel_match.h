/* Finds the channels of a group, and which of them a stream belongs to. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Returns the place of a group's channel that has just this source and port, or NULL. */
struct watched_channel **channel_match_find(const struct watched_group *group, uint32_t source,
                                            uint16_t port);

/* Returns that place too, after adding the channel, not yet watched. NULL without memory. */
struct watched_channel **channel_match_add(struct channel_table *table, struct watched_group *group,
                                           uint32_t source, uint16_t port);

/* Gives the channels that match a source and a port, the closest first, and then NULL. */
void channel_match(const struct watched_group *group, uint32_t source, uint16_t port,
                   bool takes_left, struct watched_channel *out[WATCH_MATCHES + 1]);

/* RTCP must not keep a dead channel up, so it carries only a channel that is meant for it. */
static inline bool channel_match_carries(const struct watched_channel *channel, bool is_control) {
    return !is_control || (channel->port != PORT_ANY && !channel->liveness.is_media);
}

/* Points `each` at the channels that a stream carries, the closest first. */
#define FOR_EACH_CARRIED(each, stream)                                                             \
    for (struct watched_channel *const *each##_at = (stream)->channels, *(each);                   \
         ((each) = *each##_at); each##_at++)                                                       \
        if (channel_match_carries(each, payload_is_control(&(stream)->record.payload)))

/* Copies to a stream what each of its datagrams needs of its channels: the clock and the merge. */
void channel_match_adopt(struct watched_stream *stream);

/* Matches the streams of a group with its channels anew, after those have changed. */
void channel_match_streams(struct watched_group *group);

/* Counts the streams of each channel of a group. */
void channel_match_count_streams(const struct watched_group *group);

/* Returns the name of the channel that describes a stream most closely, or NULL. */
const char *channel_match_name(const struct watched_stream *stream);

/* True if a stream is the only one of its channel. */
bool channel_match_is_sole(const struct watched_stream *stream);

/* True for a stream that is not that, and has had few packets. */
static inline bool channel_match_is_stray(const struct watched_stream *stream) {
    return stream->meter.all_packets < WATCH_FEW_PACKETS && !channel_match_is_sole(stream);
}

/* True if the packets of this sender count for the group. */
static inline bool channel_match_source(const struct channel_table *table,
                                        const struct watched_group *group, uint32_t source) {
    if (!group->is_named && !group_set_contains_from(table->settings.named, source, group->group))
        return false;
    return !group->joined ||
           bsearch(&source, group->joined, group->joined_count, sizeof(source), address_compare);
}
