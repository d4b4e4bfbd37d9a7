/* Where a stream ends, and the remedy, on made-up evidence that is hard to produce in a lab. */
#include "test.h"
#include "trace/remedy.h"

#define SENDER IP(203, 0, 113, 9)

static struct trace_link good_link(void) {
    return (struct trace_link){.name = "eth0",
                               .link = {.index = 2, .flags = IFF_UP | IFF_RUNNING},
                               .version = 3,
                               .querier_version = 3,
                               .watched_s = 3,
                               .knows_chains = true};
}

static struct stream silent(struct trace_link *link) {
    return (struct stream){link,
                           {IP(239, 1, 1, 1), .port = 5000, .is_for_program = true},
                           .holders = {.config = 1,
                                       .by_daemon = true,
                                       .delivered = true,
                                       .reported = true,
                                       .by_kernel = true}};
}

static struct stream walled(struct trace_link *link) {
    struct stream stream = silent(link);
    stream.packets = 30;
    stream.senders[0] = stream.routed_source = SENDER;
    stream.seen_port = 5000;
    stream.seen_s = 100;
    stream.route = ROUTE_ACCEPTED;
    stream.listener = LISTENER_READY;
    return stream;
}

static void assert_remedy(const struct stream *stream, const char *id, const char *words) {
    char remedy[2048] = "";
    const struct stages stages = stages_of(stream);
    FILE *out = fmemopen(remedy, sizeof(remedy), "w");
    assert_int_equal(remedy_write(out, &(struct streams){&stream, 1, "igmphctl"}, &stages), 0);
    fclose(out);
    assert_non_null(stages_finding(&stages));
    assert_string_equal(stages_finding(&stages), id);
    assert_contains(remedy, words);
}

TEST(test_what_we_may_have_missed_is_no_finding) {
    struct trace_link link = good_link();
    struct stream stream = silent(&link);
    link.missed = 1;
    assert_int_equal(stages_of(&stream).cause, CAUSE_UNKNOWN);
    stream = walled(&link);
    link.blind_s = 99;
    assert_int_equal(stages_of(&stream).cause, CAUSE_FIREWALL);
    link.blind_s = 101;
    assert_int_equal(stages_of(&stream).cause, CAUSE_UNKNOWN);
}

TEST(test_drops_mean_too_large_only_with_a_small_mtu_or_length_errors) {
    struct trace_link link = good_link();
    const struct stream stream = silent(&link);
    link.dropper = (struct dropper){"eth0", 1280, {1, 0}};
    assert_remedy(&stream, "no-traffic", "TTL");
    link.dropper.drops.all = 50;
    assert_remedy(&stream, "too-large", "Run: ip link set dev eth0 mtu 1500");
    link.dropper.mtu = 1500;
    assert_remedy(&stream, "no-traffic", "eth0 dropped 50 frames");
    link.dropper.drops.bad_length = 50;
    assert_remedy(&stream, "too-large", "mtu 9000");
}

TEST(test_a_stream_that_flows_has_no_finding_whatever_is_wrong_with_its_link) {
    struct trace_link link = good_link();
    link.findings[link.finding_count++] = (struct link_finding){"sends-failing", "a", "b", "look"};
    struct stream stream = walled(&link);
    stream.passed = true;
    assert_int_equal(stages_of(&stream).cause, CAUSE_NONE);
    stream = silent(&link);
    assert_remedy(&stream, "sends-failing", "look");
}

TEST(test_silence_names_the_causes_that_fit) {
    struct trace_link link = good_link();
    struct stream stream = silent(&link);
    stream.channel.group = IP(232, 1, 1, 1);
    assert_remedy(&stream, "no-traffic", "only by source");
    stream.holders.neighbour = SENDER;
    assert_remedy(&stream, "no-traffic", "Suppress=no");
    link.findings[link.finding_count++] =
        (struct link_finding){"no-address", "a", "b", "Set Address="};
    assert_remedy(&stream, "no-traffic", "[no-address]. Set Address=");
    link.members = 5000;
    link.arriving = 1;
    assert_remedy(&stream, "no-traffic", "table may be full");
    stream.holders.by_daemon = false;
    link.chains.count = 1;
    assert_remedy(&stream, "no-traffic", "Allow IGMP");
}

TEST(test_a_chain_whose_name_could_be_taken_for_a_command_gets_none) {
    struct trace_link link = good_link();
    const struct stream stream = walled(&link);
    link.chains = (struct chains){{{"inet", "filter", "in-2"}}, 1};
    assert_remedy(
        &stream, "firewall",
        "Run: nft 'insert rule inet filter in-2 ip daddr 239.1.1.1 udp dport 5000 accept'");
    link.chains = (struct chains){{{"inet", "filter", "x; flush ruleset'"}}, 1};
    assert_remedy(&stream, "firewall", "Look for the rule");
}

RUN_TESTS(CASE(test_what_we_may_have_missed_is_no_finding),
          CASE(test_drops_mean_too_large_only_with_a_small_mtu_or_length_errors),
          CASE(test_a_stream_that_flows_has_no_finding_whatever_is_wrong_with_its_link),
          CASE(test_silence_names_the_causes_that_fit),
          CASE(test_a_chain_whose_name_could_be_taken_for_a_command_gets_none))
