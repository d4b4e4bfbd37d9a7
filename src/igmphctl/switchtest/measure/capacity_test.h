/*
 * Times how a network answers joins and leaves, and finds how many groups it has room for (RFC 3918
 * sections 6 and 7.1), from captured packets alone. A round joins the groups in steps, and then
 * leaves them all. The last group is always a step of its own: until it is joined, its stream
 * shows whether the switch floods.
 */
#pragma once

#include "igmphctl/switchtest/measure/join_cycle.h"
#include "lib/groups/group_set.h"

/* What the host is to do next. */
enum capacity_move {
    MOVE_JOIN,      /* the groups of `batch` */
    MOVE_TAKE_BACK, /* leave them, so that they can be reported again */
    MOVE_LEAVE,     /* all that is joined, which is the last move of a round */
};

struct capacity_test {
    struct join_cycle *cycles; /* ordered by group and source */
    size_t count;
    size_t step; /* 0 if the capacity is not sought */
    struct timings timings;
    int version; /* of the last report */

    /* Of the present round. */
    enum capacity_move move;
    struct group_set batch;
    size_t joined, passed;   /* cycles: all that were joined, and in the steps that all came */
    size_t most_flowing;     /* at the end of any try */
    size_t retries;          /* that brought more streams */
    unsigned failed_retries; /* since the last retry that brought a stream */
    bool is_retry, floods;
    double progress_s; /* of the last move, report, leave or first datagram; 0 before a round */
    double latest_s;   /* of the last datagram of a stream that we have left */
    size_t reported, started, left;
};

/* Sets up a capacity test. Of `timings` it takes the two times. */
int capacity_init(struct capacity_test *test, const struct group_set *groups, size_t step,
                  struct timings timings);

/* Takes note of a captured packet. They must come in order. */
void capacity_count(struct capacity_test *test, const struct captured_packet *packet);

/* Starts a round. */
void capacity_begin_round(struct capacity_test *test, double now_s);

/* Chooses `move` and `batch`, at the start of a round or once the last move has settled. */
int capacity_choose_move(struct capacity_test *test, double now_s);

/* True if the move has shown all that it will. Packets up to `now_s` are counted. */
bool capacity_is_settled(const struct capacity_test *test, double now_s);

/* True if `passed` says something of the switch's table: not all of it flowed anyway. */
bool capacity_knows_capacity(const struct capacity_test *test);

/* Ends the round, keeps its delays, and gives its counts. */
int capacity_end_round(struct capacity_test *test, double now_s, struct cycle_counts *counts);

/* Frees the contents. */
void capacity_clear(struct capacity_test *test);
