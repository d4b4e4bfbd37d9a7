/* Every cell of the state table, and each rule that a protocol or a setting adds to it. */
#include "lib/igmp/leaves.h"
#include "simulation.h"

#define G IP(239, 1, 1, 1)
#define OTHER IP(239, 1, 1, 2)
#define AUTO_HOST CLEANUP(host_clear)

static size_t sent_within(struct host *host, uint64_t duration_ms) {
    return sim_run(host, duration_ms, NULL, 0);
}

static void make_delaying(struct host *host, struct host_settings settings) {
    sim_start(host, settings, IP(192, 0, 2, 10));
    sim_join(host, ONE(G));
    assert_int_equal(sent_within(host, 0), 1);
}

static void make_idle(struct host *host, struct host_settings settings) {
    make_delaying(host, settings);
    assert_int_equal(sent_within(host, 10000), 1);
    assert_true(host_deadline_ms(host) == NEVER_MS);
}

static uint8_t type_sent_within(struct host *host, uint64_t duration_ms) {
    struct outgoing message = {0};
    assert_in_range(sim_run(host, duration_ms, &message, 1), 0, 1);
    return message.type;
}

TEST(test_non_member_join_reports_now_and_starts_the_timer) {
    AUTO_HOST struct host host;
    struct outgoing message = {0};
    sim_start(&host, WITH(), 1);
    sim_join(&host, ONE(G));
    assert_int_equal(sim_run(&host, 0, &message, 1), 1);
    assert_int_equal(message.group, G);
    assert_int_equal(message.type, 0x12);
    assert_in_range(host_deadline_ms(&host), START_MS, START_MS + 10000);
}

TEST(test_non_member_ignores_queries_and_reports_and_stores_nothing) {
    AUTO_HOST struct host host;
    sim_start(&host, WITH(), 1);
    sim_query(&host, 0, 0);
    assert_false(sim_hear(&host, G));
    assert_int_equal(sent_within(&host, 20000), 0);
    assert_int_equal(table_bytes(&host.table), 0);
}

TEST(test_delaying_leave_stops_the_timer_and_sends_nothing) {
    AUTO_HOST struct host host;
    make_delaying(&host, WITH());
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    assert_int_equal(host.members, 0);
    assert_int_equal(sent_within(&host, 20000), 0);
    assert_int_equal(table_bytes(&host.table), 0);
}

TEST(test_idle_leave_sends_nothing) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH());
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    sim_query(&host, 0, 0);
    assert_int_equal(sent_within(&host, 20000), 0);
}

TEST(test_second_query_does_not_restart_a_running_timer) {
    AUTO_HOST struct host host;
    make_delaying(&host, WITH());
    const uint64_t deadline_ms = host_deadline_ms(&host);
    const uint64_t random = host.random;
    sim_query(&host, 0, 0);
    sim_query(&host, 0, 100);
    assert_int_equal(host_deadline_ms(&host), deadline_ms);
    assert_int_equal(host.random, random);
}

TEST(test_idle_query_starts_the_timer_and_expiry_reports_once) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH());
    sim_query(&host, 0, 0);
    assert_int_equal(type_sent_within(&host, 10000), 0x12);
    assert_int_equal(sent_within(&host, 1000000), 0);
}

TEST(test_v1_ignores_the_group_field_of_a_query) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH());
    sim_query(&host, OTHER, 1000);
    assert_int_equal(sent_within(&host, 10000), 1);
}

TEST(test_delaying_report_stops_the_timer_of_that_group_only) {
    AUTO_HOST struct host host;
    make_delaying(&host, WITH());
    assert_false(sim_hear(&host, OTHER));
    assert_true(sim_hear(&host, G));
    assert_int_equal(sent_within(&host, 20000), 0);
}

TEST(test_idle_report_is_ignored) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH());
    assert_false(sim_hear(&host, G));
    assert_true(host_is_member(&host, G));
    assert_true(host_deadline_ms(&host) == NEVER_MS);
}

TEST(test_two_joins_need_two_leaves_and_the_second_join_is_silent) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH());
    sim_join(&host, ONE(G));
    assert_int_equal(sent_within(&host, 20000), 0);
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    assert_int_equal(host.members, 1);
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    assert_int_equal(host.members, 0);
}

TEST(test_a_report_that_could_not_be_sent_is_retried) {
    AUTO_HOST struct host host;
    struct outgoing message;
    sim_start(&host, WITH(), 1);
    sim_join(&host, ONE(G));
    assert_int_equal(host_take(&host, &message, 1), 1);
    host_put_back(&host, &message, 1);
    assert_int_equal(host.unannounced, 1);
    assert_int_equal(sent_within(&host, 10000), 2);
}

TEST(test_the_seed_depends_on_the_address) {
    AUTO_HOST struct host first;
    AUTO_HOST struct host second;
    sim_start(&first, WITH(), IP(192, 0, 2, 1));
    sim_start(&second, WITH(), IP(192, 0, 2, 2));
    assert_int_not_equal(first.random, second.random);
}

TEST(test_timers_survive_the_wrap_of_32_bit_time) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH());
    for (int round = 0; round < 10; round++) {
        host_advance(&host, host.epoch_ms + (1U << 30) - 1);
        sim_query(&host, 0, 0);
        const uint64_t deadline_ms = host_deadline_ms(&host);
        host_advance(&host, host.now_ms + 1);
        assert_int_equal(host_deadline_ms(&host), MAX(deadline_ms, host.now_ms));
        assert_int_equal(sent_within(&host, 10000), 1);
    }
}

TEST(test_tolerant_keeps_to_the_response_time_with_v1_reports_and_no_leave) {
    AUTO_HOST struct host host;
    make_delaying(&host, WITH(.protocol = PROTOCOL_V1_TOLERANT));
    sim_query(&host, G, 100);
    assert_int_equal(type_sent_within(&host, 100), 0x12);
    sim_query(&host, OTHER, 100);
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    assert_int_equal(sent_within(&host, 20000), 0);
}

TEST(test_v2_leaves_only_if_it_reported_last) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH(.protocol = PROTOCOL_V2));
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    assert_int_equal(type_sent_within(&host, 0), 0x17);
    sim_join(&host, ONE(G));
    assert_int_equal(type_sent_within(&host, 0), 0x16);
    assert_true(sim_hear(&host, G));
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    assert_int_equal(sent_within(&host, 20000), 0);
}

TEST(test_v2_falls_back_to_v1_for_400_seconds) {
    AUTO_HOST struct host host;
    make_idle(&host, WITH(.protocol = PROTOCOL_V2));
    sim_query(&host, 0, 0);
    assert_int_equal(type_sent_within(&host, 399000), 0x12);
    sim_query(&host, 0, 100);
    assert_int_equal(type_sent_within(&host, 999), 0x12);
    holds_release(&host, ONE(G), HOLDER_RUNTIME);
    assert_int_equal(sent_within(&host, 1), 0);
    sim_join(&host, ONE(G));
    assert_int_equal(type_sent_within(&host, 0), 0x16);
}

TEST(test_without_suppression_a_neighbour_does_not_silence_us) {
    AUTO_HOST struct host host;
    make_delaying(&host, (struct host_settings){.suppress = false});
    assert_false(sim_hear(&host, G));
    assert_int_equal(sent_within(&host, 10000), 1);
}

TEST(test_refresh_reports_unasked_only_while_no_querier_is_heard) {
    AUTO_HOST struct host host;
    make_delaying(&host, WITH(.refresh_interval_s = 60));
    assert_int_equal(sent_within(&host, 619000), 1 + 10);
    for (int round = 0; round < 2; round++) {
        sim_query(&host, 0, 0);
        sent_within(&host, 125000);
    }
    for (int round = 0; round < 5; round++) {
        sim_query(&host, 0, 0);
        assert_int_equal(sent_within(&host, 125000), 1);
    }
    assert_int_equal(sent_within(&host, 42000), 1);
}

TEST(test_the_rest_of_the_host_is_refreshed_at_the_start_and_then_even_with_no_group_of_ours) {
    for (uint32_t interval_s = 0; interval_s <= 60; interval_s += 60) {
        AUTO_HOST struct host host;
        uint32_t window_ms;
        size_t refreshes = 0;
        sim_start(&host, WITH(.refresh_interval_s = interval_s), 1);
        assert_int_equal(host_deadline_ms(&host) == NEVER_MS, interval_s == 0);
        for (int second = 0; second < 150; second++) {
            assert_int_equal(sent_within(&host, 1000), 0);
            refreshes += host_take_refresh(&host, &window_ms);
        }
        assert_int_equal(refreshes, interval_s > 0 ? 3 : 0);
    }
}

TEST(test_the_rate_is_kept_and_no_group_is_served_twice_before_another_once) {
    AUTO_HOST struct host host;
    struct outgoing sent[120] = {0};
    size_t turns[3000] = {0};
    sim_start(&host, WITH(.report_rate = 100), 1);
    sim_join(&host, GROUP_SET_OF(G, G + 2999));
    for (int second = 0; second < 90; second++) {
        sim_query(&host, 0, 0);
        const size_t count = sim_run(&host, 1000, sent, ARRAY_LENGTH(sent));
        assert_in_range(count, 99, 102);
        for (size_t i = 0; i < count; i++)
            turns[sent[i].group - G]++;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(turns); i++)
        assert_in_range(turns[i], 3, 4);
}

TEST(test_groups_that_share_a_mac_count_once) {
    AUTO_HOST struct host host;
    AUTO_SET struct group_set macs = {0};
    sim_start(&host, WITH(), 1);
    for (uint32_t high = 0; high < 32; high++)
        sim_join(&host, GROUP_SET_OF(GROUP_BASE + (high << 23) + 5, GROUP_BASE + (high << 23) + 7));
    assert_int_equal(holds_collect_macs(&host, 3, &macs), 0);
    assert_int_equal(group_set_size(&macs), 3);
    sim_join(&host, ONE(G));
    assert_int_equal(holds_collect_macs(&host, 3, &macs), -E2BIG);
}

TEST(test_room_that_is_reserved_survives_queries_and_flaps_and_is_never_reported) {
    CLEANUP(host_clear) struct host host;
    const struct group_set *group = ONE(IP(239, 1, 1, 1));
    sim_start(&host, WITH(.protocol = PROTOCOL_V2), 1);
    assert_int_equal(holds_reserve(&host, group), 0);
    sim_query(&host, 0, 1000);
    host_announce(&host);
    assert_int_equal(sim_run(&host, 20000, NULL, 0), 0);
    holds_add(&host, group, HOLDER_RUNTIME, 1);
    assert_int_equal(sim_run(&host, 20000, NULL, 0), 2);
}

TEST(test_inherited_client_holds_end_unless_a_client_renews_them) {
    CLEANUP(host_clear) struct host host;
    const struct group_set *renewed = ONE(IP(239, 1, 1, 1));
    const struct group_set *both = GROUP_SET_OF(IP(239, 1, 1, 1), IP(239, 1, 1, 2));
    sim_start(&host, WITH(.protocol = PROTOCOL_V1), 1);
    assert_int_equal(holds_reserve(&host, both), 0);
    holds_add(&host, both, HOLDER_CLIENT, 3);
    holds_inherit(&host);
    holds_add(&host, renewed, HOLDER_CLIENT, 1);
    holds_release_all(&host, both, HOLDERS_UNCLAIMED);
    assert_int_equal(host.members, 1);
    holds_release(&host, renewed, HOLDER_CLIENT);
    assert_int_equal(host.members, 0);
}

static void make_leaves_wait(struct host *host, const struct group_set *groups) {
    sim_start(host, WITH(.protocol = PROTOCOL_V2), 1);
    sim_join(host, ONE(G));
    sim_join(host, groups);
    sent_within(host, 10000);
    host_configure(host, &WITH(.protocol = PROTOCOL_V2, .report_rate = 10));
    holds_release(host, groups, HOLDER_RUNTIME);
    sent_within(host, 1000);
}

TEST(test_no_report_waits_behind_leaves_and_every_leave_still_goes) {
    AUTO_HOST struct host host;
    struct outgoing sent[16];
    make_leaves_wait(&host, GROUP_SET_OF(G + 10, G + 1009));
    const size_t waiting = leaves_count(&host);
    assert_in_range(waiting, 900, 999);
    sim_join(&host, ONE(OTHER));
    assert_int_equal(sim_run(&host, 100, sent, 1), 1);
    assert_true(sent[0].group == OTHER && sent[0].type == IGMP_V2_REPORT);

    sim_query(&host, G, 500);
    bool answered = false;
    const size_t count = sim_run(&host, 700, sent, ARRAY_LENGTH(sent));
    for (size_t i = 0; i < count; i++)
        answered |= sent[i].group == G;
    assert_true(answered);
    assert_int_equal(count + sent_within(&host, 200000), waiting + 2);
    assert_true(host_deadline_ms(&host) == NEVER_MS);
}

TEST(test_leaves_that_are_given_up_are_forgotten_and_the_rest_are_sent) {
    AUTO_HOST struct host host;
    make_leaves_wait(&host, GROUP_SET_OF(G + 10, G + 1009));
    const size_t waiting = leaves_count(&host);
    assert_true(leaves_drop(&host, 600));
    assert_int_equal(leaves_count(&host), waiting - 600);
    assert_int_equal(sent_within(&host, 200000), waiting - 600);
    assert_true(!leaves_drop(&host, 1) && host_is_member(&host, G));
}

RUN_TESTS(
    CASE(test_no_report_waits_behind_leaves_and_every_leave_still_goes),
    CASE(test_leaves_that_are_given_up_are_forgotten_and_the_rest_are_sent),
    CASE(test_non_member_join_reports_now_and_starts_the_timer),
    CASE(test_non_member_ignores_queries_and_reports_and_stores_nothing),
    CASE(test_delaying_leave_stops_the_timer_and_sends_nothing),
    CASE(test_idle_leave_sends_nothing), CASE(test_second_query_does_not_restart_a_running_timer),
    CASE(test_idle_query_starts_the_timer_and_expiry_reports_once),
    CASE(test_v1_ignores_the_group_field_of_a_query),
    CASE(test_delaying_report_stops_the_timer_of_that_group_only),
    CASE(test_idle_report_is_ignored),
    CASE(test_two_joins_need_two_leaves_and_the_second_join_is_silent),
    CASE(test_a_report_that_could_not_be_sent_is_retried),
    CASE(test_the_seed_depends_on_the_address), CASE(test_timers_survive_the_wrap_of_32_bit_time),
    CASE(test_tolerant_keeps_to_the_response_time_with_v1_reports_and_no_leave),
    CASE(test_v2_leaves_only_if_it_reported_last), CASE(test_v2_falls_back_to_v1_for_400_seconds),
    CASE(test_without_suppression_a_neighbour_does_not_silence_us),
    CASE(test_refresh_reports_unasked_only_while_no_querier_is_heard),
    CASE(test_the_rest_of_the_host_is_refreshed_at_the_start_and_then_even_with_no_group_of_ours),
    CASE(test_the_rate_is_kept_and_no_group_is_served_twice_before_another_once),
    CASE(test_groups_that_share_a_mac_count_once),
    CASE(test_room_that_is_reserved_survives_queries_and_flaps_and_is_never_reported),
    CASE(test_inherited_client_holds_end_unless_a_client_renews_them))
