#include "igmphctl/switchtest/measure/capacity_test.h"

#define VAIN_RETRIES_MAX 2U

static int compare_cycles(const void *a, const void *b) {
    const struct join_cycle *x = a;
    const struct join_cycle *y = b;
    return x->group != y->group ? COMPARE(x->group, y->group) : COMPARE(x->source, y->source);
}

int capacity_init(struct capacity_test *test, const struct group_set *groups, size_t step,
                  struct timings timings) {
    const uint64_t count = group_set_size(groups);
    if (count > CYCLES_MAX)
        return -E2BIG;
    *test = (struct capacity_test){calloc((size_t)count + 1, sizeof(struct join_cycle)), 0, step,
                                   timings};
    if (!test->cycles)
        return -ENOMEM;
    for (size_t i = 0; i < groups->count; i++)
        for (uint32_t group = groups->ranges[i].first; group <= groups->ranges[i].last; group++)
            if (group != GROUP_ALL_HOSTS)
                test->cycles[test->count++] = (struct join_cycle){group, groups->ranges[i].source};
    qsort(test->cycles, test->count, sizeof(struct join_cycle), compare_cycles);
    return 0;
}

static struct join_cycle *find(const struct capacity_test *test, uint32_t group, uint32_t source) {
    return test->cycles + util_lower_bound(&(struct join_cycle){group, source}, test->cycles,
                                           test->count, sizeof(struct join_cycle), compare_cycles);
}

static bool is_of(const struct capacity_test *test, const struct join_cycle *cycle,
                  uint32_t group) {
    return cycle < test->cycles + test->count && cycle->group == group;
}

static void count_datagram(struct capacity_test *test, uint32_t source,
                           const struct captured_packet *packet) {
    struct join_cycle *cycle = find(test, packet->group, source);
    if (!is_of(test, cycle, packet->group) || cycle->source != source)
        return;
    if (cycle->left_s != 0)
        test->latest_s = packet->time_s;
    if (cycle_count_datagram(cycle, packet) && cycle < test->cycles + test->joined) {
        test->progress_s = packet->time_s;
        test->started++;
    }
}

static void count_message(struct capacity_test *test, struct join_cycle *cycle, bool joins,
                          double time_s) {
    if (test->progress_s == 0 || !cycle_count_message(cycle, &test->timings, joins, time_s))
        return;
    test->progress_s = time_s;
    ++*(joins ? &test->reported : &test->left);
}

/* A record without sources is about all of its group. */
static void count_record(struct capacity_test *test, const struct group_record *record,
                         double time_s) {
    const bool joins = cycle_is_joined_by(record);
    if (record->source_count == 0 || record->kind == CHANGE_TO_INCLUDE) {
        for (struct join_cycle *cycle = find(test, record->group, SOURCE_ANY);
             is_of(test, cycle, record->group); cycle++)
            count_message(test, cycle, joins, time_s);
        return;
    }
    for (size_t i = 0; i < record->source_count; i++) {
        const uint32_t source = wire_get32(record->sources + 4 * i);
        struct join_cycle *cycle = find(test, record->group, source);
        if (is_of(test, cycle, record->group) && cycle->source == source)
            count_message(test, cycle, joins, time_s);
    }
}

static void count_igmp(struct capacity_test *test, const struct captured_packet *packet) {
    const size_t reported = test->reported;
    struct record_reader reader = cycle_read_records(packet);
    for (struct group_record record; records_next(&reader, &record);)
        count_record(test, &record, packet->time_s);
    if (test->reported > reported)
        test->version = frame_report_version(reader.type);
}

void capacity_count(struct capacity_test *test, const struct captured_packet *packet) {
    if (packet->igmp) {
        count_igmp(test, packet);
        return;
    }
    count_datagram(test, SOURCE_ANY, packet);
    if (packet->source != SOURCE_ANY)
        count_datagram(test, packet->source, packet);
}

void capacity_begin_round(struct capacity_test *test, double now_s) {
    for (size_t i = 0; i < test->count; i++)
        cycle_begin(&test->cycles[i], &test->timings, now_s);
    *test = (struct capacity_test){test->cycles,       test->count,   test->step,
                                   test->timings,      test->version, .batch = test->batch,
                                   .progress_s = now_s};
}

static size_t count_flowing(const struct capacity_test *test, size_t cycles, double now_s) {
    size_t flowing = 0;
    for (size_t i = 0; i < cycles; i++)
        flowing += cycle_is_flowing(&test->cycles[i], &test->timings, now_s);
    return flowing;
}

/* Some switches forward by MAC address, which 32 groups share. */
static bool shares_a_joined_mac(const struct capacity_test *test, uint32_t group) {
    for (uint32_t alias = GROUP_BASE | (group & GROUP_MAC_MASK); alias < group;
         alias += GROUP_MAC_MASK + 1) {
        const struct join_cycle *cycle = find(test, alias, SOURCE_ANY);
        if (cycle < test->cycles + test->joined && cycle->group == alias)
            return true;
    }
    return false;
}

static bool has_begun_to_flood(const struct capacity_test *test, double now_s) {
    for (const struct join_cycle *cycle = test->cycles + test->joined;
         cycle < test->cycles + test->count; cycle++)
        if (!cycle->flowed_early && cycle->reported_s == 0 &&
            cycle_is_flowing(cycle, &test->timings, now_s) &&
            !shares_a_joined_mac(test, cycle->group))
            return true;
    return false;
}

/* The sources of a group stay together, as versions 1 and 2 report them as one. */
static size_t end_of_step(const struct capacity_test *test, double now_s) {
    const size_t last =
        (size_t)(find(test, test->cycles[test->count - 1].group, SOURCE_ANY) - test->cycles);
    if (test->joined == last || count_flowing(test, test->count, now_s) == test->count)
        return test->count;
    if (test->step == 0 || test->step >= last - test->joined)
        return last;
    const uint32_t group = test->cycles[test->joined + test->step - 1].group;
    return (size_t)(find(test, group + 1, SOURCE_ANY) - test->cycles);
}

static int add_to_batch(struct capacity_test *test, const struct join_cycle *cycle) {
    return group_set_add_range(&test->batch,
                               (struct group_range){cycle->group, cycle->group, cycle->source});
}

static int join_step(struct capacity_test *test, double now_s) {
    int r = 0;
    test->batch.count = 0;
    for (const size_t end = end_of_step(test, now_s); r == 0 && test->joined < end;)
        r = add_to_batch(test, &test->cycles[test->joined++]);
    group_set_normalise(&test->batch);
    test->move = MOVE_JOIN;
    test->is_retry = false;
    return r;
}

static int take_back_silent(struct capacity_test *test, double now_s) {
    int r = 0;
    test->batch.count = 0;
    for (size_t i = 0; r == 0 && i < test->joined; i++)
        if (!cycle_is_flowing(&test->cycles[i], &test->timings, now_s))
            r = add_to_batch(test, &test->cycles[i]);
    group_set_normalise(&test->batch);
    test->move = MOVE_TAKE_BACK;
    return r;
}

static void join_again(struct capacity_test *test, double now_s) {
    test->reported = test->started = 0;
    FOR_EACH (cycle, test->cycles, test->joined) {
        if (group_set_contains_from(&test->batch, cycle->source, cycle->group))
            cycle_begin(cycle, &test->timings, now_s);
        test->reported += cycle->reported_s != 0;
        test->started += cycle->first_s != 0;
    }
    test->move = MOVE_JOIN;
    test->is_retry = true;
}

static void leave_all(struct capacity_test *test, double now_s) {
    for (size_t i = 0; i < test->joined; i++)
        cycle_leave(&test->cycles[i], &test->timings, now_s);
    test->move = MOVE_LEAVE;
}

/*
 * A switch that limits the rate of IGMP loses reports, and looks full. So the silent groups of a
 * step are reported again, until that has twice brought no more streams.
 */
int capacity_choose_move(struct capacity_test *test, double now_s) {
    test->progress_s = now_s;
    if (test->move == MOVE_TAKE_BACK) {
        join_again(test, now_s);
        return 0;
    }
    const size_t flowing = count_flowing(test, test->joined, now_s);
    const bool has_gained = flowing > test->most_flowing;
    test->most_flowing = MAX(test->most_flowing, flowing);
    test->retries += test->is_retry && has_gained;
    test->failed_retries = has_gained ? 0 : test->failed_retries + test->is_retry;
    test->floods = has_begun_to_flood(test, now_s);
    const bool goes_on = !test->floods && (test->step == 0 || flowing == test->joined);
    if (goes_on && test->step > 0)
        test->passed = test->joined;
    if (goes_on && test->joined < test->count)
        return join_step(test, now_s);
    if (!goes_on && !test->floods && test->failed_retries < VAIN_RETRIES_MAX)
        return take_back_silent(test, now_s);
    leave_all(test, now_s);
    return 0;
}

/* After the last stream has started, it waits to see which of them the switch has room to keep. */
bool capacity_is_settled(const struct capacity_test *test, double now_s) {
    const struct timings *timings = &test->timings;
    const double waited_s = now_s - test->progress_s;
    if (test->move != MOVE_LEAVE) {
        const bool is_judged =
            test->move == MOVE_JOIN && (test->step > 0 || test->joined == test->count);
        return waited_s > timings->quiet_s * 1.1 &&
               (!is_judged || test->started >= test->joined || waited_s > timings->timeout_s);
    }
    return test->version == 1 || test->floods ||
           timings_leaves_are_over(timings, test->progress_s, test->latest_s, now_s);
}

bool capacity_knows_capacity(const struct capacity_test *test) {
    const size_t telling = test->passed > 0 ? test->passed : test->joined;
    for (size_t i = 0; test->step > 0 && i < telling; i++)
        if (cycle_has_join_delay(&test->cycles[i]))
            return true;
    return false;
}

/* The streams of a step in which the switch began to flood may not have come through its table. */
int capacity_end_round(struct capacity_test *test, double now_s, struct cycle_counts *counts) {
    *counts = (struct cycle_counts){0};
    for (size_t i = 0; i < test->joined; i++) {
        test->cycles[i].flowed_early |= test->floods && i >= test->passed;
        if (cycle_end(&test->cycles[i], &test->timings, now_s, counts) < 0)
            return -ENOMEM;
    }
    if (test->floods)
        *counts = (struct cycle_counts){test->passed, test->passed};
    return 0;
}

void capacity_clear(struct capacity_test *test) {
    free(test->cycles);
    timings_clear(&test->timings);
    group_set_clear(&test->batch);
    *test = (struct capacity_test){0};
}
