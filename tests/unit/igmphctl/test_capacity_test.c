/* The figures of `igmphctl measure`, against a switch in simulated time. */
#include "test.h"
#include "igmphctl/switchtest/measure/capacity_test.h"
#include "lib/igmp/frame.h"
#include "lib/igmp/random.h"

#define FIRST IP(239, 1, 0, 1)
#define SENDER IP(192, 0, 2, 1)
#define EPOCH_S 1800000000.0
#define GROUPS_MAX 40

enum when_full {
    IGNORES,
    EVICTS, /* the oldest stream */
    FLOODS, /* all groups, for good */
};

/* Times are in milliseconds. With a `burst`, it takes only so many messages in each 100 ms. */
struct model {
    uint32_t groups, room, join_ms, leave_ms, interval_ms, burst;
    enum when_full when_full;
    bool floods;
    uint32_t used, taken;
    uint64_t now_ms, from_ms[GROUPS_MAX], until_ms[GROUPS_MAX];
    bool held[GROUPS_MAX];
    struct capacity_test test;
};

static double now_s(const struct model *model) {
    return EPOCH_S + (double)model->now_ms / 1000;
}

static void tick(struct model *model) {
    model->taken = ++model->now_ms % 100 == 0 ? 0 : model->taken;
    for (uint32_t i = 0; i < model->groups; i++)
        if ((model->now_ms + i) % model->interval_ms == 0 &&
            (model->floods ||
             (model->now_ms >= model->from_ms[i] && model->now_ms < model->until_ms[i])))
            capacity_count(&model->test,
                           &(struct captured_packet){now_s(model), SENDER, FIRST + i, 1, 100});
}

static void drop_entry(struct model *model, uint32_t i, uint32_t delay_ms) {
    model->until_ms[i] = model->now_ms + delay_ms;
    model->used--;
}

static void add_entry(struct model *model, uint32_t i) {
    uint32_t oldest = i;
    for (uint32_t other = 0; other < model->groups; other++)
        if (model->until_ms[other] == UINT64_MAX &&
            (oldest == i || model->from_ms[other] < model->from_ms[oldest]))
            oldest = other;
    if (model->used == model->room && model->when_full == EVICTS)
        drop_entry(model, oldest, model->join_ms);
    model->floods |= model->used == model->room && model->when_full == FLOODS;
    if (model->used == model->room)
        return;
    model->used++;
    model->from_ms[i] = model->now_ms + model->join_ms;
    model->until_ms[i] = UINT64_MAX;
}

static void say(struct model *model, uint32_t i, bool joins) {
    uint8_t packet[FRAME_SIZE_MAX];
    const struct outgoing message = {FIRST + i, joins ? IGMP_V2_REPORT : IGMP_V2_LEAVE};
    const size_t length = frame_build(packet, &message, SENDER + 9, true);
    capacity_count(&model->test,
                   &(struct captured_packet){now_s(model), .bytes = length, .igmp = packet});
    model->held[i] = joins;
    if (model->burst > 0 && model->taken++ >= model->burst)
        return;
    if (joins && model->until_ms[i] != UINT64_MAX)
        add_entry(model, i);
    else if (!joins && model->until_ms[i] == UINT64_MAX)
        drop_entry(model, i, model->leave_ms);
}

static void make_move(struct model *model) {
    struct capacity_test *test = &model->test;
    assert_int_equal(capacity_choose_move(test, now_s(model)), 0);
    for (uint32_t i = 0; i < model->groups; i++, tick(model))
        if (test->move == MOVE_LEAVE ? model->held[i]
                                     : group_set_contains(&test->batch, FIRST + i)) {
            assert_int_equal(model->held[i], test->move != MOVE_JOIN);
            say(model, i, test->move == MOVE_JOIN);
        }
    if (test->move == MOVE_JOIN && model->until_ms[0] == UINT64_MAX)
        say(model, 0, true); /* a repeat */
    while (!capacity_is_settled(test, now_s(model)))
        tick(model);
}

static struct cycle_counts run_round(struct model *model) {
    capacity_begin_round(&model->test, now_s(model));
    while (model->test.move != MOVE_LEAVE)
        make_move(model);
    struct cycle_counts counts;
    assert_int_equal(capacity_end_round(&model->test, now_s(model), &counts), 0);
    return counts;
}

static void start(struct model *model, uint32_t step) {
    assert_int_equal(capacity_init(&model->test, GROUP_SET_OF(FIRST, FIRST + model->groups - 1),
                                   step, (struct timings){0.3, 2}),
                     0);
    while (model->now_ms < 300)
        tick(model);
}

static void assert_within(struct delays *delays, double low_ms, double high_ms) {
    delays_sort(delays);
    assert_true(delays->all[0] * 1000 >= low_ms - 0.01);
    assert_true(delays_percentile(delays, 100) * 1000 <= high_ms + 0.01);
}

TEST(test_delays_are_right_to_one_packet_interval_and_the_table_exactly) {
    uint64_t random = test_seed();
    for (int run = 0; run < 60; run++) {
        struct model model = {.groups = 1 + random_below(&random, GROUPS_MAX)};
        model.room = 1 + random_below(&random, model.groups);
        model.join_ms = 1 + random_below(&random, 1500);
        model.leave_ms = random_below(&random, 1900);
        model.interval_ms = 1 + random_below(&random, 100);
        model.when_full = run % 3 == 0 ? EVICTS : IGNORES;
        start(&model, 0);
        for (int round = 0; round < 2; round++) {
            const struct cycle_counts counts = run_round(&model);
            assert_int_equal(counts.forwarded_at_once, model.room);
            assert_in_range(counts.forwarded, model.room,
                            model.when_full == EVICTS ? model.groups : model.room);
            assert_int_equal(
                counts.flowed_early + counts.unreported + counts.unleft + counts.unstopped, 0);
        }
        assert_int_equal(model.test.timings.leaves.count, 2 * model.room);
        assert_within(&model.test.timings.joins, model.join_ms, model.join_ms + model.interval_ms);
        assert_within(&model.test.timings.leaves, (double)model.leave_ms - model.interval_ms,
                      model.leave_ms);
        assert_within(&model.test.timings.intervals, model.interval_ms, model.interval_ms);
        capacity_clear(&model.test);
    }
}

TEST(test_a_stream_that_outlasts_the_timeout_gives_no_delay_then_or_in_the_next_round) {
    struct model model = {
        .groups = 3, .room = 3, .join_ms = 0, .leave_ms = 60000, .interval_ms = 10};
    start(&model, 0);
    assert_int_equal(run_round(&model).unstopped, 3);
    assert_int_equal(run_round(&model).flowed_early, 3);
    assert_int_equal(model.test.timings.joins.count, 3);
    assert_int_equal(model.test.timings.leaves.count, 0);
    capacity_clear(&model.test);
}

TEST(test_the_capacity_is_the_last_whole_step_whatever_the_switch_does_beyond_it) {
    uint64_t random = test_seed();
    for (int run = 0; run < 150; run++) {
        struct model model = {.groups = 3 + random_below(&random, GROUPS_MAX - 2),
                              .interval_ms = 20,
                              .when_full = (enum when_full)(run % 3)};
        const uint32_t step = 1 + random_below(&random, 12);
        model.room = 1 + random_below(&random, model.groups - 2);
        model.join_ms = random_below(&random, 1000);
        model.burst = run % 2 ? 1 + random_below(&random, 5) : 0;
        start(&model, step);
        const struct cycle_counts counts = run_round(&model);
        assert_int_equal(model.test.passed, model.room / step * step);
        assert_int_equal(model.test.floods, model.when_full == FLOODS);
        assert_int_equal(counts.forwarded_at_once,
                         model.when_full == FLOODS ? model.test.passed : model.room);
        assert_true(model.test.passed == 0 || capacity_knows_capacity(&model.test));
        assert_true(model.burst > 0 || model.test.retries == 0);
        capacity_clear(&model.test);
    }
}

TEST(test_flooding_is_noticed_without_steps_and_gives_no_delay) {
    struct model model = {.groups = 20, .room = 9, .interval_ms = 10, .when_full = FLOODS};
    start(&model, 0);
    assert_int_equal(run_round(&model).forwarded, 0);
    assert_true(model.test.floods);
    assert_int_equal(model.test.timings.joins.count + model.test.timings.leaves.count, 0);
    capacity_clear(&model.test);
}

TEST(test_a_switch_that_always_floods_has_no_capacity) {
    struct model model = {.groups = 20, .room = 20, .interval_ms = 10, .floods = true};
    start(&model, 2);
    assert_int_equal(run_round(&model).flowed_early, 20);
    assert_false(capacity_knows_capacity(&model.test));
    capacity_clear(&model.test);
}

TEST(test_a_group_that_shares_the_mac_of_a_joined_one_is_no_sign_of_flooding) {
    const uint32_t alias = FIRST + GROUP_MAC_MASK + 1;
    for (uint32_t other = alias; other <= alias + 1; other++) {
        struct group_range ranges[] = {{FIRST, FIRST}, {other, other}};
        CLEANUP(capacity_clear) struct capacity_test test;
        assert_int_equal(
            capacity_init(&test, &(struct group_set){ranges, 2}, 0, (struct timings){0.3, 2}), 0);
        capacity_begin_round(&test, EPOCH_S);
        assert_int_equal(capacity_choose_move(&test, EPOCH_S), 0);
        capacity_count(&test, &(struct captured_packet){EPOCH_S + 1, SENDER, other, 1, 100});
        assert_int_equal(capacity_choose_move(&test, EPOCH_S + 1), 0);
        assert_int_equal(test.floods, other != alias);
    }
}

TEST(test_percentiles_are_by_rank_and_the_histogram_has_round_bars) {
    struct delays delays = {0};
    for (int ms = 200; ms > 0; ms--)
        assert_int_equal(delays_add(&delays, 0.1005 + ms / 1000.0), 0);
    delays_sort(&delays);
    assert_float_equal(delays_percentile(&delays, 50), 0.2005, 1e-6);
    assert_float_equal(delays_percentile(&delays, 99), 0.2985, 1e-6);
    const struct histogram histogram = delays_histogram(&delays);
    assert_float_equal(histogram.start_s, 0.1, 1e-6);
    assert_float_equal(histogram.step_s, 0.02, 1e-6);
    assert_int_equal(histogram.bars, 11);
    for (size_t i = 0; i < histogram.bars; i++)
        assert_int_equal(histogram.counts[i], i == 0 ? 19 : i == 10 ? 1 : 20);
    delays_clear(&delays);
}

RUN_TESTS(CASE(test_delays_are_right_to_one_packet_interval_and_the_table_exactly),
          CASE(test_a_stream_that_outlasts_the_timeout_gives_no_delay_then_or_in_the_next_round),
          CASE(test_the_capacity_is_the_last_whole_step_whatever_the_switch_does_beyond_it),
          CASE(test_flooding_is_noticed_without_steps_and_gives_no_delay),
          CASE(test_a_switch_that_always_floods_has_no_capacity),
          CASE(test_a_group_that_shares_the_mac_of_a_joined_one_is_no_sign_of_flooding),
          CASE(test_percentiles_are_by_rank_and_the_histogram_has_round_bars))
