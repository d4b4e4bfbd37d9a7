/*
 * Times the changes of emulated hosts, from captured packets. The hosts of a VLAN share its
 * streams, so a cycle runs from a group's first joiner to its last leaver.
 */
#pragma once

#include "igmphctl/switchtest/emulate/addressing.h"
#include "igmphctl/switchtest/emulate/group_index.h"
#include "igmphctl/switchtest/measure/join_cycle.h"

struct shared_cycle {
    struct join_cycle cycle;
    uint32_t members;
    uint32_t timed_host; /* whose report or leave counts */
    bool is_open;        /* it has begun, and has not been added to the timings */
    bool has_failed;     /* a change to this group has brought nothing */

    /* A change from a last leaver to a first joiner ties two cycles, until the overlap is known. */
    struct shared_cycle *before, *after;
    double after_first_s;
    bool follows_silence; /* the cycle before it has ended with a leave delay */
};

struct zap {
    double time_s;
    uint32_t host, group;
};

struct zapping {
    struct addressing addressing;
    const struct group_index *groups;
    struct shared_cycle *cycles; /* by VLAN, and then by group */
    struct zap *latest;          /* of each host */
    struct zap *waiting;         /* until the capture has caught up with them */
    size_t waiting_next, waiting_count, waiting_capacity;
    double leave_s, last_s; /* of the last leave, and the last datagram of a stream that was left */
    bool is_short_of_memory;

    struct timings timings;
    struct delays overlaps;
    struct cycle_counts counts;
    uint64_t changes, started, empty, cut_short, shared_joins, shared_leaves;
    bool any_came;
};

/* Sets it up. Of `timings` it takes the two times. Whatever it returns, it must be cleared. */
int zapping_init(struct zapping *zapping, const struct addressing *addressing,
                 const struct group_index *groups, struct timings timings);

/* Notes that a host is about to change to a group, or to leave for NO_GROUP. */
void zapping_note(struct zapping *zapping, struct zap zap);

/* Takes note of a captured packet, whose `tag` is its VLAN's. They must come in order. */
void zapping_count(struct zapping *zapping, const struct captured_packet *packet);

/* Notes that every packet up to this time has been counted. */
void zapping_advance(struct zapping *zapping, double now_s);

/* True if the streams that were left have stopped by then, or are given up. */
bool zapping_is_settled(const struct zapping *zapping, double now_s);

/* Ends all cycles, and adds the groups to which a change brought nothing to the empty set. */
int zapping_finish(struct zapping *zapping, double now_s, struct group_set *failed);

/* Frees the contents. */
void zapping_clear(struct zapping *zapping);
