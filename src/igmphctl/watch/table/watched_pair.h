/* A pair that is watched: two channels, its legs, and what a receiver gets that merges them. */
#pragma once

#include "igmphctl/capture/link_label.h"
#include "igmphctl/merge/leg_merge.h"
#include "igmphctl/watch/table/watched_channel.h"

/* What tells pairs apart: the addresses of their legs as they were declared. */
struct pair_key {
    struct channel legs[PAIR_LEGS];
};

/* A leg has several channels if it has several sources, or is joined on several links. */
struct watched_leg {
    struct watched_pair *pair;
    size_t index;                    /* 0 for leg A */
    char interface[LINK_NAME_SIZE];  /* or empty; it tells two legs of one address apart */
    struct watched_channel *channel; /* the soundest, or NULL if it has none */
    uint32_t link;                   /* of that channel */
};

struct leg_status {
    struct channel address; /* of its channel, without a name */
    struct link_label link;
    enum stream_state state;
    unsigned faults;
};

/* All that is shown of a pair but its name, as of the last sample. It may be copied. */
struct pair_status {
    struct pair_key key;
    struct leg_status legs[PAIR_LEGS];
    enum stream_state state;
    unsigned faults;
    double since_s;
    bool has_come;
    bool is_merged; /* its legs have numbers, and do not differ */
    struct channel_stats totals;
    struct merge_figures figures; /* zeros unless it is merged */
};

struct watched_pair {
    struct watched_leg legs[PAIR_LEGS];
    struct watched_channel
        *output; /* its name, its times and its incidents; no stream is its own */
    struct leg_merge merge;
    struct pair_status status;
    bool is_listed;
    double lacks_leg_s;        /* since when a leg has been unsound, or 0 */
    struct time_span unmerged; /* the last time in which its legs differed or were too far apart */
    double outage_s;           /* when its last outage began */
};

/* Orders the keys of pairs. */
static inline int pair_key_compare(const struct pair_key *a, const struct pair_key *b) {
    const int order = channel_compare(&a->legs[0], &b->legs[0]);
    return order != 0 ? order : channel_compare(&a->legs[1], &b->legs[1]);
}

/* Returns the name of a pair, or NULL. */
static inline const char *watched_pair_name(const struct watched_pair *pair) {
    return watched_channel_name(pair->output, 0);
}

/* Points `each` at one pair of a table after another, except those that are not watched now. */
#define FOR_EACH_PAIR(each, table)                                                                 \
    for (struct watched_pair *const *each##_at = (table)->pairs, *(each) = NULL;                   \
         each##_at && each##_at < (table)->pairs + (table)->pair_count && ((each) = *each##_at);   \
         each##_at++)                                                                              \
        if ((each)->output->left_s == 0)
