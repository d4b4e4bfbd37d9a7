#include "groups/group_pile.h"
#include "igmp/random.h"
#include "lists/group_gaps.h"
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
        AUTO_SET struct group_set set = {0};
        AUTO_SET struct group_set again = {0};
        for (uint32_t at = UINT32_MAX - 200000; at < UINT32_MAX - 40000;) {
            const uint32_t last = at + random_below(&random, round % 2 ? 40 : 3 * GROUP_SLICE);
            assert_int_equal(group_set_add(&set, at, last), 0);
            at = last + 2 + random_below(&random, 9);
        }
        assert_int_equal(group_set_add(&set, UINT32_MAX - GROUP_SLICE, UINT32_MAX), 0);
        struct group_cursor cursor = {0};
        for (struct group_set slice; group_set_next_slice(&set, &cursor, &slice);) {
            assert_in_range(group_set_size(&slice), 1, GROUP_SLICE);
            assert_int_equal(group_set_add_all(&again, &slice), 0);
        }
        assert_same(&set, &again);
    }
}

TEST(test_a_pile_has_each_group_once_in_few_runs) {
    uint64_t random = test_seed();
    CLEANUP(group_pile_clear) struct group_pile pile = {0};
    AUTO_SET struct group_set model = {0};
    for (int round = 0; round < 3000; round++) {
        AUTO_SET struct group_set more = {0};
        AUTO_SET struct group_set fresh = {0};
        AUTO_SET struct group_set expected = {0};
        random_set(&random, random_below(&random, 200000), &more);
        assert_int_equal(group_pile_sift(&pile, &more, &fresh), 0);
        assert_int_equal(group_set_subtract(&expected, &more, &model), 0);
        assert_same(&fresh, &expected);
        assert_int_equal(group_pile_reserve(&pile), 0);
        group_pile_add(&pile, &fresh);
        assert_int_equal(group_set_absorb(&model, &more), 0);
        assert_in_range(pile.count, 0, 16);
    }
}

RUN_TESTS(CASE(test_every_form_gives_its_range), CASE(test_each_bad_item_is_refused_with_its_cause),
          CASE(test_gaps_stand_for_their_groups_and_cannot_leave_the_multicast_range),
          CASE(test_sets_agree_with_bit_masks), CASE(test_slices_are_bounded_and_add_up_to_the_set),
          CASE(test_a_pile_has_each_group_once_in_few_runs))
