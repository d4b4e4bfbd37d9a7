/* Every rule of the parser, the frames we build, and the editing of the kernel's reports. */
#include "lib/base/wire.h"
#include "lib/groups/group_set.h"
#include "lib/igmp/relay.h"
#include "lib/igmp/rules.h"
#include "test.h"

#include <pcap/pcap.h>

#define G IP(239, 1, 1, 1)
#define US IP(192, 0, 2, 10)
#define ROUTER IP(192, 0, 2, 1)

struct sample {
    uint8_t bytes[128];
    size_t length;
    struct arrival arrival;
    struct message message;
};

static struct sample sealed(struct sample sample) {
    const size_t header = (size_t)(sample.bytes[0] & 0xf) * 4;
    wire_put16(sample.bytes + 2, sample.length);
    wire_seal(sample.bytes, header, 10);
    wire_seal(sample.bytes + header, sample.length - header, 2);
    return sample;
}

static struct sample make(uint8_t type, uint32_t source, uint32_t destination, uint32_t group) {
    struct sample sample = {{0x45, [8] = 1, 2, [20] = type}, .length = 28};
    wire_put32(sample.bytes + 12, source);
    wire_put32(sample.bytes + 16, destination);
    wire_put32(sample.bytes + 24, group);
    return sealed(sample);
}

static struct sample query(void) {
    return make(0x11, ROUTER, GROUP_ALL_HOSTS, 0);
}

static bool has_address(void *context, uint32_t address) {
    (void)context;
    return address == US || address == G + 9;
}

static enum verdict judge_as(enum protocol protocol, struct sample sample) {
    return rules_judge(rules_of(protocol), sample.bytes, sample.length, sample.arrival,
                       (struct own_addresses){US, has_address}, &sample.message);
}

static enum verdict judge(struct sample sample) {
    return judge_as(PROTOCOL_V1, sample);
}

static struct sample with(struct sample sample, size_t offset, uint8_t value) {
    sample.bytes[offset] = value;
    return sample;
}

TEST(test_a_report_is_built_byte_for_byte) {
    static const uint8_t expected[] = {0x46, 0xc0, 0,    32, 0,    0,    0x40, 0, 1, 2,   0x32,
                                       0x0b, 192,  0,    2,  10,   239,  1,    1, 1, 148, 4,
                                       0,    0,    0x12, 0,  0xfd, 0xfc, 239,  1, 1, 1};
    uint8_t packet[FRAME_SIZE_MAX];
    uint8_t mac[6];
    assert_int_equal(frame_build(packet, &(struct outgoing){G, 0x12}, US, true), 32);
    assert_memory_equal(packet, expected, 32);
    assert_int_equal(frame_build(packet, &(struct outgoing){G, 0x17}, US, false), 28);
    assert_int_equal(wire_get32(packet + 16), IP(224, 0, 0, 2));
    address_to_mac(IP(239, 255, 2, 3), mac);
    assert_memory_equal(mac, "\x01\x00\x5e\x7f\x02\x03", 6);
}

TEST(test_a_query_is_valid_from_any_source_whatever_its_unused_fields) {
    assert_int_equal(judge(query()), VERDICT_QUERY);
    assert_int_equal(judge(make(0x11, 0, GROUP_ALL_HOSTS, 0)), VERDICT_QUERY);
    assert_int_equal(judge(sealed(with(make(0x11, 1, GROUP_ALL_HOSTS, 7), 21, 9))), VERDICT_QUERY);
    struct sample unicast = query();
    unicast.arrival.unicast = true;
    assert_int_equal(judge(unicast), VERDICT_QUERY);
}

TEST(test_the_destination_of_a_query_matters_by_protocol) {
    const struct sample to_group = sealed(with(make(0x11, ROUTER, G, G), 21, 10));
    const struct sample to_us = make(0x11, ROUTER, US, 0);
    const struct sample astray = make(0x11, ROUTER, G, 0);
    for (enum protocol p = 0; p < PROTOCOL_COUNT; p++) {
        const enum verdict lenient = p == PROTOCOL_V1 ? VERDICT_QUERY_DESTINATION : VERDICT_QUERY;
        assert_int_equal(judge_as(p, to_group), lenient);
        assert_int_equal(judge_as(p, to_us), lenient);
        assert_int_equal(judge_as(p, astray) == VERDICT_QUERY, p == PROTOCOL_RFC1054);
    }
    assert_int_equal(judge_as(PROTOCOL_V3, make(0x11, ROUTER, G + 9, 0)), VERDICT_QUERY);
    assert_int_equal(judge_as(PROTOCOL_V3, make(0x11, ROUTER, US + 1, 0)),
                     VERDICT_QUERY_DESTINATION);
    assert_int_equal(judge_as(PROTOCOL_V2, sealed(with(with(query(), 21, 10), 24, 10))),
                     VERDICT_QUERY_GROUP);
}

TEST(test_a_report_must_go_to_its_group_and_come_from_a_neighbour) {
    struct sample report = make(0x12, ROUTER, G, G);
    assert_int_equal(judge(report), VERDICT_REPORT);
    assert_int_equal(judge(make(0x12, ROUTER, G + 1, G)), VERDICT_REPORT_MISMATCH);
    assert_int_equal(judge(make(0x12, US, G, G)), VERDICT_OWN_FRAME);
    report.arrival = (struct arrival){.unicast = true};
    assert_int_equal(judge(report), VERDICT_UNICAST_REPORT);
    report.arrival = (struct arrival){.from_us = true};
    assert_int_equal(judge(report), VERDICT_OWN_FRAME);
    report.arrival = (struct arrival){.for_other_host = true};
    assert_int_equal(judge(report), VERDICT_OTHER_HOST);
}

TEST(test_the_whole_type_octet_is_compared) {
    for (unsigned type = 0; type < 256; type++)
        if (type != 0x11 && type != 0x12) {
            const struct sample sample = make((uint8_t)type, ROUTER, G, G);
            assert_int_equal(judge(sample), VERDICT_OTHER_TYPE);
            assert_int_equal(judge_as(PROTOCOL_V2, sample) == VERDICT_REPORT, type == 0x16);
        }
}

TEST(test_a_group_as_source_is_dropped_except_by_rfc1054) {
    const struct sample sample = make(0x11, G, GROUP_ALL_HOSTS, 0);
    assert_int_equal(judge(sample), VERDICT_GROUP_SOURCE);
    assert_int_equal(judge_as(PROTOCOL_RFC1054, sample), VERDICT_QUERY);
}

TEST(test_malformed_packets_are_dropped_by_reason) {
    assert_int_equal(judge(with(query(), 0, 0x65)), VERDICT_BAD_IP_HEADER);
    assert_int_equal(judge(with(query(), 0, 0x44)), VERDICT_BAD_IP_HEADER);
    assert_int_equal(judge(with(query(), 0, 0x4f)), VERDICT_BAD_IP_HEADER);
    assert_int_equal(judge(sealed(with(query(), 9, 17))), VERDICT_BAD_IP_HEADER);
    assert_int_equal(judge(with(query(), 8, 2)), VERDICT_BAD_IP_CHECKSUM);
    assert_int_equal(judge(sealed(with(query(), 6, 0x20))), VERDICT_FRAGMENT);
    assert_int_equal(judge(sealed(with(query(), 7, 1))), VERDICT_FRAGMENT);
    assert_int_equal(judge(with(query(), 27, 1)), VERDICT_BAD_CHECKSUM);
    struct sample cut = query();
    cut.length = 27;
    assert_int_equal(judge(sealed(cut)), VERDICT_TOO_SHORT);
    for (cut.length = 0; cut.length < 28; cut.length++)
        assert_int_equal(judge(cut), VERDICT_BAD_IP_HEADER);
}

TEST(test_padding_and_ip_options_are_skipped) {
    struct sample padded = query();
    memset(padded.bytes + 28, 0xa5, 18);
    padded.length = 46;
    assert_int_equal(judge(padded), VERDICT_QUERY);
    struct sample options = with(query(), 0, 0x4f);
    memmove(options.bytes + 60, options.bytes + 20, 8);
    memset(options.bytes + 20, 1, 40);
    options.length = 68;
    assert_int_equal(judge(sealed(options)), VERDICT_QUERY);
}

TEST(test_a_long_query_may_be_summed_over_eight_octets_only_in_version_1) {
    struct sample sample = with(with(query(), 21, 0x8a), 29, 125);
    enum verdict fault;
    sample.length = 32;
    sample = sealed(sample);
    assert_true(frame_parse(sample.bytes, sample.length, &sample.message, &fault));
    assert_int_equal(sample.message.version, 3);
    assert_int_equal(sample.message.max_response_ms, 20800);
    wire_seal(sample.bytes + 20, 8, 2);
    assert_int_equal(judge(sample), VERDICT_QUERY);
    assert_int_equal(judge_as(PROTOCOL_V2, sample), VERDICT_BAD_CHECKSUM);
    assert_int_equal(judge_as(PROTOCOL_V3, sample), VERDICT_BAD_CHECKSUM);
    assert_int_equal(judge(with(sample, 25, 1)), VERDICT_BAD_CHECKSUM);
}

static enum relay_verdict is_ours(const struct group_record *record, uint32_t source,
                                  void *context) {
    (void)source;
    (void)context;
    return record->group == G ? RELAY_WITHHOLD : RELAY_PASS;
}

TEST(test_the_relay_removes_our_records_and_keeps_the_rest_whole) {
    static const uint8_t ours[] = {4, 0, 0, 0, 239, 1, 1, 1};
    static const uint8_t theirs[] = {5, 0, 0, 1, 232, 1, 1, 1, 192, 0, 2, 7};
    struct sample mixed = make(0x22, US, IP(224, 0, 0, 22), 2);
    struct sample expected = make(0x22, US, IP(224, 0, 0, 22), 1);
    memcpy(mixed.bytes + 28, ours, 8);
    memcpy(mixed.bytes + 36, theirs, 12);
    mixed.length = 48;
    memcpy(expected.bytes + 28, theirs, 12);
    expected.length = 40;
    mixed = sealed(mixed);
    expected = sealed(expected);
    assert_int_equal(relay_filter(mixed.bytes, 48, is_ours, NULL), 40);
    assert_memory_equal(mixed.bytes, expected.bytes, 40);

    mixed = make(0x16, US, G, G);
    assert_int_equal(relay_filter(mixed.bytes, 28, is_ours, NULL), 0);
    mixed = make(0x17, US, GROUP_ALL_ROUTERS, G + 1);
    assert_int_equal(relay_filter(mixed.bytes, 28, is_ours, NULL), 28);
}

static enum relay_verdict protect(const struct group_record *record, uint32_t source,
                                  void *context) {
    (void)context;
    if (source != SOURCE_ANY)
        return source == IP(192, 0, 2, 7) ? RELAY_WITHHOLD : RELAY_PASS;
    return record->kind == CHANGE_TO_INCLUDE && record->group == G ? RELAY_AS_ALLOW : RELAY_PASS;
}

static struct sample v3_report(const uint8_t *records, size_t length, uint32_t count) {
    struct sample report = make(0x22, US, IP(224, 0, 0, 22), count);
    memcpy(report.bytes + 28, records, length);
    report.length = 28 + length;
    return sealed(report);
}

TEST(test_the_relay_takes_sources_out_only_where_that_ends_less) {
    static const struct {
        uint8_t before[16], after[16];
        size_t length;
    } cases[] = {
        {{3, 0, 0, 2, 239, 1, 1, 1, 192, 0, 2, 7, 192, 0, 2, 8},
         {5, 0, 0, 1, 239, 1, 1, 1, 192, 0, 2, 8},
         12},
        {{3, 0, 0, 2, 239, 1, 1, 2, 192, 0, 2, 7, 192, 0, 2, 8},
         {3, 0, 0, 2, 239, 1, 1, 2, 192, 0, 2, 7, 192, 0, 2, 8},
         16},
        {{4, 0, 0, 2, 239, 1, 1, 1, 192, 0, 2, 7, 192, 0, 2, 7}, {4, 0, 0, 0, 239, 1, 1, 1}, 8},
        {{6, 0, 0, 2, 239, 1, 1, 1, 192, 0, 2, 7, 192, 0, 2, 7}, {0}, 0},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct sample report = v3_report(cases[i].before, 16, 1);
        const struct sample expected = v3_report(cases[i].after, cases[i].length, 1);
        const size_t length = relay_filter(report.bytes, report.length, protect, NULL);
        assert_int_equal(length, cases[i].length > 0 ? expected.length : 0);
        assert_memory_equal(report.bytes, expected.bytes, length);
    }
}

static void check_capture(const char *folder, const char *name, int queries, int reports,
                          int ignored) {
    char text[PCAP_ERRBUF_SIZE + 4096];
    char why[PCAP_ERRBUF_SIZE];
    snprintf(text, sizeof(text), "%s/%s.pcap", folder, name);
    pcap_t *file = pcap_open_offline(text, why);
    assert_non_null(file);
    assert_int_equal(pcap_datalink(file), DLT_EN10MB);
    struct pcap_pkthdr *header;
    const u_char *frame;
    while (pcap_next_ex(file, &header, &frame) == 1) {
        struct message message;
        const enum verdict verdict =
            rules_judge(rules_of(PROTOCOL_V1), frame + 14, header->caplen - 14, (struct arrival){0},
                        (struct own_addresses){0}, &message);
        --*(verdict == VERDICT_QUERY ? &queries : verdict == VERDICT_REPORT ? &reports : &ignored);
    }
    pcap_close(file);
    if (queries || reports || ignored)
        fail_msg("%s: off by %d queries, %d reports, %d ignored", name, queries, reports, ignored);
}

TEST(test_public_captures_give_their_known_results) {
    const char *folder = getenv("IGMPH_CAPTURES");
    if (!folder) {
        print_message("IGMPH_CAPTURES is not set\n");
        skip();
    }
    check_capture(folder, "tcpdump-IGMP_V1", 3, 24, 0);
    check_capture(folder, "tcpdump-IGMP_V2", 2, 0, 16);
    check_capture(folder, "tcpdump-igmpv3-queries", 6, 0, 0);
    check_capture(folder, "tcpdump-mtrace", 0, 0, 2);
    check_capture(folder, "tcpdump-mrinfo_query", 0, 0, 2);
    check_capture(folder, "tcpdump-PIM-SM_join_prune", 0, 0, 47);
    check_capture(folder, "wireshark-IGMP-dataset", 10, 10, 127);
}

RUN_TESTS(CASE(test_a_report_is_built_byte_for_byte),
          CASE(test_a_query_is_valid_from_any_source_whatever_its_unused_fields),
          CASE(test_the_destination_of_a_query_matters_by_protocol),
          CASE(test_a_report_must_go_to_its_group_and_come_from_a_neighbour),
          CASE(test_the_whole_type_octet_is_compared),
          CASE(test_a_group_as_source_is_dropped_except_by_rfc1054),
          CASE(test_malformed_packets_are_dropped_by_reason),
          CASE(test_padding_and_ip_options_are_skipped),
          CASE(test_a_long_query_may_be_summed_over_eight_octets_only_in_version_1),
          CASE(test_the_relay_removes_our_records_and_keeps_the_rest_whole),
          CASE(test_the_relay_takes_sources_out_only_where_that_ends_less),
          CASE(test_public_captures_give_their_known_results))
