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

const struct captured_packet captured_blank;

bool captured_read_any(struct captured_packet *packet, const uint8_t *ip, size_t captured) {
    if (captured < IP_HEADER_MIN || ip[0] >> 4 != 4)
        return false;
    const size_t header = packet->ip_header = wire_ip_header_length(ip);
    const uint16_t fragment = wire_get16(ip + 6);
    packet->ip = ip;
    packet->source = wire_get32(ip + 12);
    packet->group = wire_get32(ip + 16);
    packet->packets = 1;
    packet->bytes = wire_get16(ip + 2);
    if (header < IP_HEADER_MIN || header > packet->bytes)
        return false;
    packet->is_fragment = (fragment & (MORE_FRAGMENTS | OFFSET_MASK)) != 0;
    packet->is_last_fragment = !(fragment & MORE_FRAGMENTS);
    packet->id = wire_get16(ip + 4);
    packet->offset = (uint16_t)((fragment & OFFSET_MASK) * 8);
    if (ip[9] == PROTOCOL_IGMP) {
        packet->igmp = ip;
        packet->bytes = MIN(packet->bytes, captured);
    }
    if (ip[9] != PROTOCOL_UDP || header > captured)
        return true;
    packet->udp = ip + header;
    packet->size = packet->bytes - header;
    packet->captured = MIN(captured - header, packet->size);
    if (packet->offset == 0 && packet->captured >= 4)
        packet->port = wire_get16(packet->udp + 2);
    return true;
}

bool captured_read(struct captured_packet *packet, const uint8_t *ip, size_t captured) {
    return captured_read_any(packet, ip, captured) && address_is_multicast(packet->group);
}

void captured_count_batch(struct captured_packet *packet, size_t segment) {
    const size_t payload = packet->size - MIN(UDP_HEADER_SIZE, packet->size);
    const uint32_t packets =
        segment > 0 && payload > segment ? (uint32_t)((payload + segment - 1) / segment) : 1;
    packet->packets = packets;
    packet->bytes = payload + packets * (packet->ip_header + UDP_HEADER_SIZE);
}

size_t captured_find_segment(const struct captured_packet *packet) {
    struct datagram batch;
    return !packet->is_fragment && captured_read_udp(packet, &batch) ? payload_find_segment(&batch)
                                                                     : 0;
}

/* RFC 768: the sum also covers the addresses, the protocol and the length. */
static uint16_t checksum_with_addresses(const struct captured_packet *packet, size_t size,
                                        uint16_t sum) {
    uint8_t rest[14];
    wire_put32(rest, packet->source);
    wire_put32(rest + 4, packet->group);
    wire_put16(rest + 8, PROTOCOL_UDP);
    wire_put16(rest + 10, size);
    wire_put16(rest + 12, sum);
    return wire_checksum(rest, sizeof(rest));
}

bool captured_has_bad_checksum(const struct captured_packet *packet) {
    struct datagram datagram;
    if (!captured_read_udp(packet, &datagram) || !captured_has_checksum(packet) ||
        datagram.captured < datagram.size)
        return false;
    const size_t size = UDP_HEADER_SIZE + datagram.size;
    if (checksum_with_addresses(packet, size, (uint16_t)~wire_checksum(packet->udp, size)) == 0)
        return false;
    /* A sender that leaves the checksum to its card has put only the sum of the addresses there. */
    return !packet->is_from_file ||
           (checksum_with_addresses(packet, size, 0) ^ wire_get16(packet->udp + 6)) != UINT16_MAX;
}
