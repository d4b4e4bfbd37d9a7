/*
 * The traffic of each joined group, sample by sample: the streams that arrive in it, and the
 * channels that are expected. Times are calendar seconds.
 */
#pragma once

#include "groups/address.h"
#include "groups/channel.h"
#include "streams/tapped.h"

#include <net/if.h>

#define TRAFFIC_GROUPS_MAX 262144U
#define TRAFFIC_CHANNELS_MAX 2097152U
#define TRAFFIC_STREAMS_MAX 262144U     /* beyond these two, a stream is told apart only ... */
#define TRAFFIC_GROUP_STREAMS_MAX 4096U /* ... if some channel has no other */
#define TRAFFIC_HISTORY 40
#define TRAFFIC_SOURCES 8
#define TRAFFIC_SILENT_S 3.0
#define TRAFFIC_FORGET_S 60.0 /* after which a silent stream leaves its place to its channel */

struct meter {
    uint64_t packets[2], bytes[2]; /* of the sample being taken, and of the one after it */
    uint64_t all_packets, all_bytes;
    double packet_rate, bit_rate; /* of the last whole sample */
    double seen_s;                /* 0 if never */
};

struct traffic_stream {
    uint32_t source;
    uint16_t port; /* 0 if it is not UDP */
    struct meter meter;
    float history[TRAFFIC_HISTORY]; /* bit rates, the newest first */
};

struct traffic_channel {
    struct channel channel;
    double watched_s; /* since when it is captured */
    double seen_s;    /* as of the last sample, or of its first packet; 0 if never */
    bool has_stream, has_flowing_stream;
};

struct traffic_group {
    char interface[IF_NAMESIZE];
    uint32_t group;
    struct meter meter;
    double watched_s;
    uint32_t sources[TRAFFIC_SOURCES]; /* the most recent first */
    size_t source_count;
    size_t first_joined, joined_count;   /* its part of `joined`; none stands for any source */
    size_t first_channel, channel_count; /* its part of `channels` */
    struct traffic_stream **streams;     /* by source and port */
    size_t stream_count, stream_capacity;
    uint16_t fragmented_port; /* of the last datagram that came in fragments */
};

/* Zeroed, it is empty. Groups are ordered by interface and address. */
struct traffic {
    struct traffic_group *groups;
    size_t count, capacity;
    uint32_t *joined; /* the sources that the groups are joined with, ascending in each */
    size_t joined_count, joined_capacity;
    struct traffic_channel *channels;
    size_t channel_count, channel_capacity;
    size_t stream_count;
    uint64_t unsorted_packets;     /* of streams past the limits */
    const struct group_set *named; /* if set, only what is in it is counted */
    double silent_s;               /* how long a stream may pause before it is silent */
    double sample_start_s, sample_end_s;
    double counted_s; /* every packet up to this time has been counted */
    size_t samples;
};

/* Appends a group. Groups must come in order. */
int traffic_add(struct traffic *traffic, const char *interface, uint32_t group);

/* Adds a source to the last group, which then counts no others. They must come in order. */
int traffic_add_source(struct traffic *traffic, uint32_t source);

/* Gives the last group its normalised channels. Their names must outlast the traffic. */
int traffic_add_channels(struct traffic *traffic, const struct channels *channels);

/* Takes over the clock of `old`, and what that knows of the groups that both have. */
void traffic_inherit(struct traffic *traffic, struct traffic *old);

/* Notes that the groups and channels which are new are being captured from now on. */
void traffic_watch(struct traffic *traffic, double now_s);

/* Counts what was captured, if its group is there. */
void traffic_count(struct traffic *traffic, const char *interface, const struct tapped *tapped);

/* Ends the sample, and starts one that ends at `next_end_s`. */
void traffic_sample(struct traffic *traffic, double next_end_s);

/* True if what had this rate in the last sample, and no packet since `since_s`, is silent. */
bool traffic_is_silent(const struct traffic *traffic, double packet_rate, double since_s);

/* Returns the name of the channel that describes a stream most closely, or NULL. */
const char *traffic_name_of(const struct traffic *traffic, const struct traffic_group *group,
                            const struct traffic_stream *stream);

/* Frees the contents. */
void traffic_clear(struct traffic *traffic);
