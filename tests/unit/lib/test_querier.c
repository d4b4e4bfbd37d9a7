#include "simulation.h"

#define USUAL_MS 125000

static void note(struct queriers *queriers, uint32_t address, uint64_t at_s) {
    struct message query = sim_query_message(0, 10000);
    query.source = address;
    querier_note(queriers, &query, at_s * 1000);
}

TEST(test_a_start_up_burst_is_not_taken_for_the_interval) {
    struct queriers queriers = {0};
    note(&queriers, 1, 0);
    note(&queriers, 1, 31);
    assert_true(querier_silent_at_ms(querier_current(&queriers), USUAL_MS) >= 281000);
}

TEST(test_a_steady_querier_is_silent_after_two_of_its_own_intervals) {
    struct queriers queriers = {0};
    for (uint64_t at_s = 0; at_s <= 20; at_s += 10)
        note(&queriers, 1, at_s);
    assert_in_range(querier_silent_at_ms(querier_current(&queriers), USUAL_MS), 40000, 42000);
}

TEST(test_a_querier_that_yields_does_not_compete) {
    struct queriers queriers = {0};
    for (uint64_t at_s = 0; at_s <= 500; at_s += 125)
        note(&queriers, 2, at_s);
    static const uint64_t winner_s[] = {510, 541, 572, 697, 822};
    for (size_t i = 0; i < ARRAY_LENGTH(winner_s); i++) {
        note(&queriers, 1, winner_s[i]);
        assert_null(querier_find_competitor(&queriers, USUAL_MS, winner_s[i] * 1000));
    }
}

TEST(test_queriers_that_both_go_on_compete_until_one_stops) {
    struct queriers queriers = {0};
    for (uint64_t at_s = 0; at_s <= 1000; at_s += 25) {
        note(&queriers, 1, at_s);
        if (at_s % 125 == 0 && at_s <= 500)
            note(&queriers, 2, at_s + 1);
        const bool competitor =
            querier_find_competitor(&queriers, USUAL_MS, (at_s + 1) * 1000) != NULL;
        assert_int_equal(competitor, at_s >= 150 && at_s < 775);
    }
}

RUN_TESTS(CASE(test_a_start_up_burst_is_not_taken_for_the_interval),
          CASE(test_a_steady_querier_is_silent_after_two_of_its_own_intervals),
          CASE(test_a_querier_that_yields_does_not_compete),
          CASE(test_queriers_that_both_go_on_compete_until_one_stops))
