/* What the table of neighbours concludes from a host's records. */
#include "igmphctl/switchtest/neighbours/neighbour_table.h"
#include "lib/igmp/random.h"
#include "lib/igmp/records.h"
#include "test.h"

#include <linux/if_ether.h>

#define GROUP IP(239, 1, 1, 1)
#define SOURCES 4
#define EVERY ((1U << (SOURCES + 1)) - 1) /* the highest bit stands for all other sources */

static void say(struct neighbours *neighbours, uint32_t host, enum record_kind kind,
                uint32_t listed) {
    CLEANUP(outbox_clear) struct outbox outbox = {0};
    uint32_t sources[SOURCES];
    size_t count = 0;
    for (uint32_t i = 0; i < SOURCES; i++)
        if (listed >> i & 1)
            sources[count++] = i + 1;
    assert_int_equal(outbox_begin(&outbox, 1500, 1), 0);
    outbox_add(&outbox, kind, GROUP, sources, count);
    struct ethernet_frame frame = {.source = 2, .type = ETH_P_IP};
    frame.payload = outbox_packet(&outbox, 0, host, true, &frame.length);
    neighbours_hear(neighbours, 1, &frame, 0);
}

static void add_entry(struct neighbour_group group, uint32_t source, void *context) {
    uint32_t *wanted = context;
    *wanted = source == SOURCE_ANY ? group.excludes * EVERY : *wanted ^ 1U << (source - 1);
}

static void read_wanted(struct neighbour *host, void *wanted) {
    neighbour_visit_groups(host, add_entry, wanted);
}

TEST(test_it_follows_the_sources_that_a_host_wants) {
    CLEANUP(neighbours_clear) struct neighbours neighbours = {0};
    uint64_t random = test_seed();
    uint32_t wanted = 0;
    for (int i = 0; i < 5000; i++) {
        const enum record_kind kind = MODE_IS_INCLUDE + random_below(&random, 6);
        const uint32_t listed = random_below(&random, 1U << SOURCES);
        say(&neighbours, 1, kind, listed);
        wanted = kind == MODE_IS_EXCLUDE || kind == CHANGE_TO_EXCLUDE ? EVERY & ~listed
                 : kind == CHANGE_TO_INCLUDE                          ? listed
                 : kind == BLOCK_OLD_SOURCES                          ? wanted & ~listed
                                                                      : wanted | listed;
        uint32_t found = 0;
        neighbours_visit(&neighbours, read_wanted, &found);
        assert_int_equal(found, wanted);
        assert_int_equal(neighbours.entries == 0, wanted == 0);
    }
}

TEST(test_past_its_limits_it_counts_what_it_leaves_out) {
    CLEANUP(neighbours_clear) struct neighbours neighbours = {0};
    for (uint32_t host = 0; host < NEIGHBOURS_MAX + 2; host++)
        say(&neighbours, host, MODE_IS_EXCLUDE, 0);
    assert_int_equal(neighbours.hosts, NEIGHBOURS_MAX);
    assert_int_equal(neighbours.unrecorded, 2);
    neighbours.entries = NEIGHBOURS_ENTRIES_MAX;
    say(&neighbours, 0, BLOCK_OLD_SOURCES, 1);
    say(&neighbours, 0, CHANGE_TO_INCLUDE, 0);
    assert_int_equal(neighbours.unrecorded, 3);
    assert_int_equal(neighbours.entries, NEIGHBOURS_ENTRIES_MAX - 1);
}

RUN_TESTS(CASE(test_it_follows_the_sources_that_a_host_wants),
          CASE(test_past_its_limits_it_counts_what_it_leaves_out))
