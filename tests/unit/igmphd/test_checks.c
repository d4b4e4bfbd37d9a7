/* Each check of the doctor, on made-up facts. */
#include "igmphd/checks/checks.h"
#include "test.h"

#define NOW_MS 10000000U
#define ROUTER IP(192, 0, 2, 1)
#define GROUP IP(239, 1, 1, 1)

static void hear_query(struct facts *facts, uint32_t source, uint64_t ago_s) {
    const struct message query = {
        .type = IGMP_QUERY, .version = 2, .max_response_ms = 10000, .source = source};
    querier_note(&facts->queriers, &query, NOW_MS - ago_s * 1000);
}

static struct facts healthy(void) {
    struct facts facts = {.name = "eth0",
                          .now_ms = NOW_MS,
                          .settings = settings_default(),
                          .rules = rules_of(PROTOCOL_V1),
                          .members = 100,
                          .macs = 100,
                          .link = LINK_STATE_UP,
                          .link_address = IP(192, 0, 2, 10)};
    hear_query(&facts, ROUTER, 0);
    return facts;
}

/* Exactly the check `id` applies, or none for "". `words` is in its evidence or remedy. */
static void assert_only(const struct facts *facts, const char *id, const char *words) {
    const char *found = "";
    for (const struct check *check = checks; check->id; check++) {
        struct finding finding;
        const bool applies = check_applies(check, facts, &finding);
        assert_int_equal(applies, check_applies(check, facts, NULL));
        if (!applies)
            continue;
        assert_string_equal(check->id, id);
        assert_true(finding.summary[0] && finding.evidence[0] && finding.remedy[0]);
        assert_contains(strstr(finding.evidence, words) ? finding.evidence : finding.remedy, words);
        found = check->id;
    }
    assert_string_equal(found, id);
}

static void assert_none(const struct facts *facts) {
    assert_only(facts, "", "");
}

TEST(test_a_link_that_is_not_up_hides_the_checks_that_need_it) {
    struct facts facts = healthy();
    assert_none(&facts);
    facts.queriers.count = 0;
    facts.link_address = 0;
    facts.link = LINK_STATE_MISSING;
    assert_only(&facts, "link-missing", "No link is named eth0");
    facts.link = LINK_STATE_DOWN;
    assert_only(&facts, "link-down", "ip link set dev eth0 up");
    facts.name = "a;id";
    assert_only(&facts, "link-down", "ip link set dev 'a;id' up");
    facts.link = LINK_STATE_NO_CARRIER;
    assert_only(&facts, "link-down", "cable");
    facts.link = LINK_STATE_PORT;
    assert_only(&facts, "link-unusable", "bridge or bond");
    facts.link = LINK_STATE_FAILED;
    assert_only(&facts, "link-unusable", "LimitNOFILE");
}

TEST(test_a_querier_is_missed_after_two_intervals_unless_groups_are_refreshed) {
    struct facts facts = healthy();
    facts.queriers.count = 0;
    facts.up_since_ms = NOW_MS - 249999;
    assert_only(&facts, "listening", "Ask again in 1 s");
    facts.up_since_ms--;
    assert_only(&facts, "no-querier", "No general query in 250 s");
    hear_query(&facts, ROUTER, 157);
    assert_none(&facts);
    facts.now_ms += 1000;
    assert_only(&facts, "querier-late", "Streams can stop in 104 s");
    facts.now_ms += 104500;
    assert_only(&facts, "querier-silent", "192.0.2.1 was last heard 262 s ago");
    facts.settings.of[SETTING_REFRESH_INTERVAL] = 60;
    assert_only(&facts, "refreshing", "RefreshInterval=60");
}

TEST(test_the_pause_after_a_queriers_start_is_no_missed_query) {
    struct facts facts = healthy();
    facts.queriers.count = 0;
    for (uint64_t ago_s = 122; ago_s >= 60; ago_s -= 31)
        hear_query(&facts, ROUTER, ago_s);
    assert_none(&facts);
}

TEST(test_a_router_that_has_yielded_is_a_note_while_we_speak_a_newer_version) {
    struct facts facts = healthy();
    facts.former_querier = (struct older_querier){2, ROUTER + 1, NOW_MS - 1000};
    facts.rules = rules_of(PROTOCOL_V2);
    assert_none(&facts);
    facts.rules = rules_of(PROTOCOL_V3);
    assert_only(&facts, "older-router",
                "through 192.0.2.2, they will stop within minutes. Set Protocol=v2");
}

TEST(test_queriers_compete_only_if_they_keep_taking_turns) {
    struct facts facts = healthy();
    facts.queriers.count = 0;
    for (uint32_t i = 0; i < 5; i++) {
        hear_query(&facts, ROUTER + i % 2, (4 - i) * 30ULL);
        assert_only(&facts, i < 4 ? "" : "competing-queriers", "192.0.2.2");
    }
}

TEST(test_badly_served_queries_count_for_15_minutes_and_by_protocol) {
    const struct sighting sighting = {NOW_MS - 899999,
                                      {.type = IGMP_QUERY,
                                       .version = 2,
                                       .max_response_ms = 1000,
                                       .source = ROUTER,
                                       .destination = GROUP,
                                       .group = GROUP}};
    for (int ignored = 0; ignored < 2; ignored++) {
        struct facts facts = healthy();
        *(ignored ? &facts.seen.ignored_query : &facts.seen.hurried_query) = sighting;
        assert_only(&facts, ignored ? "queries-ignored" : "answers-late", "about 239.1.1.1");
        facts.rules = rules_of(PROTOCOL_V1_TOLERANT);
        assert_none(&facts);
        facts.rules = rules_of(PROTOCOL_V1);
        facts.now_ms++;
        assert_none(&facts);
    }
}

TEST(test_lost_and_damaged_frames_count_for_15_minutes) {
    struct facts facts = healthy();
    facts.bad_checksums = 7;
    facts.socket_drops = 9;
    facts.seen.bad_checksum_ms = NOW_MS - 899000;
    assert_only(&facts, "bad-checksums", "dropped: 7, the last 899 s ago");
    facts.seen.bad_checksum_ms -= 1000;
    facts.socket_drop_ms = NOW_MS;
    assert_only(&facts, "socket-drops", "kernel: 9");
}

TEST(test_having_no_address_is_a_finding_until_one_is_configured) {
    struct facts facts = healthy();
    facts.link_address = 0;
    assert_only(&facts, "no-address", "Address=");
    facts.settings.of[SETTING_ADDRESS] = 0;
    assert_none(&facts);
}

TEST(test_the_rate_must_fit_the_groups_into_the_window) {
    struct facts facts = healthy();
    facts.settings.of[SETTING_REPORT_RATE] = 10;
    assert_none(&facts);
    facts.settings.of[SETTING_REPORT_RATE] = 9;
    assert_only(&facts, "rate-too-low", "ReportRate=11 or more");
}

TEST(test_rp_filter_is_judged_by_its_mode_the_route_and_the_address) {
    struct facts facts = healthy();
    facts.rp_filter = 1;
    assert_none(&facts);
    facts.delivered = 1;
    facts.has_default_route = true;
    assert_only(&facts, "rp-filter", "rp_filter is 1");
    facts.rp_filter = 2;
    assert_none(&facts);
    facts.link_address = facts.settings.of[SETTING_ADDRESS] = 0;
    assert_only(&facts, "rp-filter", "rp_filter is 2");
    facts.default_route_is_here = true;
    assert_none(&facts);
}

TEST(test_groups_filter_and_delivery) {
    struct facts facts = healthy();
    facts.source_specific = (struct groups_text){"232.1.1.1"};
    assert_only(&facts, "source-specific", "232.1.1.1");
    facts = healthy();
    facts.undelivered = 3;
    assert_none(&facts);
    facts.delivery_failure = ENOBUFS;
    assert_only(&facts, "delivery-failing", "refused 3 joins");
    facts = healthy();
    facts.filter_open = true;
    assert_only(&facts, "filter-open", "the journal says why");
    facts = healthy();
    facts.filter_losses = 2;
    facts.filter_loss_ms = NOW_MS;
    assert_only(&facts, "filter-restored", "Entries lost: 2");
    facts = healthy();
    facts.macs = 99;
    assert_only(&facts, "shared-mac", "100 groups map to 99");
}

TEST(test_an_older_querier_is_a_note_only_if_it_is_not_followed) {
    struct facts facts = healthy();
    facts.settings.of[SETTING_FALLBACK] = false;
    assert_none(&facts);
    facts.rules = rules_of(PROTOCOL_V3);
    assert_only(&facts, "older-querier", "queries in IGMPv2");
}

TEST(test_what_the_limits_refuse_is_named) {
    struct facts facts = healthy();
    facts.refusal.joins = 600;
    assert_only(&facts, "over-limit", "600 groups of Join= are not joined");
    facts.refusal = (struct config_refusal){.delivery = true};
    assert_only(&facts, "over-limit", "Deliver=yes or JoinDeliver= is not in force");
}

TEST(test_a_mistake_or_having_no_groups_concerns_the_daemon_as_a_whole) {
    assert_none(&(struct facts){.members = 1});
    assert_only(&(struct facts){0}, "nothing-joined", "igmphctl join");
    assert_only(&(struct facts){.members = 1, .config_error = "a.conf:2: unknown key"},
                "bad-config", "a.conf:2");
    assert_only(&(struct facts){.members = 1, .parking_failure = ETOOMANYREFS, .unparked = 7},
                "handover-failing", "7 are waiting");
}

TEST(test_sends_fail_only_after_half_a_second_of_refusals) {
    struct facts facts = healthy();
    facts.send_failure = ENOBUFS;
    facts.failing_since_ms = NOW_MS - 499;
    assert_none(&facts);
    facts.failing_since_ms--;
    assert_only(&facts, "sends-failing", strerror(ENOBUFS));
}

TEST(test_links_that_need_more_than_a_cable) {
    struct facts facts = healthy();
    facts.link = LINK_STATE_DORMANT;
    assert_only(&facts, "link-down", "802.1X");
    facts.link = LINK_STATE_UNFIT;
    assert_only(&facts, "link-unusable", "another link");
}

TEST(test_what_else_is_on_the_host) {
    struct facts facts = healthy();
    facts.better_source = IP(192, 0, 2, 20);
    assert_only(&facts, "source-subnet", "Address=192.0.2.20");
    facts = healthy();
    facts.divert_failure = ENOENT;
    assert_only(&facts, "no-nftables", "nft_log");
    facts = healthy();
    facts.macs = facts.members = 8000;
    facts.bridge_name = "br0";
    facts.bridge.groups_max = 4096;
    facts.seen.overflowed_snooping = true;
    assert_only(&facts, "snooping-overflow", "br0 type bridge mcast_hash_max 16384");
}

RUN_TESTS(CASE(test_a_link_that_is_not_up_hides_the_checks_that_need_it),
          CASE(test_a_querier_is_missed_after_two_intervals_unless_groups_are_refreshed),
          CASE(test_the_pause_after_a_queriers_start_is_no_missed_query),
          CASE(test_a_router_that_has_yielded_is_a_note_while_we_speak_a_newer_version),
          CASE(test_queriers_compete_only_if_they_keep_taking_turns),
          CASE(test_badly_served_queries_count_for_15_minutes_and_by_protocol),
          CASE(test_lost_and_damaged_frames_count_for_15_minutes),
          CASE(test_having_no_address_is_a_finding_until_one_is_configured),
          CASE(test_the_rate_must_fit_the_groups_into_the_window),
          CASE(test_rp_filter_is_judged_by_its_mode_the_route_and_the_address),
          CASE(test_groups_filter_and_delivery), CASE(test_what_the_limits_refuse_is_named),
          CASE(test_an_older_querier_is_a_note_only_if_it_is_not_followed),
          CASE(test_a_mistake_or_having_no_groups_concerns_the_daemon_as_a_whole),
          CASE(test_sends_fail_only_after_half_a_second_of_refusals),
          CASE(test_links_that_need_more_than_a_cable), CASE(test_what_else_is_on_the_host))
