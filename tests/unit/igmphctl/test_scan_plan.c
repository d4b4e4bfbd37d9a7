#include "simulated_switch.h"

#define AUTO_PLAN CLEANUP(scan_plan_clear)
#define AUTO_SWITCH CLEANUP(switch_close)
#define DEFAULT_BUDGET                                                                             \
    { 200, 50e6, 800, 1.5 }
#define PICK(random, ...)                                                                          \
    ((double[]){__VA_ARGS__})[random_below(random, ARRAY_LENGTH(((double[]){__VA_ARGS__})))]
#define FOR_EVER_S 1e5

static void add_block(struct simulated_switch *net, uint32_t first, uint32_t count,
                      double bit_rate) {
    for (uint32_t i = 0; i < count; i++)
        net->entries[first + i].bit_rate = bit_rate;
}

/* It has from 1 to 30 lone channels, and perhaps a block of them. */
static struct simulated_switch random_switch(uint64_t *random) {
    struct simulated_switch net = {
        64U << random_below(random, 7), PICK(random, 0.02, 0.1, 0.3, 0.6), PICK(random, 0, 1, 2),
        .version = 2 + (int)random_below(random, 2), .random = random_next(random)};
    const double bit_rate = PICK(random, 1e5, 1e6, 4e6, 8e6);
    const uint32_t block = random_below(random, 2) * random_below(random, MIN(net.size, 200));
    switch_open(&net);
    add_block(&net, random_below(random, net.size - block), block, bit_rate);
    for (uint32_t left = 1 + random_below(random, 30); left > 0; left--)
        add_block(&net, random_below(random, net.size), 1, bit_rate);
    return net;
}

TEST(test_the_order_has_each_target_once_and_knows_what_it_has_passed) {
    uint64_t random = test_seed();
    for (int run = 0; run < 100; run++) {
        AUTO_SET struct group_set groups = {0};
        AUTO_SET struct group_set taken = {0};
        CLEANUP(scan_order_clear) struct scan_order order = {0};
        bool is_taken[2048] = {0};
        for (uint32_t left = random_below(&random, 6); left > 0; left--) {
            const uint32_t first = FIRST + random_below(&random, 2000);
            group_set_add_range(
                &groups, (struct group_range){first, first + random_below(&random, 400), left % 3});
        }
        group_set_normalise(&groups);
        assert_int_equal(scan_order_start(&order, &groups, random_below(&random, 4)), 0);
        for (struct scan_target target; scan_order_peek(&order, &target); scan_order_take(&order)) {
            AUTO_SET struct group_set one = {0};
            assert_int_equal(scan_order_slice(&one, &groups, target.index, target.index + 1), 0);
            assert_true(group_set_size(&one) == 1 &&
                        group_set_contains_from(&one, target.source, target.group));
            assert_null(memchr(is_taken, false, scan_order_passed(&order)));
            is_taken[target.index] = true;
            group_set_add_all(&taken, &one);
        }
        assert_int_equal(group_set_size(&taken), group_set_size(&groups));
        group_set_normalise(&taken);
        assert_int_equal(group_set_size(&taken), scan_order_passed(&order));
    }
}

TEST(test_a_sound_switch_gives_every_channel_and_no_sign_of_a_limit) {
    uint64_t random = test_seed();
    for (int run = 0; run < 40; run++) {
        AUTO_SWITCH struct simulated_switch net = random_switch(&random);
        AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
        switch_scan(&net, &plan, FOR_EVER_S);
        assert_int_equal(switch_count_missed(&net, &plan, net.size), 0);
        assert_int_equal(scan_plan_doubts(&plan) & ~(unsigned)DOUBT_SLOW_LEAVES, 0);
        assert_true(net.peak_in_table <= 800 || scan_plan_doubts(&plan) != 0);
        assert_true(net.join_delay_s > 0.1 || net.peak_bit_rate <= 1.5 * 50e6);
    }
}

TEST(test_delays_and_limits_give_every_channel_or_a_doubt) {
    uint64_t random = test_seed();
    int incomplete = 0;
    for (int run = 0; run < 90; run++) {
        AUTO_SWITCH struct simulated_switch net = random_switch(&random);
        AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
        net.room = run % 3 > 0 ? 2U << random_below(&random, 9) : 0;
        net.join_delay_s = run % 3 < 2 ? PICK(&random, 0.1, 1, 2, 5) : net.join_delay_s;
        net.leave_delay_s = PICK(&random, 0, 2, 4);
        switch_scan(&net, &plan, FOR_EVER_S);
        const bool has_missed = switch_count_missed(&net, &plan, net.size) > 0;
        assert_true(plan.phase == SCAN_DONE && (!has_missed || scan_plan_doubts(&plan) != 0));
        incomplete += has_missed;
    }
    assert_true(incomplete > 10);
}

/*
 * A scan learns of loss, or of a switch that drops groups to make room, only by samples. So a few
 * runs in a thousand miss a channel without a sign. IGMPH_RUNS makes more runs, to measure that.
 */
TEST(test_lost_reports_and_dropped_groups_hardly_ever_go_unnoticed) {
    uint64_t random = test_seed();
    const char *given = getenv("IGMPH_RUNS");
    const long runs = given ? strtol(given, NULL, 10) : 60;
    long incomplete = 0;
    long unnoticed = 0;
    for (long run = 0; run < runs; run++) {
        AUTO_SWITCH struct simulated_switch net = random_switch(&random);
        AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
        net.room = run % 3 > 0 ? 2U << random_below(&random, 9) : 0;
        net.evicts = run % 3 == 2;
        net.lost_in_1000 = net.evicts ? 0 : (unsigned)PICK(&random, 10, 50, 200, 500);
        switch_scan(&net, &plan, FOR_EVER_S);
        const bool has_missed = switch_count_missed(&net, &plan, net.size) > 0;
        incomplete += has_missed;
        unnoticed += has_missed && scan_plan_doubts(&plan) == 0;
    }
    print_message("%ld of %ld runs missed a channel, %ld without a doubt\n", incomplete, runs,
                  unnoticed);
    assert_true(incomplete > runs / 6 && unnoticed <= 1 + runs / 100);
}

TEST(test_a_limit_just_below_the_window_shows_in_the_last_test) {
    AUTO_SWITCH struct simulated_switch net = {2048, 0.05, 2, .room = 500, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 0, 1, 40e6); /* too large to be a control often */
    switch_scan(&net, &plan, FOR_EVER_S);
    assert_int_equal(scan_plan_doubts(&plan), DOUBT_GROUP_LIMIT);
}

TEST(test_a_time_in_which_joins_fail_shows_in_a_control) {
    AUTO_SWITCH struct simulated_switch net = {8192, 0.05, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 0, 1, 1e6);
    switch_scan(&net, &plan, 15);
    net.room = 2;
    switch_scan(&net, &plan, 10);
    net.room = 0;
    switch_scan(&net, &plan, FOR_EVER_S);
    assert_int_equal(scan_plan_doubts(&plan), DOUBT_GROUP_LIMIT);
}

TEST(test_a_stream_that_stops_while_it_is_joined_shows_a_limit) {
    AUTO_SWITCH struct simulated_switch net = {8, 0.05, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 0, 1, 1e6);
    while (net.entries[0].sent < 10)
        switch_scan(&net, &plan, 0.05);
    net.entries[0].bit_rate = 0;
    switch_scan(&net, &plan, FOR_EVER_S);
    assert_true(scan_plan_doubts(&plan) & DOUBT_GROUP_LIMIT);
}

TEST(test_what_a_join_brings_by_its_mac_address_counts_too_and_streams_are_limited) {
    AUTO_SWITCH struct simulated_switch net = {8, 0.05, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    while (net.entries[0].joins == 0)
        switch_scan(&net, &plan, 0.05);
    for (uint16_t port = 0; port <= FOUND_GROUP_STREAMS_MAX; port++)
        scan_plan_count(&plan,
                        &(struct captured_packet){net.now_s, 1, IP(238, 129, 0, 0), 1, 1000, port});
    switch_scan(&net, &plan, 0.05);
    assert_true(plan.load.bit_rate > 50e6 && !plan.streams.all[0].is_asked);
    assert_int_equal(plan.streams.packets_past_limit, 1);
}

TEST(test_a_window_within_the_limit_finds_everything) {
    for (uint32_t room = 1; room <= 8; room *= 2) {
        AUTO_SWITCH struct simulated_switch net = {64, 0.3, 2, room, .version = 3, .random = room};
        AUTO_PLAN struct scan_plan plan = {{200, 50e6, room, 1.5}};
        switch_open(&net);
        add_block(&net, 10, 20, 4e6);
        switch_scan(&net, &plan, FOR_EVER_S);
        assert_int_equal(switch_count_missed(&net, &plan, net.size), 0);
        assert_int_equal(scan_plan_doubts(&plan), 0);
    }
}

TEST(test_finding_nothing_proves_nothing) {
    AUTO_SWITCH struct simulated_switch net = {256, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    switch_scan(&net, &plan, 15);
    assert_true(plan.phase == SCAN_DONE && scan_plan_doubts(&plan) == DOUBT_UNTESTED);
}

TEST(test_a_block_of_channels_stays_within_the_budget_wherever_it_lies) {
    for (uint32_t first = 0; first < 4000; first += 493) {
        AUTO_SWITCH struct simulated_switch net = {4352, 0.2, 2, .version = 3, .random = first};
        AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
        switch_open(&net);
        add_block(&net, first, 150, 8e6);
        switch_scan(&net, &plan, FOR_EVER_S);
        assert_int_equal(switch_count_missed(&net, &plan, net.size), 0);
        assert_true(net.peak_bit_rate <= 1.5 * 50e6);
    }
}

TEST(test_channels_that_are_larger_than_the_budget_come_one_at_a_time) {
    AUTO_SWITCH struct simulated_switch net = {32, 0.1, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {{200, 1e6, 800, 1.5}};
    switch_open(&net);
    add_block(&net, 0, 20, 8e6);
    switch_scan(&net, &plan, 200);
    assert_true(plan.phase == SCAN_DONE && switch_count_missed(&net, &plan, net.size) == 0);
    assert_true(net.peak_bit_rate <= 2 * 8e6);
}

TEST(test_streams_that_cannot_be_left_count_until_they_stop) {
    AUTO_SWITCH struct simulated_switch net = {64, 0.1, .version = 1};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 0, 20, 8e6);
    switch_scan(&net, &plan, 2000);
    assert_true(plan.phase == SCAN_DONE && switch_count_missed(&net, &plan, net.size) == 0);
    assert_true(net.peak_bit_rate <= 1.5 * 50e6);
}

TEST(test_a_switch_that_ignores_leaves_slows_the_scan_down) {
    AUTO_SWITCH struct simulated_switch net = {16384, 0.1, 1e6, .version = 2, .random = 1};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 0, 1, 1e6);
    switch_scan(&net, &plan, 200);

    assert_true(net.peak_in_table < 2 * 800 && scan_plan_doubts(&plan) & DOUBT_SLOW_LEAVES);
}

TEST(test_a_long_scan_lets_general_queries_through) {
    AUTO_SWITCH struct simulated_switch net = {65536, 0.02, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 1000, 100, 1e6);
    switch_scan(&net, &plan, 420);
    assert_true(plan.phase == SCAN_DONE && net.longest_query_gap_s < 150);
}

TEST(test_a_stream_that_goes_on_does_not_hold_up_the_limit_test) {
    AUTO_SWITCH struct simulated_switch net = {4096, 0.02, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {{400, 50e6, 800, 1.5}};
    switch_open(&net);
    add_block(&net, 0, 200, 1e5);
    add_block(&net, 4000, 1, 1e5);
    while (net.entries[4000].joins == 0)
        switch_scan(&net, &plan, 0.1);
    net.entries[4000].is_flooded = true;
    switch_scan(&net, &plan, 60);
    assert_int_equal(plan.phase, SCAN_DONE);
}

TEST(test_a_stream_that_comes_unasked_is_neither_joined_nor_counted) {
    AUTO_SWITCH struct simulated_switch net = {256, 0.1, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 5, 2, 100e6);
    net.entries[5].is_flooded = true;
    switch_wake(&net, 5);
    switch_scan(&net, &plan, 40);
    assert_true(plan.phase == SCAN_DONE && net.entries[5].joins == 0);
    assert_true(plan.streams.count == 2 && !plan.streams.all[0].is_asked &&
                plan.streams.all[1].is_asked);
}

TEST(test_a_stream_that_came_unasked_only_for_a_moment_is_joined_after_all) {
    AUTO_SWITCH struct simulated_switch net = {8, 0.1, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    add_block(&net, 0, 1, 1e6);
    net.entries[0].is_flooded = true;
    switch_wake(&net, 0);
    switch_scan(&net, &plan, 0.5);
    net.entries[0].is_flooded = false;
    switch_scan(&net, &plan, FOR_EVER_S);
    assert_true(net.entries[0].joins > 0 && plan.streams.all[0].is_asked &&
                !(scan_plan_doubts(&plan) & DOUBT_SECOND_TRY));
}

TEST(test_what_lies_before_the_remaining_groups_has_been_found) {
    uint64_t random = test_seed();
    for (int run = 0; run < 40; run++) {
        AUTO_SWITCH struct simulated_switch net = random_switch(&random);
        AUTO_PLAN struct scan_plan plan = {{PICK(&random, 20, 200), 50e6, 800, 1.5}};
        AUTO_SET struct group_set remaining = {0};
        switch_scan(&net, &plan, random_below(&random, 30));
        assert_int_equal(scan_plan_remaining(&plan, &remaining), 0);
        assert_true(remaining.count == 0 || remaining.ranges[0].last == FIRST + net.size - 1);
        assert_int_equal(
            switch_count_missed(&net, &plan, net.size - (uint32_t)group_set_size(&remaining)), 0);
    }
}

TEST(test_a_listed_channel_gets_a_second_try) {
    AUTO_SWITCH struct simulated_switch net = {4096, 0.1, 2, .version = 3};
    AUTO_PLAN struct scan_plan plan = {DEFAULT_BUDGET};
    switch_open(&net);
    group_set_add(&plan.listed, FIRST + 1500, FIRST + 1500);
    add_block(&net, 1900, 1, 1e6);
    switch_scan(&net, &plan, FOR_EVER_S);
    assert_true(net.entries[1500].joins == 2 && net.entries[1901].joins == 2 &&
                net.entries[1600].joins == 1);
}

RUN_TESTS(CASE(test_the_order_has_each_target_once_and_knows_what_it_has_passed),
          CASE(test_a_sound_switch_gives_every_channel_and_no_sign_of_a_limit),
          CASE(test_delays_and_limits_give_every_channel_or_a_doubt),
          CASE(test_lost_reports_and_dropped_groups_hardly_ever_go_unnoticed),
          CASE(test_a_limit_just_below_the_window_shows_in_the_last_test),
          CASE(test_a_time_in_which_joins_fail_shows_in_a_control),
          CASE(test_a_stream_that_stops_while_it_is_joined_shows_a_limit),
          CASE(test_what_a_join_brings_by_its_mac_address_counts_too_and_streams_are_limited),
          CASE(test_a_window_within_the_limit_finds_everything),
          CASE(test_finding_nothing_proves_nothing),
          CASE(test_a_block_of_channels_stays_within_the_budget_wherever_it_lies),
          CASE(test_channels_that_are_larger_than_the_budget_come_one_at_a_time),
          CASE(test_streams_that_cannot_be_left_count_until_they_stop),
          CASE(test_a_switch_that_ignores_leaves_slows_the_scan_down),
          CASE(test_a_long_scan_lets_general_queries_through),
          CASE(test_a_stream_that_goes_on_does_not_hold_up_the_limit_test),
          CASE(test_a_stream_that_comes_unasked_is_neither_joined_nor_counted),
          CASE(test_a_stream_that_came_unasked_only_for_a_moment_is_joined_after_all),
          CASE(test_what_lies_before_the_remaining_groups_has_been_found),
          CASE(test_a_listed_channel_gets_a_second_try))
