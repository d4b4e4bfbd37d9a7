/* What a capture hands to those who count. */
#pragma once

#include "base/util.h"

#define UDP_HEADER_SIZE 8U
#define TAPPED_INDEX_BASE 4096U

/* One IP packet. It may be a batch of UDP datagrams (GSO and GRO), or a fragment of one. */
struct tapped {
    double time_s; /* of its arrival, in calendar seconds */
    uint32_t source, group;
    uint32_t packets;
    size_t bytes;  /* of them all, from the IP header on */
    uint16_t port; /* of UDP; 0 for other protocols, and for fragments after the first */
    bool is_fragment;
    const uint8_t *igmp;   /* only for IGMP: the whole IP packet, of `bytes` */
    const uint8_t *udp;    /* only for UDP: what follows the IP header */
    size_t size, captured; /* of that */
    size_t ip_header;
    size_t segment;      /* the payload of each datagram in a batch, or 0 */
    bool may_be_batch;   /* the capture cannot tell */
    uint16_t id, offset; /* of a fragment; the offset is in bytes */
    bool is_last_fragment;
    uint16_t tag; /* tells a file's links apart: a VLAN, or an index plus TAPPED_INDEX_BASE */
};

/* Reads an IP packet into a zeroed `tapped`. Returns false unless it is IPv4, to a group. */
bool tapped_read(struct tapped *tapped, const uint8_t *ip, size_t captured);

/* Counts the datagrams in a packet that is cut into payloads of `segment` bytes. */
void tapped_count_batch(struct tapped *tapped, size_t segment);
