/*
 * The table of each joined group, sample by sample: the streams that arrive in it, and the
 * channels that are expected. Times are calendar seconds, but never jump.
 */
#pragma once

#include "igmphctl/capture/fragments.h"
#include "igmphctl/payload/stream_record.h"
#include "igmphctl/watch/table/incidents.h"
#include "lib/groups/address.h"
#include "lib/groups/channel.h"

#define WATCH_GROUPS_MAX 262144U
#define WATCH_CHANNELS_MAX 2097152U
#define WATCH_STREAMS_MAX 65536U      /* a further stream needs a channel that has none */
#define WATCH_GROUP_STREAMS_MAX 4096U /* in one group, by the same rule */
#define WATCH_LEFT_MAX 16384U         /* groups whose figures wait for another join */
#define WATCH_SAMPLE_S 1.0            /* of watch */
#define WATCH_HISTORY 40
#define WATCH_SOURCES 8
#define WATCH_NAME_SIZE 16  /* of an interface */
#define WATCH_FORGET_S 60.0 /* after which a silent stream leaves its place to its channel */
#define WATCH_CONTROL_SILENT_S 30.0
#define WATCH_FEW_PACKETS 10U

struct rate_meter {
    uint64_t packets[2], bytes[2]; /* of the sample being taken, and of the one after it */
    uint64_t all_packets, all_bytes;
    double packet_rate, bit_rate; /* of the last whole sample */
};

struct watched_stream {
    uint32_t source;
    uint16_t port;     /* 0 if it is not UDP */
    uint16_t tag;      /* as in struct captured_packet */
    double match_at_s; /* when a packet next tells its channels that it flows */
    struct stream_record record;
    struct rate_meter meter;
    struct stream_stats stats; /* this and all below are as of the last sample */
    enum stream_state announced;
    bool is_replaced;             /* it is silent, but another sender carries its channel on */
    bool is_sole;                 /* its channel has no other */
    bool is_stray;                /* it is not that, and has had few packets */
    float history[WATCH_HISTORY]; /* bit rates, the newest first */
};

struct watched_channel {
    struct channel channel;
    char *name; /* our own copy, which `channel` points to */
    struct liveness liveness;
    struct incidents incidents;
    double first_watched_s;
    enum stream_state announced;
    uint32_t stream_count;
    bool has_flowing_stream, has_new_stream;
    bool is_inherited; /* by a channel of a newer list */
};

struct watched_link {
    char name[WATCH_NAME_SIZE]; /* empty for a file */
    double drops_s;             /* until when our own capture may have missed packets */
};

struct watched_group {
    uint32_t group, link;
    struct watched_stream **streams; /* by port, source and tag */
    size_t stream_count, joined_count;
    bool is_named;     /* with any source */
    bool is_inherited; /* by a group of a newer list */
    double left_s;     /* when it was left, or 0 while it is joined */
    struct rate_meter meter;
    double seen_s, watched_s;
    uint32_t sources[WATCH_SOURCES]; /* the most recent first */
    size_t source_count, stream_capacity;
    size_t first_joined;                 /* its part of `joined`; none stands for any source */
    size_t first_channel, channel_count; /* its part of `channels` */
    const char *name;                    /* the first name that a file gives to its channels */
};

/* A stream, or else a channel that has none, has a new state, or its group has been left. */
struct state_change {
    const struct watched_group *group;
    const struct watched_stream *stream;
    const struct watched_channel *channel;
    enum stream_state before;
    double time_s;
    bool is_leave;
};

struct channel_table;

/* What the user of a channel table chooses. */
struct watch_settings {
    const struct group_set *named; /* if set, only what is in it is counted */
    double silent_s;               /* how long a stream may pause before it is silent */
    double forget_s;               /* how long a silent stream is kept while there is room */
    bool keeps_record;             /* of incidents, replaced streams and groups that were left */
    bool adds_groups;              /* any group that has a packet counts as joined */
    void (*on_change)(void *context, const struct channel_table *table, struct state_change change);
    void *context;
};

struct watch_clock {
    double start_s; /* of the first sample */
    double sample_start_s, sample_end_s;
    double counted_s; /* every packet up to this time has been counted */
    double shift_s;   /* add this to a time to get what the calendar now calls it */
    double latest_s;  /* of the packets of a file, or 0 */
    size_t samples;
};

/* Zeroed, it is empty. */
struct channel_table {
    struct watch_settings settings;
    struct watch_clock clock;
    struct watched_link *links;
    size_t link_count, link_capacity;
    struct watched_group *groups;
    size_t count, capacity;
    size_t left_count; /* of the groups; groups that were left come last */
    uint32_t *index;   /* a hash table of their positions, plus 1 */
    size_t index_size;
    uint32_t *joined; /* the sources that the groups are joined with, ascending in each */
    size_t joined_count, joined_capacity;
    struct watched_channel *channels;
    size_t channel_count, channel_capacity;
    size_t stream_count;
    uint64_t packets_past_limit; /* of streams past the limits */
    struct fragments fragments;
};

/* Appends a group that is not there yet. The groups of an interface must come together. */
int channel_table_add(struct channel_table *table, const char *interface, uint32_t group);

/* Adds a source to the last group, which then counts no others. They must come in order. */
int channel_table_add_source(struct channel_table *table, uint32_t source);

/* Gives the last group copies of its normalised channels. */
int channel_table_add_channels(struct channel_table *table, const struct channels *channels);

/* Returns a group, or NULL. */
struct watched_group *channel_table_find(const struct channel_table *table, size_t link,
                                         uint32_t group);

/* Gives the position of a link, which it adds if need be. */
int channel_table_add_link(struct channel_table *table, const char *interface, size_t *link);

/* Frees the contents, and leaves the settings. */
void channel_table_clear(struct channel_table *table);

/* update_groups.c: puts the groups of `listed` in place of its own, and keeps what it knows. */
void channel_table_update(struct channel_table *table, struct channel_table *listed);

/* update_groups.c: notes that the groups and channels which are new are captured from now on. */
void channel_table_watch(struct channel_table *table, double now_s);

/* count_packets.c: counts what was captured on a link, if its group is there. */
void channel_table_count(struct channel_table *table, size_t link,
                         const struct captured_packet *packet);

/* sampling.c: starts the first sample. */
void channel_table_start(struct channel_table *table, double now_s, double end_s);

/* sampling.c: ends the sample, judges the states, and starts the next sample. */
void channel_table_sample(struct channel_table *table, double next_end_s);

/* sampling.c: ends the samples before a file's time stamp, and returns the time for it. */
double channel_table_follow_stamp(struct channel_table *table, double stamp_s);

/* sampling.c: judges for the last time. What is missing is lost; what never came is silent. */
void channel_table_finish(struct channel_table *table, double now_s);
