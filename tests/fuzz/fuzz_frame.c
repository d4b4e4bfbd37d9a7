/* Input: a protocol, then packets that each have a byte of flags and a byte of length in front. */
#include "fuzz.h"
#include "igmp/holds.h"
#include "igmp/relay.h"
#include "igmp/wire.h"

#include <string.h>

#define OURS GROUP_SET_OF(0xef010101, 0xef010110)

static bool withholds(uint32_t group, enum record_kind kind, void *context) {
    (void)context;
    return group % 3 == kind;
}

/* Right checksums are what a fuzzer cannot guess. */
static void seal(uint8_t *packet, size_t length) {
    const size_t header = length > 0 ? (size_t)(packet[0] & 0xf) * 4 : 0;
    if (header < IP_HEADER_SIZE || length < header + 4)
        return;
    wire_put16(packet + 2, length);
    wire_seal(packet, header, 10);
    wire_seal(packet + header, length - header, 2);
}

static void receive(struct host *host, uint8_t flags, uint8_t *packet, size_t length) {
    struct message message;
    struct outgoing out[8];
    if (flags & 1)
        seal(packet, length);
    host_advance(host, host->now_ms + (flags >> 3) * 300ULL);
    const enum verdict verdict =
        rules_judge(rules_of(host->settings.protocol), packet, length,
                    (struct arrival){.from_us = flags & 2, .unicast = flags & 4}, 1, &message);
    if (verdict == VERDICT_QUERY)
        host_on_query(host, &message);
    if (verdict == VERDICT_REPORT)
        host_on_report(host, &message);
    for (size_t i = host_take(host, out, ARRAY_LENGTH(out)); i-- > 0;)
        REQUIRE(group_set_contains(OURS, out[i].group));
    const uint64_t deadline_ms = host_deadline_ms(host);
    REQUIRE(host->members == 16 &&
            (deadline_ms == NEVER_MS || deadline_ms <= host->now_ms + 25500));

    enum verdict fault;
    const bool valid = frame_parse(packet, length, &message, &fault);
    const size_t kept = relay_filter(packet, length, withholds, NULL);
    REQUIRE(kept <= length && (!valid || kept == 0 || frame_parse(packet, kept, &message, &fault)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    CLEANUP(host_clear) struct host host;
    host_init(&host, 1);
    host_configure(&host, &(struct host_settings){size ? data[0] % PROTOCOL_COUNT : 0, true});
    host_announce(&host);
    REQUIRE(holds_reserve(&host, OURS) == 0);
    holds_add(&host, OURS, HOLDER_RUNTIME, 1);
    for (size_t at = 1; at + 2 < size; at += 2U + data[at + 1]) {
        const size_t length = MIN(data[at + 1], size - at - 2);
        AUTO_FREE uint8_t *packet = malloc(MAX(length, 1));
        REQUIRE(packet);
        memcpy(packet, data + at + 2, length);
        receive(&host, data[at], packet, length);
    }
    return 0;
}
