/*
 * The runs of a stream of numbered datagrams. A run is one series of numbers, from one start of a
 * sender. Runs that follow each other are restarts, and those that overlap are several senders on
 * one host. Nothing is ever counted as lost between two runs.
 */
#pragma once

#include "igmphctl/payload/continuity.h"
#include "igmphctl/payload/datagram.h"
#include "igmphctl/payload/jitter.h"

#define RUNS_MAX 8U

struct run {
    uint32_t id;
    bool is_trusted; /* its kind says so; until then its figures are not shown */
    bool is_rival;   /* it repeats numbers of an older run, so it is a restart or mere repeats */
    bool is_judged;  /* it is known whether it was a restart */
    bool follows_another;
    uint64_t first_turn, last_turn; /* the places of two datagrams among all of the stream */
    double first_s, last_s; /* of the same: its first, and the one with the highest number */
    uint64_t datagrams, consecutive;
    uint64_t marked, overdue; /* its highest number at `marked_s`, and at the mark before */
    double marked_s;
    struct sequence sequence;
    uint32_t timestamp; /* of RTP, as are the rest: that of the highest number */
    int64_t ticks;      /* by which that has advanced */
    struct jitter jitter;
    struct continuity continuity;
    bool carries_ts;
};

/* Zeroed, it has none. */
struct runs {
    struct run *all; /* the oldest first */
    size_t count;
    uint64_t turn;
    struct figures ended; /* of runs that are gone, and the restarts */
};

/* Says whether a datagram can belong to a run, and with which number. */
typedef bool run_placer(const struct run *run, const void *context, uint64_t *number);

/*
 * Gives a datagram to the run with this id whose next number is nearest, or else starts one with
 * *number. Returns that run with *number and *arrival set, or NULL if too many runs are going on.
 */
struct run *runs_count(struct runs *runs, uint32_t id, run_placer *place, const void *context,
                       const struct datagram *datagram, uint64_t *number, enum arrival *arrival);

/* Returns how many numbers a run has had for each second, or 0 if that is not known yet. */
double run_rate(const struct run *run);

/* Returns how long a run waits for a missing datagram. */
double run_patience_s(const struct run *run);

/* The following serve as they are in a struct kind whose state is a struct runs. */
void runs_settle(void *state, double now_s);
bool runs_report(const void *state, struct figures *figures);
void runs_clear(void *state);
