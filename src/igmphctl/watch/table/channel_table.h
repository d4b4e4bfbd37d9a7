/*
 * The traffic of each joined group, sample by sample: the streams that arrive in it, and the
 * channels that are expected. Times are calendar seconds, but never jump.
 */
#pragma once

#include "igmphctl/capture/fragments.h"
#include "igmphctl/payload/stream_record.h"
#include "igmphctl/watch/table/incidents.h"
#include "lib/groups/address.h"
#include "lib/groups/channel.h"

#define TRAFFIC_GROUPS_MAX 262144U
#define TRAFFIC_CHANNELS_MAX 2097152U
#define TRAFFIC_STREAMS_MAX 65536U      /* beyond these two, a stream is told apart only ... */
#define TRAFFIC_GROUP_STREAMS_MAX 4096U /* ... if some channel has no other */
#define TRAFFIC_LEFT_MAX 16384U         /* groups whose figures wait for another join */
#define TRAFFIC_SAMPLE_S 1.0            /* of watch */
#define TRAFFIC_HISTORY 40
#define TRAFFIC_SOURCES 8
#define TRAFFIC_NAME_SIZE 16  /* of an interface */
#define TRAFFIC_FORGET_S 60.0 /* after which a silent stream leaves its place to its channel */
#define TRAFFIC_CONTROL_SILENT_S 30.0
#define TRAFFIC_FEW_PACKETS 10U

struct meter {
    uint64_t packets[2], bytes[2]; /* of the sample being taken, and of the one after it */
    uint64_t all_packets, all_bytes;
    double packet_rate, bit_rate; /* of the last whole sample */
};

struct traffic_stream {
    uint32_t source;
    uint16_t port;     /* 0 if it is not UDP */
    uint16_t tag;      /* as in struct tapped */
    double match_at_s; /* when a packet next tells its channels that it flows */
    struct stream_record record;
    struct meter meter;
    struct figures figures; /* as of the last sample, as are the rest */
    enum state announced;
    bool is_replaced;               /* it is silent, but another sender carries its channel on */
    bool is_sole;                   /* its channel has no other */
    bool is_stray;                  /* it is not that, and has had few packets */
    float history[TRAFFIC_HISTORY]; /* bit rates, the newest first */
};

struct traffic_channel {
    struct channel channel;
    char *name; /* our own copy, which `channel` points to */
    struct condition condition;
    struct incidents incidents;
    double first_watched_s;
    enum state announced;
    uint32_t stream_count;
    bool has_flowing_stream, has_new_stream;
    bool is_inherited; /* by a channel of a newer list */
};

struct traffic_link {
    char name[TRAFFIC_NAME_SIZE]; /* empty for a file */
    double blind_s;               /* until when our own capture may have missed packets */
};

struct traffic_group {
    uint32_t group, link;
    struct traffic_stream **streams; /* by port, source and tag */
    size_t stream_count, joined_count;
    bool is_named;     /* with any source */
    bool is_inherited; /* by a group of a newer list */
    double left_s;     /* when it was left, or 0 while it is joined */
    struct meter meter;
    double seen_s, watched_s;
    uint32_t sources[TRAFFIC_SOURCES]; /* the most recent first */
    size_t source_count, stream_capacity;
    size_t first_joined;                 /* its part of `joined`; none stands for any source */
    size_t first_channel, channel_count; /* its part of `channels` */
    const char *name;                    /* the first that a file gives to one of those */
};

/* A stream, or else a channel that has none, has a new state, or its group has been left. */
struct traffic_change {
    const struct traffic_group *group;
    const struct traffic_stream *stream;
    const struct traffic_channel *channel;
    enum state before;
    double time_s;
    bool is_leave;
};

struct traffic;

/* What the user of a traffic chooses. */
struct traffic_settings {
    const struct group_set *named; /* if set, only what is in it is counted */
    double silent_s;               /* how long a stream may pause before it is silent */
    double forget_s;               /* how long a silent stream is kept while there is room */
    bool keeps_record;             /* of incidents, replaced streams and groups that were left */
    bool adds_groups;              /* any group that has a packet counts as joined */
    void (*on_change)(void *context, const struct traffic *traffic, struct traffic_change change);
    void *context;
};

struct traffic_clock {
    double start_s; /* of the first sample */
    double sample_start_s, sample_end_s;
    double counted_s; /* every packet up to this time has been counted */
    double shift_s;   /* add this to a time to get what the calendar now calls it */
    double latest_s;  /* of the packets of a file, or 0 */
    size_t samples;
};

/* Zeroed, it is empty. */
struct traffic {
    struct traffic_settings settings;
    struct traffic_clock clock;
    struct traffic_link *links;
    size_t link_count, link_capacity;
    struct traffic_group *groups;
    size_t count, capacity;
    size_t left_count; /* of those, which come last */
    uint32_t *index;   /* a hash table of their positions, plus 1 */
    size_t index_size;
    uint32_t *joined; /* the sources that the groups are joined with, ascending in each */
    size_t joined_count, joined_capacity;
    struct traffic_channel *channels;
    size_t channel_count, channel_capacity;
    size_t stream_count;
    uint64_t unsorted_packets; /* of streams past the limits */
    struct fragments fragments;
};

/* Appends a group that is not there yet. Those of one interface must come together. */
int traffic_add(struct traffic *traffic, const char *interface, uint32_t group);

/* Adds a source to the last group, which then counts no others. They must come in order. */
int traffic_add_source(struct traffic *traffic, uint32_t source);

/* Gives the last group copies of its normalised channels. */
int traffic_add_channels(struct traffic *traffic, const struct channels *channels);

/* Returns a group, or NULL. */
struct traffic_group *traffic_find(const struct traffic *traffic, size_t link, uint32_t group);

/* Gives the position of a link, which it adds if need be. */
int traffic_add_link(struct traffic *traffic, const char *interface, size_t *link);

/* Frees the contents, and leaves the settings. */
void traffic_clear(struct traffic *traffic);

/* traffic_relist.c: puts the groups of `listed` in place of its own, and keeps what it knows. */
void traffic_relist(struct traffic *traffic, struct traffic *listed);

/* traffic_relist.c: notes that the groups and channels which are new are captured from now on. */
void traffic_watch(struct traffic *traffic, double now_s);

/* traffic_count.c: counts what was captured on a link, if its group is there. */
void traffic_count(struct traffic *traffic, size_t link, const struct tapped *tapped);

/* traffic_sample.c: starts the first sample. */
void traffic_start(struct traffic *traffic, double now_s, double end_s);

/* traffic_sample.c: ends the sample, judges the states, and starts one that ends then. */
void traffic_sample(struct traffic *traffic, double next_end_s);

/* traffic_sample.c: ends the samples before a file's time stamp, and returns the time for it. */
double traffic_follow_stamp(struct traffic *traffic, double stamp_s);

/* traffic_sample.c: judges for the last time. What is missing is lost, and what never came silent.
 */
void traffic_finish(struct traffic *traffic, double now_s);
