/* Input: a protocol, then packets that each have a byte of flags and a byte of length in front. */
#include "fuzz.h"
#include "lib/igmp/holds.h"
#include "lib/igmp/relay.h"
#include "lib/igmp/v3_answer.h"
#include "seal.h"

#include <string.h>

#define OURS GROUP_SET_OF(0xef010101, 0xef010110)

static enum relay_verdict judge(const struct group_record *record, uint32_t source, void *context) {
    (void)context;
    return (enum relay_verdict)((record->group + source + record->kind) % 3);
}

static bool has_address(void *host, uint32_t address) {
    return host_is_member(host, address);
}

static bool spares(uint32_t group, uint32_t source, void *context) {
    (void)context;
    return (group + source) % 2;
}

static void check_v3_reports(struct host *host) {
    const size_t count = host_take_frames(host, 8, spares, NULL);
    for (size_t i = 0; i < count; i++) {
        size_t length;
        struct message message;
        enum verdict fault;
        struct group_record record;
        const uint8_t *packet =
            outbox_packet(&host->v3.outbox, host->v3.outbox.sent + i, 1, true, &length);
        REQUIRE(length <= host->mtu && frame_parse(packet, length, &message, &fault));
        struct record_reader reader = records_of(packet + IP_HEADER_MAX, message.length);
        while (records_next(&reader, &record))
            REQUIRE(group_set_contains(OURS, record.group));
        REQUIRE(reader.left == 0 && reader.length == 0);
    }
    host_frames_sent(host, count);
    REQUIRE(host->v3.asked.count <= V3_ASKED_MAX);
}

static void receive(struct host *host, uint8_t flags, uint8_t *packet, size_t length) {
    struct message message;
    struct outgoing out[8];
    if (flags & 1)
        seal(packet, length);
    host_advance(host, host->now_ms + (flags >> 3) * 300ULL);
    const enum verdict verdict =
        rules_judge(rules_of(host->settings.protocol), packet, length,
                    (struct arrival){.from_us = flags & 2, .unicast = flags & 4},
                    (struct own_addresses){1, has_address, host}, &message);
    if (verdict == VERDICT_QUERY)
        host_on_query(host, &message);
    if (verdict == VERDICT_REPORT)
        host_on_report(host, &message);
    for (size_t i = host_take(host, out, ARRAY_LENGTH(out)); i-- > 0;)
        REQUIRE(group_set_contains(OURS, out[i].group));
    check_v3_reports(host);
    const uint64_t longest_ms = rules_of(host->settings.protocol)->window_max_ms;
    const uint64_t deadline_ms = host_deadline_ms(host);
    REQUIRE(host->members == 16 &&
            (deadline_ms == NEVER_MS || deadline_ms <= host->now_ms + longest_ms));

    enum verdict fault;
    const bool valid = frame_parse(packet, length, &message, &fault);
    const size_t kept = relay_filter(packet, length, judge, NULL);
    REQUIRE(kept <= length && (!valid || kept == 0 || frame_parse(packet, kept, &message, &fault)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    CLEANUP(host_clear) struct host host;
    host_init(&host, 1);
    host_configure(&host, &(struct host_settings){size ? data[0] % PROTOCOL_COUNT : 0, true});
    host_announce(&host);
    host.mtu = 100;
    struct group_range ranges[] = {{0xef010101, 0xef010108},
                                   {0xef010105, 0xef010110, 0x0a000001},
                                   {0xef010110, 0xef010110, 0x0a000002}};
    const struct group_set held = {ranges, ARRAY_LENGTH(ranges), 0};
    REQUIRE(holds_reserve(&host, &held) == 0);
    holds_add(&host, &held, HOLDER_RUNTIME, 1);
    for (size_t at = 1; at + 2 < size; at += 2U + data[at + 1]) {
        const size_t length = MIN(data[at + 1], size - at - 2);
        AUTO_FREE uint8_t *packet = malloc(MAX(length, 1));
        REQUIRE(packet);
        memcpy(packet, data + at + 2, length);
        receive(&host, data[at], packet, length);
    }
    return 0;
}
