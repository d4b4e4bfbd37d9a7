/*
 * Which streams have a row. At the limits, a new stream takes the place of one that has stopped. A
 * channel always has room for two that flow, so that no flood hides its sender or a failover.
 */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Returns the position of a stream in its group, or where it would go. */
size_t stream_room_seek(const struct watched_group *group, uint32_t source, uint16_t port);

/* Returns a new stream for a packet that matches these channels, or NULL if there is no room. */
struct watched_stream *stream_room_add(struct channel_table *table, struct watched_group *group,
                                       const struct captured_packet *packet,
                                       struct watched_channel *const channels[WATCH_MATCHES + 1]);

/* Forgets the streams of a group that have been silent or left for long, or whose room is needed.
 */
void stream_room_forget(struct channel_table *table, struct watched_group *group);
