/* Where a stream ends, and the remedy, on made-up evidence that is hard to produce in a lab. */
#include "igmphctl/doctor/gather/compare_counts.h"
#include "igmphctl/doctor/remedies/remedy.h"
#include "test.h"

#define SENDER IP(203, 0, 113, 9)

static struct host_facts good_machine(void) {
    return (struct host_facts){.firewall.is_known = true, .watched_s = 3, .end_s = 100};
}

static struct trace_link good_link(struct host_facts *machine) {
    return (struct trace_link){.name = "eth0",
                               .link = {.index = 2, .flags = IFF_UP | IFF_RUNNING},
                               .machine = machine,
                               .version = 3,
                               .querier_version = 3};
}

static struct traced_stream silent(struct trace_link *link) {
    return (struct traced_stream){link,
                                  {IP(239, 1, 1, 1), .port = 5000, .is_for_program = true},
                                  .holders = {.config = 1,
                                              .by_daemon = true,
                                              .delivered = true,
                                              .reported = true,
                                              .by_kernel = true}};
}

static struct flow flow_of(int link, uint64_t captured, uint64_t passed) {
    return (struct flow){
        link,
        .source = SENDER,
        .source_port = 4000,
        .port = 5000,
        .captured = {captured, captured, .record.liveness = {.watched_s = 97, .seen_s = 100}},
        .passed = {passed, passed},
        .route = passed > 0 || link == 2 ? ROUTE_ACCEPTED : ROUTE_NOT_ASKED};
}

static struct traced_stream counted(struct trace_link *link, struct flow *flows, size_t count) {
    struct traced_stream stream = silent(link);
    stream.flows = (struct flows){flows, count};
    compare_counts(&stream);
    stream.routed_source = SENDER;
    stream.route = ROUTE_ACCEPTED;
    stream.listener = SOCKET_READY;
    return stream;
}

static void assert_remedy(const struct traced_stream *stream, const char *id, const char *words) {
    char remedy[2048] = "";
    const struct stages stages = stages_of(stream);
    const struct stage_verdict *first = stages.all;
    assert_non_null(stages_finding(&stages, stages.cause));
    assert_string_equal(stages_finding(&stages, stages.cause), id);
    while (first->cause != stages.cause)
        first++;
    FILE *out = fmemopen(remedy, sizeof(remedy), "w");
    assert_int_equal(
        remedy_write(out, &(struct same_cause){&stream, 1, "igmphctl"}, &stages, first), 0);
    fclose(out);
    assert_contains(remedy, words);
}

TEST(test_what_we_may_have_missed_is_no_finding_and_no_all_clear) {
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    struct flow none = flow_of(2, 30, 0);
    struct flow half = flow_of(2, 30, 15);
    struct flow all = flow_of(2, 30, 30);
    const struct traced_stream streams[] = {silent(&link), counted(&link, &none, 1),
                                            counted(&link, &half, 1), counted(&link, &all, 1)};
    const struct {
        uint64_t missed;
        double drops_s;
        enum cause causes[ARRAY_LENGTH(streams)];
    } cases[] = {
        {0, 0, {CAUSE_NO_TRAFFIC, CAUSE_UNKNOWN, CAUSE_UNKNOWN, CAUSE_NONE}},
        {1, 0, {CAUSE_UNCHECKED, CAUSE_UNKNOWN, CAUSE_UNKNOWN, CAUSE_UNCHECKED}},
        {0, 99, {CAUSE_NO_TRAFFIC, CAUSE_UNKNOWN, CAUSE_UNCHECKED, CAUSE_UNCHECKED}},
        {0, 101, {CAUSE_NO_TRAFFIC, CAUSE_UNCHECKED, CAUSE_UNCHECKED, CAUSE_UNCHECKED}},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        machine.missed = cases[i].missed;
        link.drops_s = cases[i].drops_s;
        for (size_t j = 0; j < ARRAY_LENGTH(streams); j++)
            assert_int_equal(stages_of(&streams[j]).cause, cases[i].causes[j]);
    }
}

TEST(test_copies_on_a_standby_member_are_not_loss) {
    const struct link members[] = {{3, "active"}, {4, "standby"}};
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    struct lower_link lowers[] = {{&members[0], &link.link}, {&members[1], &link.link}};
    struct flow flows[] = {flow_of(2, 30, 30), flow_of(3, 30, 0), flow_of(4, 31, 0)};
    link.lowers = lowers;
    link.lower_count = ARRAY_LENGTH(lowers);
    struct traced_stream stream = counted(&link, flows, ARRAY_LENGTH(flows));
    assert_int_equal(stages_of(&stream).cause, CAUSE_NONE);
    flows[0] = flow_of(2, 29, 29);
    stream = counted(&link, flows, ARRAY_LENGTH(flows));
    assert_remedy(&stream, "dropped-in-host", "tc filter show dev active ingress");
}

TEST(test_links_are_not_compared_after_the_capture_has_dropped_packets) {
    const struct link member = {3, "member"};
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    struct flow flows[] = {flow_of(2, 20, 20), flow_of(3, 30, 0)};
    link.lowers = &(struct lower_link){&member, &link.link};
    link.lower_count = 1;
    struct path_segment below = counted(&link, flows, ARRAY_LENGTH(flows)).below;
    assert_true(below.came == 30 && below.left == 20);
    machine.missed = 1;
    below = counted(&link, flows, ARRAY_LENGTH(flows)).below;
    assert_true(below.came == 0 && below.left == 0);
}

TEST(test_loss_while_the_card_runs_out_of_room_is_not_blamed_on_the_network) {
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    struct flow flow = flow_of(2, 30, 30);
    struct traced_stream stream = counted(&link, &flow, 1);
    stream.card.stats = (struct stream_stats){"rtp", .has_numbers = true, .lost = 3};
    assert_remedy(&stream, "stream-damaged", "This host cannot mend it");
    link.dropping_link = (struct dropping_link){"eth0", 1500, {.missed = 3}};
    assert_remedy(&stream, "stream-damaged", "ethtool -S eth0");
}

TEST(test_a_flood_of_senders_is_counted_whole_in_few_flows) {
    CLEANUP(flows_clear) struct flows flows = {0};
    const struct captured_frame frame = {2};
    uint8_t udp[UDP_HEADER_SIZE] = {0};
    uint64_t total = 0;
    wire_put16(udp + 4, sizeof(udp));
    for (uint32_t i = 1; i <= 5000; i++) {
        const struct captured_packet packet = {.source = SENDER + i % 7,
                                               .packets = 1,
                                               .port = 5000,
                                               .frame = &frame,
                                               .udp = udp,
                                               .size = sizeof(udp),
                                               .captured = sizeof(udp)};
        wire_put16(udp, i);
        flow_count_passed(flows_find(&flows, &packet, false), &packet);
    }
    FOR_EACH_FLOW (flow, &flows)
        total += flow->passed.packets;
    assert_int_equal(total, 5000);
    assert_int_equal(flows.count, FLOWS_APART + 1);
}

TEST(test_drops_mean_too_large_only_with_a_small_mtu_or_length_errors) {
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    const struct traced_stream stream = silent(&link);
    link.dropping_link = (struct dropping_link){"eth0", 1280, {1, 0}};
    assert_remedy(&stream, "no-traffic", "TTL");
    link.dropping_link.drops.all = 50;
    assert_remedy(&stream, "too-large", "Run: ip link set dev eth0 mtu 1500");
    link.dropping_link.mtu = 1500;
    assert_remedy(&stream, "no-traffic", "eth0 dropped 50 frames");
    link.dropping_link.drops.bad_length = 50;
    assert_remedy(&stream, "too-large", "mtu 9000");
}

TEST(test_a_stream_that_flows_has_no_finding_whatever_is_wrong_with_its_link) {
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    link.findings[link.finding_count++] = (struct link_finding){"sends-failing", "a", "b", "look"};
    struct flow flow = flow_of(2, 30, 30);
    struct traced_stream stream = counted(&link, &flow, 1);
    assert_int_equal(stages_of(&stream).cause, CAUSE_NONE);
    stream = silent(&link);
    assert_remedy(&stream, "sends-failing", "look");
}

TEST(test_silence_names_the_causes_that_fit) {
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    struct traced_stream stream = silent(&link);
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
    link.of_kernels_igmp = (struct dropping_chains){{&(struct chain){FAMILY_INET, "t", "c"}}, 1};
    assert_remedy(&stream, "no-traffic", "Allow IGMP");
}

TEST(test_a_chain_whose_name_could_be_taken_for_a_command_gets_none) {
    struct host_facts machine = good_machine();
    struct trace_link link = good_link(&machine);
    struct flow flow = flow_of(2, 30, 0);
    struct traced_stream stream = counted(&link, &flow, 1);
    struct chain chain = {FAMILY_INET, "filter", "in-2"};
    stream.input.chains = (struct dropping_chains){{&chain}, 1};
    assert_remedy(
        &stream, "firewall",
        "Run: nft 'insert rule inet filter in-2 ip daddr 239.1.1.1 udp dport 5000 accept'");
    chain = (struct chain){FAMILY_INET, "filter", "x; flush ruleset'"};
    assert_remedy(&stream, "firewall", "Look for the rule");
}

RUN_TESTS(CASE(test_what_we_may_have_missed_is_no_finding_and_no_all_clear),
          CASE(test_copies_on_a_standby_member_are_not_loss),
          CASE(test_links_are_not_compared_after_the_capture_has_dropped_packets),
          CASE(test_loss_while_the_card_runs_out_of_room_is_not_blamed_on_the_network),
          CASE(test_a_flood_of_senders_is_counted_whole_in_few_flows),
          CASE(test_drops_mean_too_large_only_with_a_small_mtu_or_length_errors),
          CASE(test_a_stream_that_flows_has_no_finding_whatever_is_wrong_with_its_link),
          CASE(test_silence_names_the_causes_that_fit),
          CASE(test_a_chain_whose_name_could_be_taken_for_a_command_gets_none))
