/* Which channels a stream belongs to. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* A walk through the channels that match one stream, from the closest description on. */
struct channel_matches {
    struct watched_channel *all;
    size_t count;
    uint32_t source;
    uint16_t port;
    bool needs_port;
    unsigned form; /* the next to search: bit 0 leaves out the source, and bit 1 the port */
    uint64_t key;
    size_t index;
};

/* Starts a walk for a source and a port. */
struct channel_matches channel_match(const struct channel_table *table,
                                     const struct watched_group *group, uint32_t source,
                                     uint16_t port);

/* Starts a walk for the channels that a stream carries. RTCP carries only that of its own port. */
struct channel_matches channel_match_carried(const struct channel_table *table,
                                             const struct watched_group *group,
                                             const struct watched_stream *stream);

/* Returns the next channel of a walk, or NULL. */
struct watched_channel *channel_match_next(struct channel_matches *matches);

/* Returns the name of the channel that describes a stream most closely, or NULL. */
const char *channel_match_name(const struct channel_table *table, const struct watched_group *group,
                               const struct watched_stream *stream);

/* True if the packets of this sender count for the group. */
bool channel_match_source(const struct channel_table *table, const struct watched_group *group,
                          uint32_t source);
