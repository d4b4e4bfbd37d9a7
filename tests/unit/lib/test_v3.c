/* Version 3 against a plain model of RFC 9776 section 5, and at the edges that the model lacks. */
#include "lib/base/wire.h"
#include "lib/igmp/v3_answer.h"
#include "simulation.h"

#define G IP(232, 1, 1, 0)
#define S IP(198, 51, 100, 1)
#define V3 WITH(.protocol = PROTOCOL_V3)

enum {
    GROUPS = 5,
    SOURCES = 5,
    WHOLE = SOURCES, /* stands for the group itself */
    EVENTS = 40000,
};

typedef void record_check(const struct group_record *record, void *context);

static bool spares_nothing(uint32_t group, uint32_t source, void *context) {
    (void)group;
    (void)source;
    (void)context;
    return false;
}

static size_t send_due(struct host *host, record_check *check, void *context) {
    const size_t count = host_take_frames(host, 64, spares_nothing, NULL);
    for (size_t i = 0; i < count; i++) {
        size_t length;
        struct message message;
        enum verdict fault;
        struct group_record record;
        const uint8_t *packet =
            outbox_packet(&host->v3.outbox, host->v3.outbox.sent + i, 1, true, &length);
        assert_true(length <= host->mtu && frame_parse(packet, length, &message, &fault));
        struct record_reader reader = records_of(packet + IP_HEADER_MAX, length - IP_HEADER_MAX);
        while (records_next(&reader, &record))
            check(&record, context);
        assert_true(reader.left == 0 && reader.length == 0);
    }
    host_frames_sent(host, count);
    return count;
}

/* Returns the frames sent. */
static size_t run(struct host *host, uint64_t duration_ms, record_check *check, void *context) {
    const uint64_t end_ms = host->now_ms + duration_ms;
    size_t frames = 0;
    for (uint64_t at_ms; (at_ms = host_deadline_ms(host)) <= end_ms;) {
        host_advance(host, MAX(at_ms, host->now_ms));
        frames += send_due(host, check, context);
    }
    host_advance(host, end_ms);
    return frames;
}

static void ask(struct host *host, uint32_t group, uint32_t window_ms, const uint8_t *sources,
                size_t count) {
    struct message query = sim_query_message(group, window_ms);
    query.version = 3;
    query.robustness = (uint8_t)host->v3.robustness;
    query.sources = sources;
    query.source_count = (uint16_t)count;
    host_on_query(host, &query);
}

struct modelled {
    unsigned holds[SOURCES + 1];
    unsigned repeats[SOURCES + 1]; /* reports that are still to name it; for WHOLE, the mode */
    uint64_t change_due_ms;        /* by when the next of those must come */
    unsigned expected[BLOCK_OLD_SOURCES + 1]; /* of the report in hand: sources, and bit WHOLE */
    uint64_t asked_until_ms[SOURCES + 1];     /* an answer may name it */
    uint64_t owed_by_ms[SOURCES + 1];         /* an answer must, unless this is 0 */
    unsigned answers_allowed;
};

struct world {
    struct host host;
    struct modelled groups[GROUPS];
    uint64_t random;
    unsigned robustness;
    size_t seen[BLOCK_OLD_SOURCES + 1];
};

static unsigned held_sources(const struct modelled *group) {
    unsigned bits = 0;
    for (unsigned s = 0; s < SOURCES; s++)
        bits |= (unsigned)(group->holds[s] > 0) << s;
    return bits;
}

static bool wants(const struct modelled *group, unsigned s) {
    return group->holds[WHOLE] > 0 || (s == WHOLE ? held_sources(group) != 0 : group->holds[s] > 0);
}

static bool owes_change(const struct modelled *group) {
    return memcmp(group->repeats, (unsigned[SOURCES + 1]){0}, sizeof(group->repeats)) != 0;
}

static bool expects_more(const struct modelled *group) {
    return memcmp(group->expected, (unsigned[BLOCK_OLD_SOURCES + 1]){0}, sizeof(group->expected)) !=
           0;
}

/* Section 5.1: the mode while that is being repeated, and else ALLOW and BLOCK. */
static void expect_change_report(struct modelled *group, uint64_t now_ms) {
    assert_true(owes_change(group));
    const bool gives_mode = group->repeats[WHOLE] > 0;
    if (gives_mode && group->holds[WHOLE] > 0)
        group->expected[CHANGE_TO_EXCLUDE] = 1U << WHOLE;
    else if (gives_mode)
        group->expected[CHANGE_TO_INCLUDE] = 1U << WHOLE | held_sources(group);
    for (unsigned s = 0; s <= SOURCES; s++) {
        if (group->repeats[s] > 0 && !gives_mode)
            group->expected[group->holds[s] ? ALLOW_NEW_SOURCES : BLOCK_OLD_SOURCES] |=
                1U << WHOLE | 1U << s;
        group->repeats[s] -= group->repeats[s] > 0;
    }
    group->change_due_ms = now_ms + 1000;
}

/* Section 5.2: the whole state if that was asked for, and else the wanted ones of those asked. */
static void check_answer(struct modelled *group, enum record_kind kind, unsigned sources,
                         uint64_t now_ms) {
    const bool is_state = group->holds[WHOLE] > 0
                              ? kind == MODE_IS_EXCLUDE && sources == 0
                              : kind == MODE_IS_INCLUDE && sources == held_sources(group);
    const bool whole = is_state && now_ms <= group->asked_until_ms[WHOLE];
    assert_true(wants(group, WHOLE) && (whole || (kind == MODE_IS_INCLUDE && sources != 0)));
    assert_true(group->answers_allowed-- > 0);
    for (unsigned s = 0; s <= SOURCES; s++) {
        if (!whole && (sources >> s & 1))
            assert_true(wants(group, s) && now_ms <= group->asked_until_ms[s]);
        if (whole || (sources >> s & 1))
            group->owed_by_ms[s] = 0;
    }
}

static void check_against_model(const struct group_record *record, void *context) {
    struct world *world = context;
    assert_in_range(record->group, G, G + GROUPS - 1);
    struct modelled *group = &world->groups[record->group - G];
    unsigned sources = 0;
    for (size_t i = 0; i < record->source_count; i++)
        sources |= 1U << (wire_get32(record->sources + 4 * i) - S);
    assert_int_equal(__builtin_popcount(sources), record->source_count);
    world->seen[record->kind]++;
    if (record->kind <= MODE_IS_EXCLUDE) {
        check_answer(group, record->kind, sources, world->host.now_ms);
        return;
    }
    if (!expects_more(group))
        expect_change_report(group, world->host.now_ms);
    assert_int_equal(sources | 1U << WHOLE, group->expected[record->kind]);
    group->expected[record->kind] = 0;
}

static void change(struct world *world, unsigned g, unsigned s, bool joins) {
    struct modelled *group = &world->groups[g];
    const struct group_set *set = GROUP_SET_FROM(s == WHOLE ? SOURCE_ANY : S + s, G + g, G + g);
    const bool was_held = group->holds[s] > 0;
    if (joins)
        sim_join(&world->host, set);
    else
        holds_release(&world->host, set, HOLDER_RUNTIME);
    group->holds[s] = joins ? group->holds[s] + 1 : group->holds[s] - was_held;
    if (was_held == (group->holds[s] > 0))
        return;
    const bool shows = s == WHOLE || group->holds[WHOLE] == 0;
    group->repeats[s] = shows ? world->robustness : 0;
    if (shows)
        group->change_due_ms = world->host.now_ms;
    for (unsigned other = 0; other <= SOURCES; other++)
        if (!wants(group, other))
            group->owed_by_ms[other] = 0;
}

static void note_question(struct modelled *group, unsigned s, uint64_t until_ms) {
    group->asked_until_ms[s] = MAX(group->asked_until_ms[s], until_ms);
    if (wants(group, s) && (group->owed_by_ms[s] == 0 || until_ms < group->owed_by_ms[s]))
        group->owed_by_ms[s] = until_ms;
}

static void random_query(struct world *world, unsigned g, bool general) {
    const uint32_t window_ms = 100 * (1 + random_below(&world->random, 30));
    const uint64_t until_ms = world->host.now_ms + window_ms;
    const unsigned bits = general || random_below(&world->random, 3) == 0
                              ? 0
                              : random_below(&world->random, 1U << SOURCES);
    uint8_t sources[4 * SOURCES];
    size_t count = 0;
    for (unsigned s = 0; s < SOURCES; s++)
        if (bits >> s & 1) {
            wire_put32(sources + 4 * count++, S + s);
            note_question(&world->groups[g], s, until_ms);
        }
    for (unsigned i = general ? 0 : g; i < (general ? GROUPS : g + 1); i++) {
        world->groups[i].answers_allowed++;
        if (bits == 0)
            note_question(&world->groups[i], WHOLE, until_ms);
    }
    ask(&world->host, general ? 0 : G + g, window_ms, sources, count);
}

static void check_deadlines(const struct world *world) {
    size_t members = 0;
    for (const struct modelled *group = world->groups; group < world->groups + GROUPS; group++) {
        assert_false(expects_more(group));
        assert_true(!owes_change(group) || world->host.now_ms < group->change_due_ms);
        for (unsigned s = 0; s <= SOURCES; s++)
            assert_true(group->owed_by_ms[s] == 0 || world->host.now_ms < group->owed_by_ms[s]);
        members += wants(group, WHOLE);
    }
    assert_int_equal(world->host.members, members);
}

TEST(test_version_3_agrees_with_the_model) {
    const uint64_t seed = test_seed();
    for (unsigned robustness = 1; robustness <= 7; robustness += robustness < 3 ? 1 : 4) {
        struct world world = {.random = seed + robustness, .robustness = robustness};
        sim_start(&world.host, V3, robustness);
        world.host.v3.robustness = robustness;
        for (int i = 0; i < EVENTS; i++) {
            const uint32_t what = random_below(&world.random, 20);
            const unsigned g = random_below(&world.random, GROUPS);
            if (what < 14)
                change(&world, g, random_below(&world.random, SOURCES + 1), what < 4);
            else if (what < 18)
                random_query(&world, g, what == 17);
            run(&world.host, what < 18 ? 0 : random_below(&world.random, 1500), check_against_model,
                &world);
            check_deadlines(&world);
        }
        for (enum record_kind kind = MODE_IS_INCLUDE; kind <= BLOCK_OLD_SOURCES; kind++)
            assert_true(world.seen[kind] > 100);
        for (unsigned n = 0; n < GROUPS * (SOURCES + 1); n++)
            while (world.groups[n % GROUPS].holds[n / GROUPS] > 0)
                change(&world, n % GROUPS, n / GROUPS, false);
        run(&world.host, 8000, check_against_model, &world);
        assert_int_equal(
            world.host.table.count + world.host.pairs.count + world.host.v3.asked.count, 0);
        host_clear(&world.host);
    }
}

struct tally {
    size_t records, sources, longest;
};

static void count(const struct group_record *record, void *context) {
    struct tally *tally = context;
    tally->records++;
    tally->sources += record->source_count;
    tally->longest = MAX(tally->longest, record->source_count);
}

TEST(test_a_large_answer_fills_its_frames_and_is_spread_over_the_window) {
    CLEANUP(host_clear) struct host host;
    struct tally tally = {0};
    sim_start(&host, V3, 1);
    sim_join(&host, GROUP_SET_OF(G, G + 183 * 1000 - 1)); /* 183 records fit 1,500 bytes */
    assert_int_equal(run(&host, 0, count, &tally), 1000);
    assert_int_equal(run(&host, 1000, count, &tally), 1000);
    ask(&host, 0, 10000, (uint8_t[1]){0}, 0);
    for (int second = 0; second < 10; second++)
        assert_in_range(run(&host, 1000, count, &tally), second % 9 == 0 ? 0 : 108, 116);
    assert_int_equal(tally.records, 3 * 183 * 1000);
}

TEST(test_a_large_answer_begins_at_a_random_time_and_never_at_once) {
    CLEANUP(host_clear) struct host host;
    struct tally tally = {0};
    uint64_t latest_ms = 0;
    sim_start(&host, V3, 1);
    host.mtu = 68;
    sim_join(&host, GROUP_SET_OF(G, G + 4000));
    for (int query = 0; query < 200; query++) {
        run(&host, 2000, count, &tally);
        ask(&host, 0, 1000, (uint8_t[1]){0}, 0);
        assert_in_range(host_deadline_ms(&host) - host.now_ms, 1, 100);
        latest_ms = MAX(latest_ms, host_deadline_ms(&host) - host.now_ms);
    }
    assert_in_range(latest_ms, 80, 100);
}

TEST(test_a_long_list_of_sources_is_split_and_the_rate_counts_frames) {
    CLEANUP(host_clear) struct host host;
    struct tally tally = {0};
    sim_start(&host, V3, 1);
    host.mtu = 576;
    for (uint32_t s = 0; s < GROUP_SOURCES_MAX; s++)
        sim_join(&host, GROUP_SET_FROM(S + s, G, G));
    assert_int_equal(run(&host, 1000, count, &tally), 2 * 8);
    assert_true(tally.sources == 2UL * GROUP_SOURCES_MAX && tally.longest == 134);

    assert_int_equal(holds_reserve(&host, GROUP_SET_FROM(1, G, G + 1)), 0);
    holds_cancel(&host, GROUP_SET_FROM(1, G, G + 1));
    assert_true(host.table.count == 1 && host.pairs.count == GROUP_SOURCES_MAX);

    host_configure(&host, &WITH(.protocol = PROTOCOL_V3, .report_rate = 10));
    sim_join(&host, GROUP_SET_OF(G + 1, G + 100000));
    assert_in_range(run(&host, 10000, count, &tally), 99, 102);
}

TEST(test_a_flood_of_source_queries_is_bounded_and_still_answered) {
    CLEANUP(host_clear) struct host host;
    struct tally tally = {0};
    uint8_t sources[4 * 300];
    sim_start(&host, V3, 1);
    sim_join(&host, GROUP_SET_OF(G, G + 99));
    run(&host, 1000, count, &tally);
    for (uint32_t n = 0; n < 1000; n++) {
        for (size_t i = 0; i < 300; i++)
            wire_put32(sources + 4 * i, S + n * 300 + (uint32_t)i);
        ask(&host, G + n % 100, 3000000, sources, 300);
        assert_true(host.v3.asked.count <= V3_ASKED_MAX);
    }
    tally = (struct tally){0};
    run(&host, 3000000, count, &tally);
    assert_true(tally.records >= 100 && host.v3.asked.count == 0);
}

TEST(test_an_older_querier_is_followed_until_it_has_gone) {
    CLEANUP(host_clear) struct host host;
    struct tally tally = {0};
    struct outgoing out[2];
    sim_start(&host, V3, 1);
    sim_join(&host, GROUP_SET_FROM(S, G, G));
    run(&host, 1000, count, &tally);
    sim_query(&host, 0, 1000);
    assert_true(sim_run(&host, 1000, out, 2) == 1 && out[0].type == IGMP_V2_REPORT);
    sim_query(&host, 0, 0);
    assert_true(sim_run(&host, 349000, out, 2) == 1 && out[0].type == IGMP_V1_REPORT);
    assert_false(host_speaks_v3(&host));
    host_advance(&host, host.now_ms + 1000);
    tally = (struct tally){0};
    ask(&host, 0, 1000, (uint8_t[1]){0}, 0);
    assert_false(sim_hear(&host, G));
    assert_true(run(&host, 1000, count, &tally) == 1 && tally.sources == 1);
}

TEST(test_without_fallback_older_queries_are_answered_in_version_3) {
    CLEANUP(host_clear) struct host host;
    struct tally tally = {0};
    sim_start(&host, WITH(.protocol = PROTOCOL_V3, .never_falls_back = true), 1);
    sim_join(&host, GROUP_SET_FROM(S, G, G));
    run(&host, 1000, count, &tally);
    for (uint32_t window_ms = 0; window_ms <= 1000; window_ms += 1000) {
        tally = (struct tally){0};
        sim_query(&host, 0, window_ms);
        assert_true(run(&host, 10000, count, &tally) == 1 && tally.sources == 1);
    }
    assert_int_equal(host_fallback(&host).version, 0);
    host_configure(&host, &V3);
    assert_int_equal(host_fallback(&host).version, 1);
    host_recall_querier(&host, (struct older_querier){1, S, NEVER_MS});
    assert_int_equal(host_fallback(&host).until_ms, host.now_ms + 505000);
}

TEST(test_a_host_that_is_offline_owes_no_leaves_that_a_stop_would_wait_for) {
    CLEANUP(host_clear) struct host host;
    sim_start(&host, WITH(.protocol = PROTOCOL_V2), 1);
    sim_join(&host, GROUP_SET_OF(G, G));
    host_go_offline(&host);
    host_configure(&host, &V3);
    assert_false(host_owes_leaves(&host));
}

static void note_kind(const struct group_record *record, void *kinds) {
    *(unsigned *)kinds |= 1U << record->kind;
}

TEST(test_joins_and_answers_overtake_the_records_that_only_end_something) {
    CLEANUP(host_clear) struct host host;
    unsigned kinds = 0;
    sim_start(&host, V3, 1);
    sim_join(&host, GROUP_SET_FROM(S, G + 1, G + 100));
    sim_join(&host, GROUP_SET_FROM(S + 1, G + 1, G + 50000));
    run(&host, 2000, note_kind, &kinds);
    host_configure(&host, &WITH(.protocol = PROTOCOL_V3, .report_rate = 5));
    holds_release(&host, GROUP_SET_FROM(S + 1, G + 1, G + 50000), HOLDER_RUNTIME);
    run(&host, 3000, note_kind, &kinds);

    kinds = 0;
    sim_join(&host, ONE(G));
    ask(&host, 0, 1000, NULL, 0);
    run(&host, 2500, note_kind, &kinds);
    assert_int_equal(kinds & ~(1U << BLOCK_OLD_SOURCES),
                     1U << CHANGE_TO_EXCLUDE | 1U << MODE_IS_INCLUDE | 1U << MODE_IS_EXCLUDE);
    assert_true(host_owes_leaves(&host));
    run(&host, 1000000, note_kind, &kinds);
    assert_true(!host_owes_leaves(&host) && host.pairs.count == 100);
}

TEST(test_paused_leaves_wait_while_joins_go_out) {
    CLEANUP(host_clear) struct host host;
    unsigned kinds = 0;
    sim_start(&host, V3, 1);
    sim_join(&host, ONE(G));
    run(&host, 2000, note_kind, &kinds);

    kinds = 0;
    host.pauses_leaves = true;
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    sim_join(&host, ONE(G + 1));
    run(&host, 2000, note_kind, &kinds);
    assert_int_equal(kinds, 1U << CHANGE_TO_EXCLUDE);

    kinds = 0;
    host.pauses_leaves = false;
    run(&host, 2000, note_kind, &kinds);
    assert_int_equal(kinds, 1U << CHANGE_TO_INCLUDE);
}

RUN_TESTS(CASE(test_paused_leaves_wait_while_joins_go_out),
          CASE(test_joins_and_answers_overtake_the_records_that_only_end_something),
          CASE(test_version_3_agrees_with_the_model),
          CASE(test_a_large_answer_fills_its_frames_and_is_spread_over_the_window),
          CASE(test_a_large_answer_begins_at_a_random_time_and_never_at_once),
          CASE(test_without_fallback_older_queries_are_answered_in_version_3),
          CASE(test_a_host_that_is_offline_owes_no_leaves_that_a_stop_would_wait_for),
          CASE(test_a_long_list_of_sources_is_split_and_the_rate_counts_frames),
          CASE(test_a_flood_of_source_queries_is_bounded_and_still_answered),
          CASE(test_an_older_querier_is_followed_until_it_has_gone))
