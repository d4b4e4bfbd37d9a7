/* The figures of `igmphctl measure`, against a switch in simulated time. */
#include "igmp/frame.h"
#include "igmp/random.h"
#include "measure/trial.h"
#include "test.h"

#define FIRST IP(239, 1, 0, 1)
#define SENDER IP(192, 0, 2, 1)
#define EPOCH_S 1800000000.0
#define GROUPS_MAX 40

/* Times are in milliseconds. If it evicts, a join that finds no room ends the oldest stream. */
struct model {
    uint32_t groups, room, join_ms, leave_ms, interval_ms;
    bool evicts;
    uint64_t now_ms, from_ms[GROUPS_MAX], until_ms[GROUPS_MAX];
    struct trial trial;
};

static double now_s(const struct model *model) {
    return EPOCH_S + (double)model->now_ms / 1000;
}

static void tick(struct model *model) {
    model->now_ms++;
    for (uint32_t i = 0; i < model->groups; i++)
        if ((model->now_ms + i) % model->interval_ms == 0 && model->now_ms >= model->from_ms[i] &&
            model->now_ms < model->until_ms[i])
            trial_count(&model->trial, &(struct tapped){now_s(model), SENDER, FIRST + i, 1, 100});
}

static void say(struct model *model, uint32_t i, uint8_t type) {
    uint8_t packet[FRAME_SIZE_MAX];
    const size_t length =
        frame_build(packet, &(struct outgoing){FIRST + i, type}, SENDER + 9, true);
    trial_count(&model->trial, &(struct tapped){now_s(model), .bytes = length, .igmp = packet});
}

static void settle(struct model *model) {
    while (!trial_is_settled(&model->trial, now_s(model)))
        tick(model);
}

static struct tally run_round(struct model *model) {
    trial_join(&model->trial, now_s(model));
    for (uint32_t i = 0; i < model->groups; i++, tick(model)) {
        say(model, i, IGMP_V2_REPORT);
        if (i >= model->room && model->evicts)
            model->until_ms[i - model->room] = model->now_ms + model->join_ms;
        if (i < model->room || model->evicts) {
            model->from_ms[i] = model->now_ms + model->join_ms;
            model->until_ms[i] = UINT64_MAX;
        }
    }
    say(model, 0, IGMP_V2_REPORT); /* a repeat */
    settle(model);
    trial_leave(&model->trial, now_s(model));
    for (uint32_t i = 0; i < model->groups; i++, tick(model)) {
        say(model, i, IGMP_V2_LEAVE);
        model->until_ms[i] = MIN(model->until_ms[i], model->now_ms + model->leave_ms);
    }
    settle(model);
    struct tally tally;
    assert_int_equal(trial_end_round(&model->trial, now_s(model), &tally), 0);
    return tally;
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
        model.evicts = run % 3 == 0;
        assert_int_equal(
            trial_init(&model.trial, GROUP_SET_OF(FIRST, FIRST + model.groups - 1), 0.3, 2), 0);
        for (int round = 0; round < 2; round++) {
            const struct tally tally = run_round(&model);
            assert_int_equal(tally.forwarded_at_once, model.room);
            assert_in_range(tally.forwarded, model.room, model.evicts ? model.groups : model.room);
            assert_int_equal(tally.flowed_early + tally.unreported + tally.unleft + tally.unstopped,
                             0);
        }
        assert_int_equal(model.trial.leaves.count, 2 * model.room);
        assert_within(&model.trial.joins, model.join_ms, model.join_ms + model.interval_ms);
        assert_within(&model.trial.leaves, (double)model.leave_ms - model.interval_ms,
                      model.leave_ms);
        assert_within(&model.trial.intervals, model.interval_ms, model.interval_ms);
        trial_clear(&model.trial);
    }
}

TEST(test_a_stream_that_outlasts_our_patience_gives_no_delay_then_or_in_the_next_round) {
    struct model model = {
        .groups = 3, .room = 3, .join_ms = 0, .leave_ms = 60000, .interval_ms = 10};
    assert_int_equal(trial_init(&model.trial, GROUP_SET_OF(FIRST, FIRST + 2), 0.3, 2), 0);
    assert_int_equal(run_round(&model).unstopped, 3);
    assert_int_equal(run_round(&model).flowed_early, 3);
    assert_int_equal(model.trial.joins.count, 3);
    assert_int_equal(model.trial.leaves.count, 0);
    trial_clear(&model.trial);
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
          CASE(test_a_stream_that_outlasts_our_patience_gives_no_delay_then_or_in_the_next_round),
          CASE(test_percentiles_are_by_rank_and_the_histogram_has_round_bars))
