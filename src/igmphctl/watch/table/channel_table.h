/*
 * The table of top and watch: the links, their groups, and in each group the channels that are
 * asked for and the streams that arrive. Times are calendar seconds, but never jump.
 */
#pragma once

#include "igmphctl/capture/fragments.h"
#include "igmphctl/watch/table/group_listing.h"
#include "igmphctl/watch/table/link_failures.h"
#include "igmphctl/watch/table/watched_stream.h"
#include "lib/groups/address.h"

#define WATCH_STREAMS_MAX 65536U      /* stream_room.h has the rules beyond this limit */
#define WATCH_GROUP_STREAMS_MAX 4096U /* in one group, by the same rules */
#define WATCH_LEFT_MAX 65536U         /* channels whose totals wait for another join */
#define WATCH_SAMPLE_S 1.0            /* of watch */
#define WATCH_SOURCES 8
#define WATCH_FAILURES 8U /* of links, that are remembered */
#define TOP_FORGET_S 60.0 /* after which top forgets a silent stream */
#define WATCH_FORGET_S 86400.0

/* Points `each` at one channel or stream of a group after another, except those that were left. */
#define FOR_EACH_WATCHED(each, items, count)                                                       \
    for (__typeof__(**(items)) *const *each##_at = (items), *(each) = NULL;                        \
         each##_at && each##_at < (items) + (count) && ((each) = *each##_at); each##_at++)         \
        if ((each)->left_s == 0)

struct watched_link {
    struct link_label label;
    double drops_s;                   /* until when our own capture may have missed packets */
    bool is_captured;                 /* live, by a ring */
    bool is_waiting;                  /* for its capture to start, so that nothing can be judged */
    size_t group_count;               /* without any, its place is free */
    size_t joined_count;              /* of those groups */
    size_t channel_count, seen_count; /* of the last sample: all, and those that have ever come */
    struct link_failures failures;
};

struct watched_group {
    uint32_t group, link;
    struct watched_stream *latest; /* which had its last packet, or NULL */
    double left_s;                 /* when it was left, or 0 while it is joined */
    double seen_s;
    uint32_t *joined; /* the sources that it is joined with, ascending; none stands for any */
    uint32_t joined_count;
    bool is_named;  /* with any source */
    bool is_listed; /* in the listing that is being applied */
    bool has_legs;  /* of pairs, perhaps */
    uint8_t source_count;
    uint32_t sources[WATCH_SOURCES]; /* the most recent first */
    struct rate_meter meter;
    struct watched_stream **streams; /* by port and source */
    size_t stream_count, stream_capacity;
    size_t next_to_examine;            /* of those, when one has to make room */
    struct watched_channel **channels; /* by source and port */
    size_t channel_count;
    double watched_s;
    const char *name; /* the first name that a file gives to its channels */
};

/* A stream, a channel that has none, or a pair has a new state or new faults, or was left. */
struct state_change {
    const struct watched_group *group;
    const struct watched_stream *stream;
    const struct watched_channel *channel;
    enum stream_state before;
    double time_s;
    bool is_leave;
    const struct watched_pair *pair; /* in place of the first three */
};

/* A failure of many channels, and its link. */
struct told_failure {
    struct link_label label;
    struct link_failure failure;
};

struct channel_table;

/* What the user of a channel table chooses. */
struct watch_settings {
    const struct group_set *named; /* if set, only what is in it is counted */
    double silent_s;               /* how long a stream may pause before it is silent */
    bool is_silence_for_all;       /* slow senders get no longer */
    double forget_s;     /* how long what is silent or left is kept, while there is room */
    bool keeps_replaced; /* streams */
    bool is_recorded;    /* so the channels keep their periods until the record has them */
    bool adds_groups;    /* any group that has a packet counts as joined */
    void (*on_change)(void *context, const struct channel_table *table, struct state_change change);
    void (*on_link_failure)(void *context, const struct channel_table *table,
                            const struct told_failure *told);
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
    uint32_t *index; /* a hash table of their positions, plus 1 */
    size_t index_size, index_capacity;
    size_t listed_groups, listed_channels; /* in the last listing; each name is a channel */
    size_t stream_count, channel_count;    /* with those that were left */
    struct watched_pair **pairs;           /* by their keys, with those that are not watched now */
    size_t pair_count, pair_capacity;
    struct watched_leg **legs; /* of the pairs in the last listing, by their groups */
    size_t leg_count, leg_capacity;
    uint64_t packets_past_limit; /* of streams past the limits */
    struct fragments fragments;
    struct told_failure failures[WATCH_FAILURES]; /* the latest first */
};

/* Returns what the pauses in a group are judged by. */
static inline struct pause_rule channel_table_rule(const struct channel_table *table,
                                                   const struct watched_group *group) {
    return (struct pause_rule){table->settings.silent_s, table->links[group->link].drops_s,
                               table->settings.is_silence_for_all};
}

/* Tells the user of the table. */
static inline void channel_table_announce(const struct channel_table *table,
                                          struct state_change change) {
    if (table->settings.on_change)
        table->settings.on_change(table->settings.context, table, change);
}

/* Appends a link. */
int channel_table_add_link(struct channel_table *table, const struct link_label *label);

/* Returns a group, or NULL. */
struct watched_group *channel_table_find(const struct channel_table *table, size_t link,
                                         uint32_t group);

/* Appends a new group, which is not joined yet, or returns NULL. Other groups may move. */
struct watched_group *channel_table_add(struct channel_table *table, size_t link, uint32_t group);

/* Starts to watch a group that was left. */
void channel_table_join(struct channel_table *table, struct watched_group *group, double now_s);

/* Removes the groups that were left and have nothing in them. */
void channel_table_tidy(struct channel_table *table);

/* Frees a stream, which the caller takes out of its group's array. */
void channel_table_free_stream(struct channel_table *table, struct watched_group *group,
                               struct watched_stream *stream);

/* Frees the contents, and leaves the settings. */
void channel_table_clear(struct channel_table *table);

/* update_groups.c: joins and leaves by what differs in a listing. After -ENOMEM, call it again. */
int channel_table_update(struct channel_table *table, const struct group_listing *listing,
                         double now_s);

/* count_packets.c: counts what was captured on a link, if its group is there. */
void channel_table_count(struct channel_table *table, size_t link,
                         const struct captured_packet *packet);

/* sampling.c: starts the first sample. */
void channel_table_start(struct channel_table *table, double now_s, double end_s);

/* sampling.c: ends the sample, judges the states, and starts the next sample. */
void channel_table_sample(struct channel_table *table, double next_end_s);

/* sampling.c: ends the samples before the time of a file's frame. */
void channel_table_advance(struct channel_table *table, double time_s);

/* sampling.c: judges for the last time. What is missing is lost; what never came is silent. */
void channel_table_finish(struct channel_table *table, double now_s);
