/*
 * The groups that a scan has in the switch's table: from each join until the switch has forgotten
 * it and its stream has stopped. It goes by our reports and leaves as the link carried them, since
 * the daemon may hold them back.
 */
#pragma once

#include "igmphctl/scan/plan/scan_order.h"
#include "igmphctl/switchtest/measure/join_cycle.h"

#define MEMBERSHIP_INTERVAL_S 260.0 /* after which a router forgets a group that was not left */
#define USUAL_LEAVE_S 2.0           /* the Last Member Query Time of the RFCs */

enum join_purpose {
    JOIN_FIRST_TRY,
    JOIN_SECOND_TRY,
    JOIN_CONTROL, /* of a channel that has been found, to see that joins still work */
};

struct scan_join {
    struct join_cycle cycle;
    uint64_t index; /* of its target */
    enum join_purpose purpose;
    double expected_bit_rate;
    double began_s; /* its first datagram, also if that came after the leave */
    double longest_gap_s;
    bool is_rated;     /* what it has brought has gone into the plan's mean */
    bool has_no_leave; /* none was sent */
};

/* Zeroed, it is empty. */
struct join_window {
    struct scan_join *joins; /* by MAC address */
    size_t count, capacity;
    double sent_s; /* when a join, its report or its leave last went out */
    int version;   /* of IGMP in our last report, or 0 */
    uint64_t unreported_joins;
    double longest_join_s, longest_leave_s, all_leaves_s; /* of steady streams */
    uint64_t leave_count;
    bool has_lost_leave; /* a stream has gone on for very long after one */
    double forget_s;     /* how long the switch is taken to keep a group after its leave */
    double least_forget_s;
};

/* What the joins in a window add up to. */
struct window_load {
    double bit_rate;          /* of the streams that flow */
    double expected_bit_rate; /* of the joins that are too young to have shown theirs */
    size_t held, unreported;
};

/* Returns the join of a target, or NULL. */
struct scan_join *join_window_find(const struct join_window *window, struct scan_target target);

/* Adds a join that is about to be made, in place of any earlier one of its target. */
int join_window_add(struct join_window *window, struct scan_join join, double now_s);

/* Returns the join that has asked for a packet, else one of its MAC address, else NULL. */
struct scan_join *join_window_match(const struct join_window *window,
                                    const struct captured_packet *packet, bool *is_asked);

/* Counts a packet that a join has brought. */
void scan_join_count(struct scan_join *join, const struct captured_packet *packet);

/* Counts a record that this host has sent. Returns false if its group is not in the window. */
bool join_window_count_record(struct join_window *window, const struct group_record *record,
                              int version, double time_s);

/* True if its stream has not stopped. */
bool scan_join_is_flowing(const struct scan_join *join, double now_s);

/* True if its datagrams come so often that they can time the switch. */
bool scan_join_is_steady(const struct scan_join *join);

/* Returns the rate of what it has brought. */
double scan_join_bit_rate(const struct scan_join *join);

/* True if it is too early to say what rate a join brings. */
bool join_window_is_young(const struct join_window *window, const struct scan_join *join,
                          double now_s);

/* Learns the switch's delays, removes what it has forgotten, and adds up the rest. */
struct window_load join_window_advance(struct join_window *window, double now_s);

/* Frees the contents. */
void join_window_clear(struct join_window *window);
