/* The arithmetic behind recv's summary and top's rates. */
#include "capture/tap.h"
#include "streams/numbered.h"
#include "streams/traffic_rows.h"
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
          CASE(test_a_batch_counts_as_its_datagrams_with_their_headers),
          CASE(test_rates_round_to_three_digits))
