/* A copy of what the page and the metrics show, for the server to read at its own pace. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* The labels of a stream or a channel. */
struct snapshot_labels {
    uint32_t link, group, source;
    uint16_t port;
    size_t name; /* where it starts in `names`, or 0 */
};

struct snapshot_stream {
    struct snapshot_labels labels;
    enum stream_state state;
    bool is_replaced, is_control;
    uint64_t packets, bytes;
    double bit_rate;
    struct stream_stats stats;
    size_t title; /* where it starts in `names`, or 0 */
    unsigned faults;
    struct ts_report *report; /* only if it has a fault, and else NULL */
};

struct snapshot_channel {
    struct snapshot_labels labels;
    enum stream_state state;
    unsigned faults;
    bool has_come, is_up;
    double since_s, first_watched_s;
    struct channel_stats totals;
    size_t first_stream, stream_count; /* of its group */
    size_t first_incident, incident_count;
};

/* An incident in whole seconds, since there are many. It began `age_s` before the counted time. */
struct snapshot_incident {
    uint32_t age_s : 20, length_s : 20, silent_s : 20, damaged_s : 20;
} __attribute__((packed));

/* What is not in the table. */
struct snapshot_notes {
    bool is_live;
    uint64_t drops;
    const struct group_set *unjoined;
    const char *trouble; /* or NULL */
};

struct snapshot {
    uint64_t made_ms;
    bool is_live;
    struct watch_clock clock;
    uint64_t drops, packets_past_limit, unjoined;
    double bit_rate;
    struct error trouble;
    struct link_label *links;
    struct told_failure failures[WATCH_FAILURES];
    struct snapshot_stream *streams; /* without strays and old senders, which have no end */
    size_t stream_count;
    struct snapshot_channel *channels;
    size_t channel_count, channel_capacity;
    struct snapshot_incident *incidents;
    size_t incident_count;
    char *names;
    size_t names_size, names_capacity;
};

/* Returns a new snapshot, or NULL. */
struct snapshot *snapshot_take(const struct channel_table *table, struct snapshot_notes notes);

/* Returns the name that starts at this place, or NULL. */
static inline const char *snapshot_name(const struct snapshot *snapshot, size_t place) {
    return place > 0 ? snapshot->names + place : NULL;
}

/* Frees a snapshot, which may be NULL. */
void snapshot_free(struct snapshot *snapshot);
