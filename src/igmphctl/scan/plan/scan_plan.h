/*
 * Decides what a scan joins and leaves, and when. It is given the packets and the time, in seconds
 * of a clock that does not jump.
 */
#pragma once

#include "igmphctl/scan/plan/found_streams.h"
#include "igmphctl/scan/plan/join_window.h"

#define SCAN_CONTROLS 8U

struct scan_budget {
    double joins_a_second, bit_rate;
    uint32_t groups; /* in the switch's table at once */
    double dwell_s;  /* for which a silent group is held, at least */
};

/* Returns how many silent groups a second the budget allows, behind a usual switch. */
static inline double scan_budget_pace(const struct scan_budget *budget) {
    return MIN(budget->joins_a_second, budget->groups / (budget->dwell_s + USUAL_LEAVE_S));
}

enum scan_phase {
    SCAN_LISTENING, /* for the streams that come unasked */
    SCAN_FIRST_PASS,
    SCAN_SECOND_PASS, /* over the silent groups that are most likely channels */
    SCAN_LIMIT_TEST,  /* holds as many silent groups as the first pass had, and then a control */
    SCAN_DONE,
};

/* A target, and the rate that a join of it is expected to bring. */
struct scan_candidate {
    struct scan_target target;
    double bit_rate;
};

/* The reasons why a silent group may not be empty. */
enum scan_doubt {
    DOUBT_GROUP_LIMIT = 1 << 0,
    DOUBT_SECOND_TRY = 1 << 1,
    DOUBT_SLOW_JOINS = 1 << 2,
    DOUBT_SLOW_LEAVES = 1 << 3,
    DOUBT_UNREPORTED = 1 << 4,
    DOUBT_UNTESTED = 1 << 5,
};

/* What those follow from. */
struct scan_doubts {
    uint64_t failed_controls;
    uint64_t cut_streams;  /* that stopped while they were joined */
    uint64_t second_tries; /* that brought a stream */
    bool is_untested;      /* there was no control for the limit test */
    size_t most_groups;    /* that the switch may have had at once */
};

/* Whoever makes it sets the first four fields, and zeroes the rest. */
struct scan_plan {
    struct scan_budget budget;
    struct group_set wanted;
    struct group_set listed; /* of those, the ones that a file says are channels */
    struct group_set own;    /* the groups that this host has joined for others */

    enum scan_phase phase;
    struct found_streams streams;
    struct join_window window;
    struct window_load load;
    struct scan_order order;
    struct group_set answered; /* the wanted that have had a stream; not normalised */
    struct group_set again;    /* of the second pass, or of the limit test */
    double started_s, stepped_s;
    double credit;                                 /* of joins */
    double mean_bit_rate;                          /* that the last joins have brought */
    size_t peak_groups;                            /* in the window */
    struct scan_candidate controls[SCAN_CONTROLS]; /* channels that have been found */
    size_t control_count, next_control;
    double control_due_s;
    uint64_t joins_since_control;
    bool has_last_control;   /* that of the limit test has been joined */
    double query_s;          /* the last general query, or the end of our last pause for one */
    double query_interval_s; /* the shortest that is known, or 0 */
    struct scan_doubts doubts;
};

/* Counts a packet that has arrived and is no fragment, or IGMP that this host has sent. */
void scan_plan_count(struct scan_plan *plan, const struct captured_packet *packet);

/* Notes when the last general query came. `interval_s` is 0 if that is not known. */
void scan_plan_note_query(struct scan_plan *plan, double heard_s, double interval_s);

/* Fills two empty sets with what to leave and what to join. All up to `now_s` has been counted. */
int scan_plan_step(struct scan_plan *plan, double now_s, struct group_set *leaves,
                   struct group_set *joins);

/* Returns a bit for each enum scan_doubt that stands. */
unsigned scan_plan_doubts(const struct scan_plan *plan);

/* Adds what a scan would have to cover to go on from here to an empty set. */
int scan_plan_remaining(const struct scan_plan *plan, struct group_set *remaining);

/* Frees the contents. */
void scan_plan_clear(struct scan_plan *plan);
