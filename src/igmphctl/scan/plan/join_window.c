#include "igmphctl/scan/plan/join_window.h"

#define QUIET_MIN_S 0.25 /* after which a fast stream has stopped */
#define STEADY_GAP_S 0.4
#define STEADY_PACKETS 4U
#define RATE_MIN_S 0.1 /* over which a rate is taken */
#define YOUNG_S 0.5    /* within which a stream is taken to start, until one has been timed */
#define YOUNG_MIN_S 0.3
#define STALL_S 2.0 /* without a report or a leave, after which none is waiting to be sent */

/* The time that a switch keeps a group after its leave. */
#define FORGET_UNKNOWN_S 3.0
#define FORGET_FAST_S 0.15 /* with fast leave */
#define FORGET_SLOW_S 5.0  /* a longer delay is more likely one leave that was lost */
#define FORGET_MARGIN_S 0.2

static int compare_to_mac(const void *group, const void *join) {
    return COMPARE(*(const uint32_t *)group & GROUP_MAC_MASK,
                   ((const struct scan_join *)join)->cycle.group & GROUP_MAC_MASK);
}

static size_t find_mac(const struct join_window *window, uint32_t group, size_t *count) {
    return util_equal_range(&group, window->joins, window->count, sizeof(*window->joins),
                            compare_to_mac, count);
}

struct scan_join *join_window_find(const struct join_window *window, struct scan_target target) {
    size_t count;
    for (size_t i = find_mac(window, target.group, &count); count-- > 0; i++)
        if (window->joins[i].cycle.group == target.group &&
            window->joins[i].cycle.source == target.source)
            return &window->joins[i];
    return NULL;
}

int join_window_add(struct join_window *window, struct scan_join join, double now_s) {
    struct scan_join *place =
        join_window_find(window, (struct scan_target){join.cycle.group, join.cycle.source});
    if (!place) {
        size_t count;
        if (ARRAY_RESERVE(window->joins, window->capacity, window->count + 1) < 0)
            return -ENOMEM;
        const size_t index = find_mac(window, join.cycle.group, &count);
        place = &window->joins[index];
        memmove(place + 1, place, (window->count++ - index) * sizeof(*place));
    }
    *place = join;
    window->sent_s = now_s;
    return 0;
}

struct scan_join *join_window_match(const struct join_window *window,
                                    const struct captured_packet *packet, bool *is_asked) {
    size_t count;
    const size_t first = find_mac(window, packet->group, &count);
    for (size_t i = first; i < first + count; i++) {
        const struct join_cycle *cycle = &window->joins[i].cycle;
        *is_asked = cycle->group == packet->group &&
                    (cycle->source == SOURCE_ANY || cycle->source == packet->source);
        if (*is_asked)
            return &window->joins[i];
    }
    *is_asked = false;
    return count > 0 ? &window->joins[first] : NULL;
}

void scan_join_count(struct scan_join *join, const struct captured_packet *packet) {
    if (join->cycle.reported_s == 0)
        return;
    if (join->began_s == 0)
        join->began_s = packet->time_s;
    else
        join->longest_gap_s = MAX(join->longest_gap_s, packet->time_s - join->cycle.last_s);
    cycle_count_datagram(&join->cycle, packet);
}

bool join_window_count_record(struct join_window *window, const struct group_record *record,
                              int version, double time_s) {
    bool is_known = false;
    size_t count;
    for (size_t i = find_mac(window, record->group, &count); count-- > 0; i++) {
        struct join_cycle *cycle = &window->joins[i].cycle;
        bool is_meant = record->source_count == 0 || record->kind == CHANGE_TO_INCLUDE;
        for (size_t j = 0; !is_meant && j < record->source_count; j++)
            is_meant = wire_get32(record->sources + 4 * j) == cycle->source;
        is_known |= cycle->group == record->group;
        if (cycle->group == record->group && is_meant &&
            cycle_count_message(cycle, &(struct timings){0}, cycle_is_joined_by(record), time_s)) {
            window->sent_s = MAX(window->sent_s, time_s);
            window->version = version;
        }
    }
    return is_known;
}

bool scan_join_is_flowing(const struct scan_join *join, double now_s) {
    return join->began_s > 0 &&
           now_s - join->cycle.last_s < MAX(QUIET_MIN_S, 2 * join->longest_gap_s);
}

bool scan_join_is_steady(const struct scan_join *join) {
    return join->cycle.packets >= STEADY_PACKETS && join->longest_gap_s < STEADY_GAP_S &&
           join->cycle.last_s - join->began_s > QUIET_MIN_S / 2;
}

double scan_join_bit_rate(const struct scan_join *join) {
    return (double)join->cycle.bytes * 8 / MAX(join->cycle.last_s - join->began_s, RATE_MIN_S);
}

bool join_window_is_young(const struct join_window *window, const struct scan_join *join,
                          double now_s) {
    const double start_s =
        window->longest_join_s > 0 ? MAX(1.5 * window->longest_join_s, YOUNG_MIN_S) : YOUNG_S;
    if (join->began_s > 0)
        return now_s - join->began_s < 2 * RATE_MIN_S;
    return join->cycle.reported_s == 0 || now_s - join->cycle.reported_s < start_s;
}

/* The daemon sends nothing for a group that has another hold, or that a neighbour still wants. */
static void give_up_on_messages(struct join_window *window, struct scan_join *join, double now_s) {
    if (join->cycle.reported_s == 0) {
        join->cycle.reported_s = now_s;
        window->unreported_joins++;
    } else if (join->cycle.is_leaving && join->cycle.left_s == 0) {
        join->cycle.left_s = now_s;
        join->has_no_leave = true;
    }
}

/* Returns a negative number if the join says nothing of the switch. */
static double leave_delay_s(const struct scan_join *join) {
    return join->cycle.left_s > 0 && !join->has_no_leave && scan_join_is_steady(join)
               ? MAX(join->cycle.last_s - join->cycle.left_s, 0)
               : -1;
}

/*
 * If leaves are lost or ignored, their groups pile up in the table by the mean of the delays. A
 * stream that is overdue is taken to go on until the router forgets it.
 */
static double estimate_forget_s(const struct join_window *window) {
    double all_s = window->all_leaves_s;
    double longest_s = window->longest_leave_s;
    uint64_t count = window->leave_count;
    if (window->version == 1)
        return MEMBERSHIP_INTERVAL_S;
    FOR_EACH (join, window->joins, window->count) {
        const double delay_s = leave_delay_s(join);
        all_s += delay_s > FORGET_SLOW_S ? MEMBERSHIP_INTERVAL_S : MAX(delay_s, 0);
        count += delay_s >= 0;
        longest_s = MAX(longest_s, delay_s);
    }
    if (window->leave_count == 0)
        return MAX(all_s / (double)MAX(count, 1) + FORGET_MARGIN_S, FORGET_UNKNOWN_S);
    if (longest_s < FORGET_FAST_S)
        return FORGET_FAST_S + FORGET_MARGIN_S;
    longest_s = MAX(MIN(longest_s, FORGET_SLOW_S), USUAL_LEAVE_S);
    return MAX(longest_s, all_s / (double)count) + FORGET_MARGIN_S;
}

/* A stream that outlasts the membership interval flows for somebody else. */
static bool forget(struct join_window *window, const struct scan_join *join, double now_s) {
    const double left_for_s = join->cycle.left_s > 0 ? now_s - join->cycle.left_s : 0;
    if (left_for_s > MEMBERSHIP_INTERVAL_S + FORGET_SLOW_S)
        return true;
    if (left_for_s < window->forget_s || scan_join_is_flowing(join, now_s))
        return false;
    const double delay_s = leave_delay_s(join);
    window->all_leaves_s += MAX(delay_s, 0);
    window->leave_count += delay_s >= 0;
    window->longest_leave_s = MAX(window->longest_leave_s, delay_s);
    return true;
}

struct window_load join_window_advance(struct join_window *window, double now_s) {
    struct window_load load = {0};
    size_t kept = 0;
    window->forget_s = estimate_forget_s(window);
    if (window->least_forget_s == 0 || window->forget_s < window->least_forget_s)
        window->least_forget_s = window->forget_s;
    FOR_EACH (join, window->joins, window->count) {
        if (now_s > window->sent_s + STALL_S)
            give_up_on_messages(window, join, now_s);
        if (scan_join_is_steady(join))
            window->longest_join_s =
                MAX(window->longest_join_s, MAX(join->began_s - join->cycle.reported_s, 1e-6));
        window->has_lost_leave |= leave_delay_s(join) > FORGET_SLOW_S;
        if (forget(window, join, now_s))
            continue;
        const double bit_rate = scan_join_is_flowing(join, now_s) ? scan_join_bit_rate(join) : 0;
        load.bit_rate += bit_rate;
        if (join_window_is_young(window, join, now_s))
            load.expected_bit_rate += MAX(join->expected_bit_rate - bit_rate, 0);
        load.held += !join->cycle.is_leaving;
        load.unreported += join->cycle.reported_s == 0;
        window->joins[kept++] = *join;
    }
    window->count = kept;
    return load;
}

void join_window_clear(struct join_window *window) {
    free(window->joins);
    *window = (struct join_window){0};
}
