/*
 * What a receiver gets that takes each number from whichever leg brings it. Links are read one
 * after another, so nothing here depends on the order between the legs, only on times of capture.
 */
#pragma once

#include "igmphctl/merge/merged_series.h"
#include "igmphctl/payload/loss_times.h"

#define MERGE_LAG_MAX_S 0.6 /* a leg that is further behind cannot be merged */
#define MERGE_SERIES_MAX 64U
#define MERGE_RUNS_MAX 131072U /* of all series; past that, datagrams count as our own drops */

/* The counts are of numbers, and none ever falls. */
struct merge_figures {
    uint64_t lost;      /* on both legs */
    uint64_t covered;   /* lost on just one */
    uint64_t uncertain; /* seen on neither, at a time when we may have missed it */
    bool has_skew;
    double skew_s;     /* by which leg B is behind leg A */
    double max_skew_s; /* either way */
};

/* What the copies of datagrams have shown since the last settling. */
struct leg_comparison {
    uint32_t same, different;
    double skew_sum_s, max_skew_s;
    bool is_behind; /* a leg has brought numbers too late to be merged */
};

/* Zeroed, it is stopped. */
struct leg_merge {
    struct merged_series *latest[PAIR_LEGS]; /* which had the leg's last datagram, or NULL */
    double numbered_s[PAIR_LEGS];            /* when that came */
    bool is_on;                              /* its pair is watched, and has both legs */
    struct leg_comparison comparison;
    struct merged_series **series; /* the oldest first */
    size_t count, capacity;
    size_t run_count;
    double started_s;
    double overrun_s; /* when a datagram last found no room */
    bool differs;     /* the legs do not carry the same datagrams, so nothing is counted */
    struct merge_figures figures;
};

/* When the merge is settled. */
struct merge_moment {
    double now_s; /* every datagram up to this time has been counted */
    double drops_s[PAIR_LEGS];
    bool is_final;
    loss_handler *on_loss; /* hears of each gap on both legs */
    void *context;
};

/* Forgets the numbers so far, and frees their memory. The figures stay. */
void leg_merge_stop(struct leg_merge *merge);

/* Does that, and counts what comes from now on. */
void leg_merge_start(struct leg_merge *merge, double now_s);

/* Counts a datagram. */
void leg_merge_count(struct leg_merge *merge, const struct leg_datagram *datagram);

/* merge_settling.c: finds out whether the legs differ, and counts what is overdue. */
void leg_merge_settle(struct leg_merge *merge, const struct merge_moment *moment);

/* Brings the last run of a track up to date. */
static inline void leg_track_sync(struct leg_track *track) {
    struct number_run *last =
        track->runs.count > 0 ? &track->runs.all[track->runs.count - 1] : NULL;
    if (last && last->end < track->end) {
        last->end = track->end;
        last->last_s = track->last_s;
    }
}

/* True if we may have missed what a track lacks after its highest number. */
static inline bool leg_merge_was_blind(const struct leg_merge *merge,
                                       const struct merged_series *series,
                                       const struct leg_track *track, double drops_s) {
    const double since_s = MAX(track->last_s, series->settled_s - MERGE_WAIT_S);
    return (drops_s > since_s && drops_s > merge->started_s) ||
           (merge->overrun_s > 0 && merge->overrun_s >= since_s);
}
