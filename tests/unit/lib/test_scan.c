/* A scan against a plain model, with slices of every size. */
#include "lib/igmp/scan.h"
#include "simulation.h"

#define G IP(232, 1, 1, 0)

enum {
    SOURCES = 4, /* of which 0 is SOURCE_ANY */
    GROUPS = 150,
};

struct tally {
    unsigned times[SOURCES][GROUPS];
    uint32_t in_slice;
};

static void count(struct membership found, void *context) {
    struct tally *tally = context;
    tally->times[found.source][found.group - G]++;
    tally->in_slice++;
}

static void random_set(uint64_t *random, struct group_set *set) {
    const uint32_t longest = 1 + random_below(random, 40);
    for (uint32_t left = random_below(random, 12); left > 0; left--) {
        const uint32_t first = G + random_below(random, GROUPS - longest);
        assert_int_equal(group_set_add_range(
                             set, (struct group_range){first, first + random_below(random, longest),
                                                       random_below(random, SOURCES)}),
                         0);
    }
    group_set_normalise(set);
}

TEST(test_each_membership_of_the_set_is_read_once_whatever_the_slice) {
    uint64_t random = test_seed();
    for (int round = 0; round < 4000; round++) {
        CLEANUP(host_clear) struct host host;
        AUTO_SET struct group_set held = {0};
        AUTO_SET struct group_set reserved = {0};
        AUTO_SET struct group_set set = {0};
        sim_start(&host, WITH(.protocol = PROTOCOL_V3), 1);
        random_set(&random, &held);
        random_set(&random, &reserved);
        random_set(&random, &set);
        sim_join(&host, &held);
        assert_int_equal(holds_reserve(&host, &reserved), 0);

        struct tally tally = {0};
        struct scan scan = {round % 10 ? &set : GROUP_SET_ALL, random_below(&random, 2)};
        const uint32_t size = 1 + random_below(&random, round % 3 ? 3 : 300);
        for (; scan_some(&scan, &host, size, count, &tally); tally.in_slice = 0)
            assert_in_range(tally.in_slice, 0, size);
        for (uint32_t source = 0; source < SOURCES; source++)
            for (uint32_t group = G; group < G + GROUPS; group++) {
                const bool named = scan.set != &set ||
                                   group_set_contains_from(&set, source, group) ||
                                   (scan.with_pairs && group_set_contains(&set, group));
                assert_int_equal(tally.times[source][group - G],
                                 named && group_set_contains_from(&held, source, group));
            }
    }
}

TEST(test_the_cost_follows_the_smaller_of_the_set_and_the_host) {
    CLEANUP(host_clear) struct host host;
    AUTO_SET struct group_set wide = {0};
    struct tally tally = {0};
    sim_start(&host, WITH(), 1);
    sim_join(&host, GROUP_SET_OF(G, G + 99999));
    sim_join(&host, GROUP_SET_FROM(1, G, G + 99));
    for (uint32_t source = 1; source <= 20000; source++)
        assert_int_equal(
            group_set_add_range(&wide, (struct group_range){GROUP_ALL_HOSTS, GROUP_LAST, source}),
            0);
    struct scan scans[] = {{&wide, true}, {GROUP_SET_FROM(1, G + 5, G + 6), true}};
    for (size_t i = 0; i < ARRAY_LENGTH(scans); i++)
        while (scan_some(&scans[i], &host, 7, count, &tally))
            continue;
    assert_int_equal(tally.in_slice, 102);
    assert_in_range(scans[0].cost, 100, 101);
    assert_int_equal(scans[1].cost, 2);
}

RUN_TESTS(CASE(test_each_membership_of_the_set_is_read_once_whatever_the_slice),
          CASE(test_the_cost_follows_the_smaller_of_the_set_and_the_host))
