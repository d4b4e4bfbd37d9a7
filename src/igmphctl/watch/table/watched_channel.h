/*
 * A channel that is watched: an address as it was asked for, on one link. It lasts while senders,
 * ports and names change, and through a leave. Its state and totals are its own, and are not
 * derived from the streams that it has at the moment.
 */
#pragma once

#include "igmphctl/payload/liveness.h"
#include "igmphctl/payload/loss_times.h"
#include "igmphctl/watch/table/timeline.h"
#include "lib/groups/channel.h"

/* Over all its senders. None ever falls. */
struct channel_stats {
    struct stream_stats checks; /* what its streams have counted, with its own outages */
    double silent_s, damaged_s, unprotected_s;
    uint64_t bytes, packets;
};

struct watched_channel {
    struct channel_stats totals;
    uint32_t source; /* or SOURCE_ANY */
    uint16_t port;   /* or PORT_ANY */
    struct rtp_clock clock;
    uint32_t leg_count;
    struct watched_leg **legs; /* of pairs, which it is a channel of */
    struct liveness liveness;
    double left_s; /* when it was left, or 0 while it is watched */
    double first_watched_s;
    double judged_s;
    double failed_s; /* when a failure last began that its link was told of */
    struct timeline incidents;
    struct timeline watches; /* only for a record, until that has them */
    uint32_t names_digest;   /* of the names that the record has */
    enum stream_state announced;
    unsigned found_faults; /* by its streams, in the sample that is being judged */
    uint32_t stream_count, flowing_count;
    uint32_t replacements;   /* of its streams by others */
    double latest_started_s; /* of its streams, other than those of few packets */
    char **names;            /* as their file has them */
    size_t name_count;
};

/* Returns a new channel without a name, or NULL. */
struct watched_channel *watched_channel_new(uint32_t source, uint16_t port);

/* Gives it a copy of a further name. NULL is ignored. */
int watched_channel_add_name(struct watched_channel *channel, const char *name);

/* Takes its names away. */
void watched_channel_clear_names(struct watched_channel *channel);

/* Returns how often it is shown: once for each name, and once if it has none. */
static inline size_t watched_channel_rows(const struct watched_channel *channel) {
    return MAX(channel->name_count, 1);
}

/* Returns the name of one of those rows, or NULL. */
static inline const char *watched_channel_name(const struct watched_channel *channel, size_t row) {
    return row < channel->name_count ? channel->names[row] : NULL;
}

/* Starts to watch it, perhaps again. */
void watched_channel_watch(struct watched_channel *channel, double now_s);

/* Counts a time as silent, damaged or unprotected, except for the parts that have been counted
 * before. */
void watched_channel_count_time(struct watched_channel *channel, struct channel_period incident);

/* Brings its `watches` up to the time for which it has been judged. */
void watched_channel_note_watch(struct watched_channel *channel);

/* Frees a channel, which may be NULL. */
void watched_channel_free(struct watched_channel *channel);
