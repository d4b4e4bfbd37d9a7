/*
 * Times how a network answers joins and leaves (RFC 3918 sections 6 and 7), from captured packets
 * alone. A round has one join and one leave of every group. Times are calendar seconds, or 0.
 */
#pragma once

#include "groups/group_set.h"
#include "measure/delays.h"
#include "streams/tapped.h"

#define TRIAL_GROUPS_MAX 1048576U

/* A group, or a pair, in the present round. */
struct lap {
    uint32_t group, source;
    double reported_s, first_s; /* our first report, and the first datagram after it */
    double left_s;
    double last_s;     /* the latest datagram, also of an earlier round */
    uint64_t packets;  /* from `first_s` on */
    bool flowed_early; /* it came without our report */
    bool flowed_late;  /* it was still coming when we left */
};

/* Counts of groups, for one round or for all. */
struct tally {
    uint64_t forwarded, forwarded_at_once;
    uint64_t flowed_early;
    uint64_t unreported, unleft; /* we sent no report; or for a stream that came, no leave */
    uint64_t unstopped;
};

struct trial {
    struct lap *laps; /* ordered by group and source */
    size_t count;
    double quiet_s;    /* until a silent stream has stopped */
    double patience_s; /* until a slow one is given up */

    bool is_leaving;
    double progress_s; /* of the last request, report, leave or first datagram; 0 before a round */
    double latest_s;   /* of the last datagram of a stream that we have left */
    size_t reported, started, left;
    int version; /* of the last report */

    struct delays joins, leaves, intervals; /* of all rounds */
};

/* Sets up a zeroed trial. */
int trial_init(struct trial *trial, const struct group_set *groups, double quiet_s,
               double patience_s);

/* Takes note of a captured packet. They must come in order. */
void trial_count(struct trial *trial, const struct tapped *tapped);

/* Starts a round: the groups are about to be joined. */
void trial_join(struct trial *trial, double now_s);

/* Notes that the groups are about to be left. */
void trial_leave(struct trial *trial, double now_s);

/* True if the join, or the leave, has shown all that it will. Packets up to `now_s` are counted. */
bool trial_is_settled(const struct trial *trial, double now_s);

/* Ends the round, keeps its delays, and gives its counts. */
int trial_end_round(struct trial *trial, double now_s, struct tally *tally);

/* Frees the contents. */
void trial_clear(struct trial *trial);
