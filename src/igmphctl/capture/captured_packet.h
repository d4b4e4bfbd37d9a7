/* A packet, as a capture hands it to the code that counts. */
#pragma once

#include "igmphctl/payload/datagram.h"
#include "lib/base/wire.h"

#define UDP_HEADER_SIZE 8U

enum direction {
    INCOMING,
    TO_OTHER_MAC, /* in, but only because the link is promiscuous or virtual */
    OUTGOING,
};

/* What a capture of every link knows of the frame around a packet. */
struct captured_frame {
    int link;
    enum direction direction;
    uint16_t vlan;
    bool has_service_tag; /* the VLAN is one of IEEE 802.1ad */
    uint8_t mac[6];       /* that it is sent to */
};

/* One IP packet. It may be a batch of UDP datagrams (GSO and GRO), or a fragment of one. */
struct captured_packet {
    double time_s; /* of its arrival, in calendar seconds */
    uint32_t source, group;
    uint32_t packets;
    size_t bytes;  /* of them all, from the IP header on */
    uint16_t port; /* of UDP; 0 for other protocols, and for fragments after the first */
    bool is_fragment;
    const struct captured_frame *frame; /* or NULL */
    const uint8_t *ip;                  /* its header; NULL if it was put together from fragments */
    const uint8_t *igmp;                /* only for IGMP: the whole IP packet, of `bytes` */
    const uint8_t *udp;                 /* only for UDP: what follows the IP header */
    size_t size, captured;              /* bytes at `udp`, on the wire and in the capture */
    size_t ip_header;
    size_t segment;      /* the payload of each datagram in a batch, or 0 */
    bool may_be_batch;   /* the capture cannot tell */
    bool may_exceed_mtu; /* as one datagram, with fragmentation offload */
    uint16_t id, offset; /* of a fragment; the offset is in bytes */
    bool is_last_fragment;
    uint32_t nanoseconds; /* of `time_s`, which is too coarse to tell a packet from the next */
    uint16_t tag;         /* its VLAN, where a capture takes all VLANs of a link */
    bool is_malformed;    /* its frame is too short for it, or its IP checksum is wrong */
    bool is_from_file;    /* which does not say whether the checksums had been filled in yet */
    bool skips_checksum;  /* the card has checked UDP's, or this host has yet to fill it in */
};

/* All zeros. To copy it takes a few moves, where a compiler would zero with a slow loop. */
extern const struct captured_packet captured_blank;

/* Reads an IP packet into a zeroed `packet`. Returns false unless it is IPv4, to a group. */
bool captured_read(struct captured_packet *packet, const uint8_t *ip, size_t captured);

/* Does the same for a packet to any address, which it gives as the `group`. */
bool captured_read_any(struct captured_packet *packet, const uint8_t *ip, size_t captured);

/* Sets `is_malformed` of a packet whose frame had `wire_bytes` from the IP header on. */
static inline void captured_check_header(struct captured_packet *packet, size_t captured,
                                         size_t wire_bytes) {
    packet->is_malformed =
        packet->bytes > wire_bytes ||
        (packet->ip_header <= captured && wire_checksum(packet->ip, packet->ip_header) != 0);
}

/* Counts the datagrams in a packet that is cut into payloads of `segment` bytes. */
void captured_count_batch(struct captured_packet *packet, size_t segment);

/* Gives the UDP payload, if it is well formed. The UDP header has its true length. */
static inline bool captured_read_udp(const struct captured_packet *packet,
                                     struct datagram *datagram) {
    if (!packet->udp || packet->captured < UDP_HEADER_SIZE)
        return false;
    const size_t size = packet->segment > 0 ? packet->size : wire_get16(packet->udp + 4);
    *datagram =
        (struct datagram){packet->time_s, packet->udp + UDP_HEADER_SIZE, size - UDP_HEADER_SIZE,
                          MIN(packet->captured, size) - UDP_HEADER_SIZE};
    return size >= UDP_HEADER_SIZE && size <= packet->size;
}

/* Returns the size of the datagrams if the contents show a batch of several, and else 0. */
size_t captured_find_segment(const struct captured_packet *packet);

/* True if a well-formed datagram has a UDP checksum that is for us to check. */
static inline bool captured_has_checksum(const struct captured_packet *packet) {
    return !packet->skips_checksum && packet->segment == 0 && wire_get16(packet->udp + 6) != 0;
}

/* True if a datagram is all there, has such a checksum, and that is wrong. */
bool captured_has_bad_checksum(const struct captured_packet *packet);

/* True if the kernel would discard it for its lengths or checksums, so that no program gets it. */
static inline bool captured_is_corrupted(const struct captured_packet *packet) {
    struct datagram datagram;
    if (packet->is_malformed || !packet->udp ||
        packet->captured < MIN(packet->size, UDP_HEADER_SIZE))
        return packet->is_malformed;
    return !captured_read_udp(packet, &datagram) ||
           (captured_has_checksum(packet) && captured_has_bad_checksum(packet));
}
