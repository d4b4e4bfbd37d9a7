#include "lib/groups/client_holds.h"
#include "lib/groups/group_gaps.h"
#include "lib/groups/source_counts.h"
#include "lib/igmp/random.h"
#include "test.h"

static void assert_reads_as(const char *text, const char *summary) {
    AUTO_SET struct group_set set = {0};
    struct error error;
    assert_int_equal(group_text_parse(&set, text, &error), 0);
    group_set_normalise(&set);
    assert_string_equal(group_text_summary(&set).text, summary);
}

TEST(test_every_form_gives_its_range) {
    assert_reads_as("239.1.1.1", "239.1.1.1");
    assert_reads_as("239.1.0.0/16", "239.1.0.0-239.1.255.255 (65536 groups)");
    assert_reads_as("239.1.1.1-239.1.1.50", "239.1.1.1-239.1.1.50 (50 groups)");
    assert_reads_as("239.1.1.1+50", "239.1.1.1-239.1.1.50 (50 groups)");
    assert_reads_as("239.255.255.255/32", "239.255.255.255");
    assert_reads_as("224.0.0.0/4", "224.0.0.1-239.255.255.255 (268435455 groups)");
    assert_reads_as(",239.1.1.9, 239.1.1.1,,239.1.1.9 ", "239.1.1.1 239.1.1.9");
}

TEST(test_each_bad_item_is_refused_with_its_cause) {
    static const char *const cases[][2] = {
        {"10.1.1.1", "10.1.1.1: not a multicast group"},
        {"224.0.0.0", "reserved"},
        {"224.0.0.0/32", "reserved"},
        {"240.0.0.1", "class E"},
        {"239.1.1.1-240.0.0.0", "class E"},
        {"239.1.1.9-239.1.1.1", "reversed"},
        {"239.1.1.010", "leading zero"},
        {"239.1.1", "not an IPv4 address"},
        {"239.1.1.256", "not an IPv4 address"},
        {"239.1.1.1.", "not an IPv4 address"},
        {"239.1.1.5/24", "write 239.1.1.0/24"},
        {"224.0.0.0/3", "4 to 32"},
        {"239.1.1.1+0", "1 or more"},
        {"239.255.255.255+2", "runs past"},
        {"239.1.1.1+99999999999", "count"},
        {"239.1.1.1-50", "two whole addresses"},
        {"239.1.1.1 - 239.1.1.5", "without spaces"},
        {"239.1.1.1–239.1.1.5", "typographic dash"},
        {"239.1.1.1:70000", "port must be"},
        {"239.1.1.1/64", "is a TTL"},
        {"http://radio.example/live", "names no IPv4 group"},
        {"udp://@239.1.1.256:1234", "not an IPv4 address"},
        {"ff02::1", "IPv4 only"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        AUTO_SET struct group_set set = {0};
        struct error error;
        assert_int_equal(group_text_parse(&set, cases[i][0], &error), -EINVAL);
        assert_contains(error.text, cases[i][1]);
    }
}

TEST(test_gaps_stand_for_their_groups_and_cannot_leave_the_multicast_range) {
    AUTO_SET struct group_set set = {0};
    struct error error;
    char text[RANGE_TEXT_SIZE] = "";
    assert_int_equal(group_gaps_parse(&set, "5 3+2 ", &error), 0);
    assert_string_equal(group_text_summary(&set).text, "224.0.0.5 224.0.0.8-224.0.0.9 (3 groups)");
    group_gaps_write(text, NULL, (struct group_range){GROUP_BASE + 120, GROUP_LAST});
    assert_string_equal(text, "120+268435336");
    static const char *const bad[] = {"0", "1+0", "1  2", "x", "1+", "120+268435337", "4294967295"};
    for (size_t i = 0; i < ARRAY_LENGTH(bad); i++)
        assert_int_equal(group_gaps_parse(&set, bad[i], &error), -EINVAL);
}

static uint64_t random_set(uint64_t *random, uint32_t base, struct group_set *set) {
    uint64_t bits = 0;
    for (uint32_t n = random_below(random, 12); n > 0; n--) {
        const uint32_t first = random_below(random, 60);
        const uint32_t more = random_below(random, 5);
        assert_int_equal(group_set_add(set, base + first, base + first + more), 0);
        bits |= ((2ULL << more) - 1) << first;
    }
    group_set_normalise(set);
    return bits;
}

TEST(test_sets_agree_with_bit_masks) {
    uint64_t random = test_seed();
    for (int round = 0; round < 3000; round++) {
        AUTO_SET struct group_set a = {0};
        AUTO_SET struct group_set b = {0};
        AUTO_SET struct group_set rest = {0};
        const uint32_t base = round % 2 ? UINT32_MAX - 63 : 0x00ffffe0;
        uint64_t bits = random_set(&random, base, &a);
        bits &= ~random_set(&random, base, &b) & ~7ULL;
        assert_int_equal(group_set_subtract(&rest, &a, &b), 0);
        group_set_drop_below(&rest, base + 3);
        assert_int_equal(group_set_size(&rest), __builtin_popcountll(bits));
        assert_int_equal(rest.count, __builtin_popcountll(bits & ~(bits << 1)));
        for (uint32_t i = 0; i < 64; i++)
            assert_int_equal(group_set_contains(&rest, base + i), bits >> i & 1);
    }
}

static void assert_same(const struct group_set *a, const struct group_set *b) {
    assert_int_equal(a->count, b->count);
    if (a->count > 0)
        assert_memory_equal(a->ranges, b->ranges, a->count * sizeof(*a->ranges));
}

TEST(test_slices_are_bounded_and_add_up_to_the_set) {
    uint64_t random = test_seed();
    for (int round = 0; round < 300; round++) {
        const uint32_t size = round < 4 ? 1 : 1 + random_below(&random, 9000);
        AUTO_SET struct group_set set = {0};
        AUTO_SET struct group_set again = {0};
        for (uint32_t at = UINT32_MAX - 200000; at < UINT32_MAX - 40000;) {
            const uint32_t last = at + random_below(&random, round % 2 ? 40 : 3 * size);
            assert_int_equal(group_set_add(&set, at, last), 0);
            at = last + 2 + random_below(&random, 9);
        }
        assert_int_equal(group_set_add(&set, UINT32_MAX - size, UINT32_MAX), 0);
        struct group_cursor cursor = {0};
        for (struct group_set slice; group_set_next_slice(&set, &cursor, size, &slice);) {
            assert_in_range(group_set_size(&slice), 1, size);
            assert_int_equal(group_set_add_all(&again, &slice), 0);
        }
        assert_same(&set, &again);
    }
}

enum {
    SOURCES = 3,
    GROUPS = 200
};

/* Fills an empty set with a few ranges, and flips their groups in the model. */
static void random_pairs(uint64_t *random, struct group_set *set, bool model[SOURCES][GROUPS]) {
    for (uint32_t left = random_below(random, 6); left > 0; left--) {
        const uint32_t first = random_below(random, GROUPS - 5);
        const struct group_range range = {first, first + random_below(random, 5),
                                          random_below(random, SOURCES)};
        assert_int_equal(group_set_add_range(set, range), 0);
    }
    group_set_normalise(set);
    for (uint32_t source = 0; source < SOURCES; source++)
        for (uint32_t group = 0; group < GROUPS; group++)
            model[source][group] ^= group_set_contains_from(set, source, group);
}

TEST(test_client_holds_have_what_was_toggled_an_odd_number_of_times_in_few_runs) {
    uint64_t random = test_seed();
    CLEANUP(client_holds_clear) struct client_holds holds = {0};
    bool model[SOURCES][GROUPS] = {0};
    for (int round = 0; round < 2000; round++) {
        AUTO_SET struct group_set more = {0};
        random_pairs(&random, &more, model);
        assert_int_equal(client_holds_reserve(&holds), 0);
        client_holds_toggle(&holds, &more);
        while (client_holds_merge_some(&holds, round % 500 == 0, 1 + random_below(&random, 9)))
            continue;
        assert_in_range(holds.count, 0, round % 500 == 0 ? 1 : 8);
        for (uint32_t source = 0; source < SOURCES; source++)
            for (uint32_t group = 0; group < GROUPS; group++)
                assert_int_equal(client_holds_contains(&holds, source, group),
                                 model[source][group]);
    }
}

TEST(test_the_sources_of_each_group_are_counted) {
    uint64_t random = test_seed();
    for (int round = 0; round < 5000; round++) {
        AUTO_SET struct group_set set = {0};
        CLEANUP(source_counts_clear) struct source_counts counts = {0};
        bool model[SOURCES][GROUPS] = {0};
        random_pairs(&random, &set, model);
        assert_int_equal(source_counts_make(&counts, &set), 0);
        uint32_t group_over_limit = 0;
        for (uint32_t group = GROUPS; group-- > 0;) {
            const size_t sources = (size_t)model[1][group] + model[2][group];
            assert_int_equal(source_counts_of(&counts, group), sources);
            assert_int_equal(group_set_contains(&counts.groups, group), sources > 0);
            group_over_limit = sources > 1 ? group : group_over_limit;
        }
        assert_int_equal(source_counts_find_over_limit(&counts, 1), group_over_limit);
    }
}

RUN_TESTS(CASE(test_every_form_gives_its_range), CASE(test_each_bad_item_is_refused_with_its_cause),
          CASE(test_gaps_stand_for_their_groups_and_cannot_leave_the_multicast_range),
          CASE(test_sets_agree_with_bit_masks), CASE(test_slices_are_bounded_and_add_up_to_the_set),
          CASE(test_client_holds_have_what_was_toggled_an_odd_number_of_times_in_few_runs),
          CASE(test_the_sources_of_each_group_are_counted))
