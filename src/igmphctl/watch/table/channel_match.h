/* Which channels a stream belongs to. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* A walk through the channels that match one stream, from the closest description on. */
struct matches {
    struct traffic_channel *all;
    size_t count;
    uint32_t source;
    uint16_t port;
    bool needs_port;
    unsigned form; /* the next to search: bit 0 leaves out the source, and bit 1 the port */
    uint64_t key;
    size_t index;
};

/* Starts a walk for a source and a port. */
struct matches traffic_match(const struct traffic *traffic, const struct traffic_group *group,
                             uint32_t source, uint16_t port);

/* Likewise for the channels that a stream carries. RTCP carries none but that of its own port. */
struct matches traffic_match_carried(const struct traffic *traffic,
                                     const struct traffic_group *group,
                                     const struct traffic_stream *stream);

/* Returns the next channel of a walk, or NULL. */
struct traffic_channel *traffic_match_next(struct matches *matches);

/* Returns the name of the channel that describes a stream most closely, or NULL. */
const char *traffic_match_name(const struct traffic *traffic, const struct traffic_group *group,
                               const struct traffic_stream *stream);

/* True if the packets of this sender count for the group. */
bool traffic_match_source(const struct traffic *traffic, const struct traffic_group *group,
                          uint32_t source);
