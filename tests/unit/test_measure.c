/* The arithmetic behind recv's summary and top's rates. */
#include "capture/tap.h"
#include "streams/numbered.h"
#include "streams/traffic.h"
#include "test.h"

TEST(test_probes_show_loss_duplicates_and_reordering_per_sender) {
    static struct probe_tally tally;
    static const uint32_t numbers[] = {11, 10, 12, 12, 15, 14, 65548, 65547};
    char text[PROBE_TEXT_MAX];
    for (size_t i = 0; i < ARRAY_LENGTH(numbers); i++)
        probe_count(&tally, text, probe_write(text, 1, numbers[i]));
    probe_count(&tally, text, probe_write(text, 2, 12));
    probe_count(&tally, "igmphctl probe x 1\n", 19);
    assert_int_equal(tally.probes, 9);
    assert_int_equal(tally.duplicates, 1);
    assert_int_equal(tally.reordered, 3);
    assert_int_equal(probe_lost(&tally), 1 + 65531);
}

TEST(test_a_packet_counts_in_the_sample_of_its_time_stamp) {
    CLEANUP(traffic_clear) struct traffic traffic = {.sample_start_s = 100, .sample_end_s = 102};
    assert_int_equal(traffic_add(&traffic, &(struct traffic){0}, "e", 1), 0);
    assert_int_equal(traffic_add(&traffic, &(struct traffic){0}, "e", 2), 0);
    static const double times_s[] = {99.9, 100.1, 101.9, 102.01};
    for (size_t i = 0; i < ARRAY_LENGTH(times_s); i++)
        traffic_count(&traffic, "e",
                      &(struct tapped){times_s[i], IP(192, 0, 2, 1) + i % 2, 2, 1, 1000});
    traffic_sample(&traffic, 104);
    assert_int_equal(traffic_sort(&traffic, ORDER_BITS, false), 0);
    const struct flow_text text = traffic_describe(&traffic, traffic.shown[0]);
    assert_string_equal(text.packets, "1");
    assert_string_equal(text.bits, "8.00k");
    assert_string_equal(text.sources, "192.0.2.2 +1");
    assert_true(traffic_is_silent(&traffic, traffic.shown[1]));
}

TEST(test_a_group_is_silent_only_after_three_seconds_of_watching) {
    CLEANUP(traffic_clear) struct traffic traffic = {.sample_start_s = 100, .sample_end_s = 101};
    assert_int_equal(traffic_add(&traffic, &(struct traffic){0}, "e", 1), 0);
    traffic_watch(&traffic, 100);
    for (int second = 1; second <= 3; second++) {
        traffic_sample(&traffic, 101 + second);
        assert_int_equal(traffic_is_silent(&traffic, traffic.flows), second == 3);
    }
}

TEST(test_a_batch_counts_as_its_datagrams_with_their_headers) {
    static const struct {
        size_t payload, segment, packets;
    } cases[] = {{1000, 0, 1}, {1000, 1000, 1}, {1001, 1000, 2}, {13160, 1316, 10}, {0, 100, 1}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct tapped tapped = {.bytes = 28 + cases[i].payload};
        tap_count_batch(&tapped, 20, cases[i].segment);
        assert_int_equal(tapped.packets, cases[i].packets);
        assert_int_equal(tapped.bytes, 28 * cases[i].packets + cases[i].payload);
    }
}

TEST(test_rates_round_to_three_digits) {
    static const struct {
        double rate;
        const char *text;
    } cases[] = {{0, "0"},        {999.4, "999"},  {999.6, "1.00k"},
                 {9996, "10.0k"}, {99960, "100k"}, {1.234e9, "1.23G"}};
    char text[16];
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        traffic_write_rate(text, cases[i].rate);
        assert_string_equal(text, cases[i].text);
    }
}

RUN_TESTS(CASE(test_probes_show_loss_duplicates_and_reordering_per_sender),
          CASE(test_a_packet_counts_in_the_sample_of_its_time_stamp),
          CASE(test_a_group_is_silent_only_after_three_seconds_of_watching),
          CASE(test_a_batch_counts_as_its_datagrams_with_their_headers),
          CASE(test_rates_round_to_three_digits))
