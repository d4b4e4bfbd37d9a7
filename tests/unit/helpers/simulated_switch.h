/* A switch with channels behind it, and a scan that runs against it in simulated time. */
#pragma once

#include "igmphctl/scan/plan/scan_plan.h"
#include "payloads.h"

#define FIRST IP(239, 1, 0, 0)
#define TICK_S 0.025 /* between two datagrams of a channel */

enum {
    TICKS_A_SECOND = 40
};

struct switch_entry {
    double bit_rate;            /* of the channel in this group, or 0 */
    double starts_s, forgets_s; /* while it is in the table, and else 0 */
    double repeats_s;           /* when the host repeats its last message, or 0 */
    bool is_held, is_flooded;
    uint32_t joins, sent;
};

/* Whoever makes it sets the fields up to `random`, and zeroes the rest. */
struct simulated_switch {
    uint32_t size;
    double join_delay_s, leave_delay_s; /* at most */
    uint32_t room;                      /* or 0 for no limit */
    bool evicts;                        /* when it is full, and does not refuse */
    unsigned lost_in_1000;
    int version; /* of the host */
    uint64_t random;

    struct switch_entry *entries;
    uint32_t *busy; /* the entries that are in the table, flooded, or due for a repeat */
    bool *is_busy;
    size_t busy_count, in_table, peak_in_table;
    double now_s, bits[TICKS_A_SECOND], peak_bit_rate;
    uint64_t ticks;
    double query_due_s, queried_s, longest_query_gap_s;
};

static inline double switch_random_s(struct simulated_switch *net, double most_s) {
    return most_s * random_below(&net->random, 1001) / 1000;
}

static inline void switch_open(struct simulated_switch *net) {
    net->entries = calloc(net->size, sizeof(*net->entries));
    net->busy = calloc(net->size, sizeof(*net->busy));
    net->is_busy = calloc(net->size, sizeof(*net->is_busy));
    net->now_s = net->queried_s = START_S;
    net->query_due_s = START_S + 125;
}

static inline void switch_close(struct simulated_switch *net) {
    free(net->entries);
    free(net->busy);
    free(net->is_busy);
}

static inline void switch_wake(struct simulated_switch *net, uint32_t index) {
    if (!net->is_busy[index])
        net->busy[net->busy_count++] = index;
    net->is_busy[index] = true;
}

static inline void switch_forget(struct simulated_switch *net, struct switch_entry *entry) {
    entry->starts_s = entry->forgets_s = 0;
    net->in_table--;
}

static inline void switch_hear(struct simulated_switch *net, struct switch_entry *entry) {
    if (!entry->is_held) {
        const double forgets_s = net->now_s + switch_random_s(net, net->leave_delay_s);
        entry->forgets_s = MIN(entry->forgets_s, forgets_s);
        net->query_due_s = net->now_s + net->leave_delay_s; /* as on a Linux bridge */
        return;
    }
    if (entry->starts_s == 0 && net->room > 0 && net->in_table >= net->room) {
        if (!net->evicts)
            return;
        size_t i = random_below(&net->random, (uint32_t)net->busy_count);
        while (net->entries[net->busy[i]].starts_s == 0)
            i = (i + 1) % net->busy_count;
        switch_forget(net, &net->entries[net->busy[i]]);
    }
    if (entry->starts_s == 0) {
        entry->starts_s = net->now_s + switch_random_s(net, net->join_delay_s);
        net->in_table++;
        net->peak_in_table = MAX(net->peak_in_table, net->in_table);
    }
    entry->forgets_s = net->now_s + MEMBERSHIP_INTERVAL_S;
}

/* The messages of version 3 are written as those of version 2, which say the same here. */
static inline void switch_send(struct simulated_switch *net, struct scan_plan *plan,
                               uint32_t index) {
    struct switch_entry *entry = &net->entries[index];
    uint8_t frame[FRAME_SIZE_MAX];
    const uint8_t type = !entry->is_held     ? IGMP_V2_LEAVE
                         : net->version == 1 ? IGMP_V1_REPORT
                                             : IGMP_V2_REPORT;
    if (!entry->is_held && net->version == 1)
        return;
    const size_t size =
        frame_build(frame, &(struct outgoing){FIRST + index, type}, IP(10, 0, 0, 1), false);
    scan_plan_count(plan, &(struct captured_packet){net->now_s, .bytes = size, .igmp = frame});
    if (!chance(&net->random, net->lost_in_1000))
        switch_hear(net, entry);
}

/* Version 3 repeats each change within a second, and the others a report within ten. */
static inline void switch_change(struct simulated_switch *net, struct scan_plan *plan,
                                 const struct group_set *groups, bool joins) {
    FOR_EACH (range, groups->ranges, groups->count)
        for (uint32_t index = range->first - FIRST; index <= range->last - FIRST; index++) {
            assert_true(index < net->size && net->entries[index].is_held != joins);
            struct switch_entry *entry = &net->entries[index];
            entry->is_held = joins;
            entry->joins += joins;
            entry->repeats_s = net->version == 3 || joins
                                   ? net->now_s + switch_random_s(net, net->version == 3 ? 1 : 10)
                                   : 0;
            switch_wake(net, index);
            switch_send(net, plan, index);
        }
}

/* A datagram counts as much as its channel sends in a tick. */
static inline double switch_forward(struct simulated_switch *net, struct scan_plan *plan,
                                    uint32_t index) {
    struct switch_entry *entry = &net->entries[index];
    uint8_t udp[UDP_HEADER_SIZE + RTP_HEADER] = {[5] = sizeof(udp)};
    write_rtp(udp + UDP_HEADER_SIZE, 96, entry->sent, entry->sent, 7);
    entry->sent++;
    scan_plan_count(plan, &(struct captured_packet){net->now_s, IP(10, 0, 0, 9), FIRST + index, 1,
                                                    (size_t)(entry->bit_rate * TICK_S / 8), 5000,
                                                    .udp = udp, .size = sizeof(udp),
                                                    .captured = sizeof(udp)});
    return entry->bit_rate * TICK_S;
}

static inline void switch_tick(struct simulated_switch *net, struct scan_plan *plan) {
    double *bits = &net->bits[net->ticks++ % TICKS_A_SECOND];
    size_t kept = 0;
    *bits = 0;
    net->now_s += TICK_S;
    net->longest_query_gap_s = MAX(net->longest_query_gap_s, net->now_s - net->queried_s);
    if (net->now_s >= net->query_due_s) {
        scan_plan_note_query(plan, net->now_s, 125);
        net->queried_s = net->now_s;
        net->query_due_s = net->now_s + 125;
    }
    for (size_t i = 0; i < net->busy_count; i++) {
        struct switch_entry *entry = &net->entries[net->busy[i]];
        if (entry->repeats_s > 0 && net->now_s >= entry->repeats_s) {
            entry->repeats_s = 0;
            switch_send(net, plan, net->busy[i]);
        }
        if (entry->starts_s > 0 && net->now_s >= entry->forgets_s)
            switch_forget(net, entry);
        if (entry->bit_rate > 0 &&
            (entry->is_flooded || (entry->starts_s > 0 && net->now_s >= entry->starts_s)))
            *bits += switch_forward(net, plan, net->busy[i]);
    }
    FOR_EACH (index, net->busy, net->busy_count) {
        const struct switch_entry *entry = &net->entries[*index];
        net->is_busy[*index] = entry->starts_s > 0 || entry->repeats_s > 0 || entry->is_flooded;
        if (net->is_busy[*index])
            net->busy[kept++] = *index;
    }
    net->busy_count = kept;
    double bit_rate = 0;
    for (size_t i = 0; i < TICKS_A_SECOND; i++)
        bit_rate += net->bits[i];
    net->peak_bit_rate = MAX(net->peak_bit_rate, bit_rate);
}

/* Scans all its groups, until the plan is done or so many seconds have passed. */
static inline void switch_scan(struct simulated_switch *net, struct scan_plan *plan,
                               double most_s) {
    if (plan->wanted.count == 0)
        assert_int_equal(group_set_add(&plan->wanted, FIRST, FIRST + net->size - 1), 0);
    for (const double end_s = net->now_s + most_s;
         plan->phase != SCAN_DONE && net->now_s < end_s;) {
        AUTO_SET struct group_set leaves = {0};
        AUTO_SET struct group_set joins = {0};
        switch_tick(net, plan);
        switch_tick(net, plan);
        assert_int_equal(scan_plan_step(plan, net->now_s, &leaves, &joins), 0);
        switch_change(net, plan, &leaves, false);
        switch_change(net, plan, &joins, true);
    }
}

/* Counts the channels below an index that the scan has not seen. */
static inline size_t switch_count_missed(const struct simulated_switch *net,
                                         const struct scan_plan *plan, uint32_t end) {
    size_t missed = 0;
    for (uint32_t index = 0; index < end; index++) {
        size_t count;
        missed += net->entries[index].bit_rate > 0 &&
                  !found_streams_in(&plan->streams, FIRST + index, FIRST + index, &count);
    }
    return missed;
}
