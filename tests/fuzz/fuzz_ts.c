/*
 * Packets of MPEG-TS, up to the words and the JSON of their faults. The input is a byte of flags,
 * and then packets, each after a byte for its time. They are sent twice, as tables repeat.
 */
#include "fuzz.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/payload/payload_check.h"
#include "lib/base/wire.h"

#include <bitstream/mpeg/psi.h>

#define LEAD_IN 32U /* packets whose counters show that the stream is MPEG-TS */

enum {
    IN_RTP = 1,
    SEALS = 2,   /* CRCs are made right, or no change would get past them */
    REPEATS = 4, /* a packet is followed by 24 more of its PID, for long sections */
    RTP_HEADER = 12,
};

struct sender {
    struct payload_check payload;
    uint8_t flags;
    uint16_t number;
    double time_s;
};

/* Each datagram gets a buffer of its own, so that a read past its end is caught. */
static void send_packet(struct sender *sender, const uint8_t *packet) {
    const size_t start = sender->flags & IN_RTP ? RTP_HEADER : 0;
    AUTO_FREE uint8_t *bytes = calloc(1, start + TS_SIZE);
    REQUIRE(bytes);
    wire_put32(bytes, 0x80210000U | sender->number++);
    uint8_t *section = (uint8_t *)memcpy(bytes + start, packet, TS_SIZE) + TS_HEADER_SIZE + 1;
    const size_t length = psi_get_length(section);
    if (sender->flags & SEALS && length >= PSI_CRC_SIZE &&
        length <= TS_SIZE - TS_HEADER_SIZE - 1 - PSI_HEADER_SIZE)
        psi_set_crc(section);
    payload_count(&sender->payload,
                  &(struct datagram){sender->time_s, bytes, start + TS_SIZE, start + TS_SIZE});
}

static void send_all(struct sender *sender, const uint8_t *data, size_t size) {
    for (size_t at = 1; at + 1 + TS_SIZE <= size; at += 1 + TS_SIZE) {
        uint8_t packet[TS_SIZE];
        sender->time_s += data[at] / 100.0;
        send_packet(sender, memcpy(packet, data + at + 1, TS_SIZE));
        packet[1] &= 0xbf;
        for (int i = 0; sender->flags & REPEATS && data[at] % 2 && i < 24; i++) {
            ts_set_cc(packet, (uint8_t)(ts_get_cc(packet) + 1));
            send_packet(sender, packet);
        }
    }
}

static void check_report(const struct ts_report *report, double now_s) {
    const struct fault_view view = {ANY_FAULT, true};
    AUTO_JSON json_t *object = json_object();
    service_output_add(object, report, view);
    service_output_faults(report, view);
    REQUIRE(json_array_size(json_object_get(object, "services")) ==
            ts_report_count_services(report));
    FOR_EACH_FAULT (record, report, true)
        REQUIRE(record->since_s <= record->until_s && record->until_s <= now_s &&
                (record->service_id == TS_WHOLE_STREAM || ts_report_service_of(report, record)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct sender sender = {.flags = size > 0 ? data[0] : 0, .time_s = 100};
    for (unsigned i = 0; i < LEAD_IN; i++)
        send_packet(&sender, (uint8_t[TS_SIZE]){0x47, 0x10, 0, 0x10 | i % 16, (uint8_t)i});
    REQUIRE(payload_report(&sender.payload));
    for (int round = 0; round < 2; round++) {
        send_all(&sender, data, size);
        payload_judge(&sender.payload, sender.time_s);
        struct ts_report *copy = ts_report_copy(payload_report(&sender.payload));
        check_report(copy, sender.time_s);
        ts_report_free(copy);
    }
    ts_faults_conclude(sender.payload.content);
    payload_clear(&sender.payload);
    return 0;
}
