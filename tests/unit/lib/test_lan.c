/* Many hosts on one simulated link. */
#include "simulation.h"

#define HOSTS 1000
#define GROUPS 20
#define FIRST IP(239, 1, 0, 0)

/* Runs until all are Idle, with every report heard at once by every other host. */
static void run_lan(struct host *hosts, size_t reports[GROUPS]) {
    for (;;) {
        struct host *next = hosts;
        for (size_t i = 1; i < HOSTS; i++)
            if (host_deadline_ms(&hosts[i]) < host_deadline_ms(next))
                next = &hosts[i];
        if (host_deadline_ms(next) == NEVER_MS)
            return;
        struct outgoing report;
        const uint64_t now_ms = MAX(host_deadline_ms(next), next->now_ms);
        for (size_t i = 0; i < HOSTS; i++)
            host_advance(&hosts[i], now_ms);
        assert_int_equal(host_take(next, &report, 1), 1);
        reports[report.group - FIRST]++;
        for (size_t i = 0; i < HOSTS; i++)
            if (&hosts[i] != next)
                sim_hear(&hosts[i], report.group);
    }
}

TEST(test_a_thousand_hosts_answer_a_query_with_one_report_per_group) {
    static struct host hosts[HOSTS];
    for (uint32_t i = 0; i < HOSTS; i++) {
        sim_start(&hosts[i], WITH(), IP(10, 0, 0, 1) + i);
        sim_join(&hosts[i], GROUP_SET_OF(FIRST, FIRST + GROUPS - 1));
        assert_int_equal(sim_run(&hosts[i], 10000, NULL, 0), 2 * GROUPS);
    }
    for (int round = 0; round < 30; round++) {
        size_t reports[GROUPS] = {0};
        const uint64_t asked_ms = hosts[0].now_ms + 125000;
        for (size_t i = 0; i < HOSTS; i++) {
            host_advance(&hosts[i], asked_ms);
            sim_query(&hosts[i], 0, 0);
        }
        run_lan(hosts, reports);
        assert_in_range(hosts[0].now_ms, asked_ms, asked_ms + 10000);
        for (size_t group = 0; group < GROUPS; group++)
            assert_int_equal(reports[group], 1);
    }
    for (size_t i = 0; i < HOSTS; i++)
        host_clear(&hosts[i]);
}

TEST(test_delays_are_uniform_over_ten_seconds) {
    CLEANUP(host_clear) struct host host;
    sim_start(&host, WITH(), (uint32_t)test_seed());
    sim_join(&host, GROUP_SET_OF(FIRST, FIRST + 49999));
    assert_int_equal(sim_run(&host, 10000, NULL, 0), 100000);
    sim_query(&host, 0, 0);
    for (int tenth = 0; tenth < 10; tenth++)
        assert_in_range(sim_run(&host, 990, NULL, 0), 4650, 5350);
    assert_true(host_deadline_ms(&host) == NEVER_MS);
}

RUN_TESTS(CASE(test_a_thousand_hosts_answer_a_query_with_one_report_per_group),
          CASE(test_delays_are_uniform_over_ten_seconds))
