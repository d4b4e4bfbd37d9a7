#include "igmphctl/capture/captured_packet.h"

#include "igmphctl/payload/payload_check.h"
#include "lib/groups/address.h"

enum {
    IP_HEADER_MIN = 20,
    PROTOCOL_IGMP = 2,
    PROTOCOL_UDP = 17,
    MORE_FRAGMENTS = 0x2000,
    OFFSET_MASK = 0x1fff,
};

bool tapped_read(struct tapped *tapped, const uint8_t *ip, size_t captured) {
    if (captured < IP_HEADER_MIN || ip[0] >> 4 != 4)
        return false;
    const size_t header = tapped->ip_header = wire_ip_header_length(ip);
    const uint16_t fragment = wire_get16(ip + 6);
    tapped->ip = ip;
    tapped->source = wire_get32(ip + 12);
    tapped->group = wire_get32(ip + 16);
    tapped->packets = 1;
    tapped->bytes = wire_get16(ip + 2);
    if (header < IP_HEADER_MIN || header > tapped->bytes || !address_is_multicast(tapped->group))
        return false;
    tapped->is_fragment = (fragment & (MORE_FRAGMENTS | OFFSET_MASK)) != 0;
    tapped->is_last_fragment = !(fragment & MORE_FRAGMENTS);
    tapped->id = wire_get16(ip + 4);
    tapped->offset = (uint16_t)((fragment & OFFSET_MASK) * 8);
    if (ip[9] == PROTOCOL_IGMP) {
        tapped->igmp = ip;
        tapped->bytes = MIN(tapped->bytes, captured);
    }
    if (ip[9] != PROTOCOL_UDP || header > captured)
        return true;
    tapped->udp = ip + header;
    tapped->size = tapped->bytes - header;
    tapped->captured = MIN(captured - header, tapped->size);
    if (tapped->offset == 0 && tapped->captured >= 4)
        tapped->port = wire_get16(tapped->udp + 2);
    return true;
}

void tapped_count_batch(struct tapped *tapped, size_t segment) {
    const size_t payload = tapped->size - MIN(UDP_HEADER_SIZE, tapped->size);
    const uint32_t packets =
        segment > 0 && payload > segment ? (uint32_t)((payload + segment - 1) / segment) : 1;
    tapped->packets = packets;
    tapped->bytes = payload + packets * (tapped->ip_header + UDP_HEADER_SIZE);
}

size_t tapped_find_segment(const struct tapped *tapped) {
    struct datagram batch;
    return !tapped->is_fragment && tapped_read_udp(tapped, &batch) ? integrity_find_segment(&batch)
                                                                   : 0;
}

/* RFC 768: the sum also covers the addresses, the protocol and the length. */
bool tapped_has_bad_checksum(const struct tapped *tapped) {
    struct datagram datagram;
    if (!tapped_read_udp(tapped, &datagram) || datagram.captured < datagram.size ||
        wire_get16(tapped->udp + 6) == 0)
        return false;
    const size_t size = UDP_HEADER_SIZE + datagram.size;
    uint8_t rest[14];
    wire_put32(rest, tapped->source);
    wire_put32(rest + 4, tapped->group);
    wire_put16(rest + 8, PROTOCOL_UDP);
    wire_put16(rest + 10, size);
    wire_put16(rest + 12, (uint16_t)~wire_checksum(tapped->udp, size));
    return wire_checksum(rest, sizeof(rest)) != 0;
}
