/* The figures of a stream, and the one table that describes them. No count ever falls. */
#pragma once

#include "igmphctl/mpegts/tr101290.h"
#include "lib/base/util.h"

/* Zeroed, it knows nothing. */
struct stream_stats {
    const char *kind; /* NULL if no UDP datagram has come */
    bool has_numbers, has_continuity, has_jitter, has_corrupted, has_tr101290;
    bool is_feed, has_message_numbers;        /* `has_numbers` is for those of datagrams */
    bool has_ts;                              /* it is MPEG-TS, or has been */
    bool splits_packets;                      /* of MPEG-TS, over two datagrams */
    uint64_t lost, lost_messages;             /* with those numbers */
    uint64_t duplicates, reordered, restarts; /* with either */
    uint64_t continuity_errors;               /* with `has_continuity` */
    uint64_t uncertain;                       /* losses and errors that our own drops may explain */
    uint64_t corrupted; /* datagrams that the kernel discards, with `has_corrupted` */
    double jitter_s, max_jitter_s;
    double longest_gap_s;
    uint64_t outages;
    uint64_t tr101290[TR_CHECK_COUNT]; /* with `has_tr101290` */
};

/* Which streams have a figure. */
enum stat_presence {
    STAT_ALWAYS,
    STAT_WITH_NUMBERS,
    STAT_WITH_MESSAGE_NUMBERS,
    STAT_WITH_ANY_NUMBERS,
    STAT_WITH_CONTINUITY,
    STAT_WITH_EITHER,
    STAT_WITH_CORRUPTED,
    STAT_WITH_JITTER,
    STAT_WITH_PACKETS,
    STAT_WITH_TR101290,
};

/* One figure, and how it is shown. JSON, columns, metrics and sums all follow from this. */
struct stat_field {
    const char *key; /* in JSON, and in the name of its metric; or NULL if it has only `check` */
    size_t offset;   /* of a uint64_t, or with `is_seconds` of a double */
    enum stat_presence presence;
    const char *heading; /* of its column, or NULL */
    const char *help;    /* of its metric, or NULL */
    const char *fault;   /* the word after its count, if it counts a fault */
    bool is_noun;        /* that word takes a plural */
    bool is_seconds;     /* a sum takes the largest */
    bool is_in_top;      /* top's table has its column too */
    bool is_of_channel;  /* a channel has its total too */
    bool is_of_pair;     /* so has a pair */
    bool is_rare;        /* its column is left out while it is 0 */
    const char *check;   /* its name among the checks of TR 101 290, or NULL */
};

/* In the order in which they are shown. An offset of 0 ends them. */
extern const struct stat_field stat_fields[];

#define FOR_EACH_STAT(each)                                                                        \
    for (const struct stat_field *(each) = stat_fields; (each)->offset > 0; (each)++)

/* True if the stream has this figure. */
bool stats_has(const struct stream_stats *stats, const struct stat_field *field);

/* Returns a figure that is a count. */
static inline uint64_t stats_count(const struct stream_stats *stats,
                                   const struct stat_field *field) {
    return *(const uint64_t *)((const char *)stats + field->offset);
}

/* Returns a figure that is a time. */
static inline double stats_seconds(const struct stream_stats *stats,
                                   const struct stat_field *field) {
    return *(const double *)((const char *)stats + field->offset);
}

struct stats_text {
    char text[256];
};

/* Returns the faults in words, as in "3 lost, 1 reordered", or "" if there are none. */
struct stats_text stats_name_faults(const struct stream_stats *stats);

/* Writes a rate with a metric prefix, in at most six characters. */
void stats_write_rate(char out[16], double rate);

/* Adds the counts of `part`, and takes the larger of each time and its kind if it has one. */
void stats_add(struct stream_stats *sum, const struct stream_stats *part);

/* Adds by how much each count has risen from `before` to `after`, and prefers a recognised kind. */
void stats_add_rise(struct stream_stats *sum, const struct stream_stats *before,
                    const struct stream_stats *after);

/* True for a stream whose kind has been recognised. */
static inline bool stats_is_recognised(const struct stream_stats *stats) {
    return stats->kind && strcmp(stats->kind, "udp") != 0;
}

/* True for such a stream that keeps a steady pace. A feed may pause while its market is quiet. */
static inline bool stats_is_media(const struct stream_stats *stats) {
    return stats_is_recognised(stats) && !stats->is_feed;
}

/* True if a stream numbers its datagrams or its messages. */
static inline bool stats_has_any_numbers(const struct stream_stats *stats) {
    return stats->has_numbers || stats->has_message_numbers;
}

/* Returns how many of those numbers never came. */
static inline uint64_t stats_missing(const struct stream_stats *stats) {
    return stats->lost + stats->lost_messages;
}

/* True if a stream has numbers or counters by which a loss would show. */
static inline bool stats_can_show_loss(const struct stream_stats *stats) {
    return stats_has_any_numbers(stats) || stats->has_continuity;
}

/* True for MPEG-TS, bare or in RTP. */
static inline bool stats_is_ts(const struct stream_stats *stats) {
    return stats->kind && (strcmp(stats->kind, "ts") == 0 || strcmp(stats->kind, "rtp-ts") == 0);
}

/* Returns a number that rises whenever the stream has certainly lost something. */
static inline uint64_t stats_damage(const struct stream_stats *stats) {
    return stats_missing(stats) + stats->continuity_errors;
}

/* True if a program would not get every datagram once and in order. */
static inline bool stats_has_faults(const struct stream_stats *stats) {
    return stats_damage(stats) + stats->duplicates + stats->reordered > 0;
}
