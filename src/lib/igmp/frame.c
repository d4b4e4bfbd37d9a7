#include "lib/igmp/frame.h"

#include "lib/base/wire.h"

const char *frame_verdict_name(enum verdict verdict) {
    static const char *const names[VERDICT_COUNT] = {
        [VERDICT_QUERY] = "queries_received",
        [VERDICT_REPORT] = "reports_received",
        [VERDICT_OTHER_HOST] = "dropped_other_host",
        [VERDICT_OWN_FRAME] = "dropped_own_frame",
        [VERDICT_BAD_IP_HEADER] = "dropped_bad_ip_header",
        [VERDICT_BAD_IP_CHECKSUM] = "dropped_bad_ip_checksum",
        [VERDICT_FRAGMENT] = "dropped_fragment",
        [VERDICT_TOO_SHORT] = "dropped_too_short",
        [VERDICT_BAD_CHECKSUM] = "dropped_bad_checksum",
        [VERDICT_GROUP_SOURCE] = "dropped_group_source",
        [VERDICT_OTHER_TYPE] = "dropped_other_type",
        [VERDICT_QUERY_DESTINATION] = "dropped_query_destination",
        [VERDICT_QUERY_GROUP] = "dropped_query_group",
        [VERDICT_REPORT_MISMATCH] = "dropped_report_mismatch",
        [VERDICT_UNICAST_REPORT] = "dropped_unicast_report",
    };
    return names[verdict];
}

static void read_query(const uint8_t *igmp, struct message *message) {
    uint32_t tenths = igmp[1];
    message->version = message->length >= IGMP_V3_QUERY_SIZE ? 3 : tenths > 0 ? 2 : 1;
    if (message->version == 1)
        tenths = 100;
    else if (message->version == 3 && tenths >= 128) /* floating point: RFC 3376 section 4.1.1 */
        tenths = ((tenths & 0xf) | 0x10) << ((tenths >> 4 & 7) + 3);
    message->max_response_ms = tenths * 100;
    if (message->version == 3) {
        message->robustness = igmp[8] & 7;
        message->source_count = wire_get16(igmp + 10);
        message->sources = IGMP_V3_QUERY_SIZE + 4 * (size_t)message->source_count <= message->length
                               ? igmp + IGMP_V3_QUERY_SIZE
                               : NULL;
    }
}

static bool refuse(enum verdict *fault, enum verdict why) {
    *fault = why;
    return false;
}

bool frame_parse(const uint8_t *packet, size_t length, struct message *message,
                 enum verdict *fault) {
    *message = (struct message){0};
    if (length < IP_HEADER_SIZE || packet[0] >> 4 != 4 || packet[9] != IP_PROTOCOL_IGMP)
        return refuse(fault, VERDICT_BAD_IP_HEADER);
    /* The length comes from the IP header, since link padding is often not zero. */
    const size_t header = wire_ip_header_length(packet);
    const size_t total = wire_get16(packet + 2);
    if (header < IP_HEADER_SIZE || total < header || total > length)
        return refuse(fault, VERDICT_BAD_IP_HEADER);
    if (wire_checksum(packet, header) != 0)
        return refuse(fault, VERDICT_BAD_IP_CHECKSUM);
    if (wire_get16(packet + 6) & 0x3fff)
        return refuse(fault, VERDICT_FRAGMENT);
    if (total - header < IGMP_SIZE)
        return refuse(fault, VERDICT_TOO_SHORT);
    /* RFC 2236 section 2.5 sums the whole payload, RFC 1112 the first eight octets. */
    const uint8_t *igmp = packet + header;
    const bool summed_whole = wire_checksum(igmp, total - header) == 0;
    if (!summed_whole && wire_checksum(igmp, IGMP_SIZE) != 0)
        return refuse(fault, VERDICT_BAD_CHECKSUM);

    *message = (struct message){.type = igmp[0],
                                .summed_whole = summed_whole,
                                .source = wire_get32(packet + 12),
                                .destination = wire_get32(packet + 16),
                                .group = wire_get32(igmp + 4),
                                .header_length = header,
                                .length = total - header};
    if (message->type == IGMP_QUERY)
        read_query(igmp, message);
    return true;
}

size_t frame_build_header(uint8_t *packet, uint32_t source, uint32_t destination, size_t length,
                          bool router_alert) {
    const size_t size = IP_HEADER_SIZE + (router_alert ? 4 : 0);
    memset(packet, 0, size);
    packet[0] = (uint8_t)(0x40 | size / 4);
    packet[1] = 0xc0; /* precedence: internetwork control */
    wire_put16(packet + 2, size + length);
    packet[6] = 0x40; /* never fragmented, so it needs no identification (RFC 6864) */
    packet[IP_TTL_OFFSET] = 1;
    packet[9] = IP_PROTOCOL_IGMP;
    wire_put32(packet + 12, source);
    wire_put32(packet + 16, destination);
    if (router_alert)
        wire_put32(packet + IP_HEADER_SIZE, 0x94040000); /* RFC 2113 */
    wire_seal(packet, size, 10);
    return size;
}

size_t frame_build(uint8_t packet[FRAME_SIZE_MAX], const struct outgoing *outgoing, uint32_t source,
                   bool router_alert) {
    const uint32_t to = outgoing->type == IGMP_V2_LEAVE ? GROUP_ALL_ROUTERS : outgoing->group;
    const size_t header = frame_build_header(packet, source, to, IGMP_SIZE, router_alert);
    memset(packet + header, 0, IGMP_SIZE);
    packet[header] = outgoing->type;
    wire_put32(packet + header + 4, outgoing->group);
    wire_seal(packet + header, IGMP_SIZE, 2);
    return header + IGMP_SIZE;
}

size_t frame_build_local_query(uint8_t packet[FRAME_SIZE_MAX], uint32_t group, uint32_t window_ms) {
    const size_t header = frame_build_header(packet, 0, GROUP_ALL_HOSTS, IGMP_V3_QUERY_SIZE, true);
    packet[IP_TTL_OFFSET] = 0;
    wire_seal(packet, header, 10);
    uint8_t *igmp = packet + header;
    memset(igmp, 0, IGMP_V3_QUERY_SIZE);
    igmp[0] = IGMP_QUERY;
    igmp[1] = (uint8_t)(window_ms / 100);
    wire_put32(igmp + 4, group);
    igmp[8] = 0x08; /* Suppress Router-Side Processing */
    wire_seal(igmp, IGMP_V3_QUERY_SIZE, 2);
    return header + IGMP_V3_QUERY_SIZE;
}
