/* A copy of what the page and the metrics show, for the server to read at its own pace. */
#pragma once

#include "igmphctl/watch/record/recorder.h"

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
    struct ts_report *report; /* NULL unless it has a fault, or the snapshot `has_services` */
};

struct snapshot_channel {
    struct snapshot_labels labels;
    enum stream_state state;
    unsigned faults;
    bool has_come, is_up;
    double since_s, first_watched_s;
    struct channel_stats totals;
    size_t first_stream, stream_count; /* of its group */
};

struct snapshot_pair {
    struct pair_status status;
    size_t name; /* where it starts in `names`, or 0 */
    size_t leg_names[PAIR_LEGS];
};

/* What is not in the table. */
struct snapshot_notes {
    bool is_live, is_last; /* no other snapshot will follow the last */
    uint64_t drops;
    const struct group_set *unjoined;
    const char *trouble; /* or NULL */
    struct recorder *recorder;
};

struct snapshot {
    uint64_t made_ms;
    bool is_live, has_services, has_record_file;
    struct recorder_status record;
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
    struct snapshot_pair *pairs;
    size_t pair_count, pair_capacity;
    char *names;
    size_t names_size, names_capacity;
};

/* Returns a new snapshot, or NULL. The services of every stream take a while to copy. */
struct snapshot *snapshot_take(const struct channel_table *table, struct snapshot_notes notes,
                               bool with_services);

/* Returns a rate over a whole time. That of a file's last second would say little. */
static inline double snapshot_mean_rate(uint64_t bytes, double length_s) {
    return length_s > 0 ? (double)bytes * 8 / length_s : 0;
}

/* Returns the name that starts at this place, or NULL. */
static inline const char *snapshot_name(const struct snapshot *snapshot, size_t place) {
    return place > 0 ? snapshot->names + place : NULL;
}

/* Frees a snapshot, which may be NULL. */
void snapshot_free(struct snapshot *snapshot);
