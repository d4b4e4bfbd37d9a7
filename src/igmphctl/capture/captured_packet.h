/* What a capture hands to those who count. */
#pragma once

#include "igmphctl/payload/datagram.h"
#include "lib/base/wire.h"

#define UDP_HEADER_SIZE 8U
#define TAPPED_INDEX_BASE 4096U

enum way {
    WAY_IN,
    WAY_TO_OTHER_MAC, /* in, but only because the link is promiscuous or virtual */
    WAY_OUT,
};

/* What a capture of every link knows of the frame around a packet. */
struct tapped_frame {
    int link;
    enum way way;
    uint16_t vlan;
    bool has_service_tag; /* the VLAN is one of IEEE 802.1ad */
    bool skips_checksum;  /* the card has checked UDP's, or this host has yet to fill it in */
    uint8_t mac[6];       /* that it is sent to */
};

/* One IP packet. It may be a batch of UDP datagrams (GSO and GRO), or a fragment of one. */
struct tapped {
    double time_s; /* of its arrival, in calendar seconds */
    uint32_t source, group;
    uint32_t packets;
    size_t bytes;  /* of them all, from the IP header on */
    uint16_t port; /* of UDP; 0 for other protocols, and for fragments after the first */
    bool is_fragment;
    const struct tapped_frame *frame; /* or NULL */
    const uint8_t *ip;                /* its header; NULL if it was put together from fragments */
    const uint8_t *igmp;              /* only for IGMP: the whole IP packet, of `bytes` */
    const uint8_t *udp;               /* only for UDP: what follows the IP header */
    size_t size, captured;            /* of that */
    size_t ip_header;
    size_t segment;      /* the payload of each datagram in a batch, or 0 */
    bool may_be_batch;   /* the capture cannot tell */
    uint16_t id, offset; /* of a fragment; the offset is in bytes */
    bool is_last_fragment;
    uint16_t tag; /* tells links apart: a VLAN, or an index plus TAPPED_INDEX_BASE */
};

/* A tag as users see it. */
struct link_tag {
    const char *key; /* "vlan" or "ifindex"; NULL for the tag 0 */
    unsigned number;
};

/* Explains a tag. */
static inline struct link_tag tapped_explain_tag(uint16_t tag) {
    if (tag >= TAPPED_INDEX_BASE)
        return (struct link_tag){"ifindex", tag - TAPPED_INDEX_BASE};
    return (struct link_tag){tag > 0 ? "vlan" : NULL, tag};
}

/* Reads an IP packet into a zeroed `tapped`. Returns false unless it is IPv4, to a group. */
bool tapped_read(struct tapped *tapped, const uint8_t *ip, size_t captured);

/* Counts the datagrams in a packet that is cut into payloads of `segment` bytes. */
void tapped_count_batch(struct tapped *tapped, size_t segment);

/* Gives the UDP payload, if it is well formed. The UDP header has its true length. */
static inline bool tapped_read_udp(const struct tapped *tapped, struct datagram *datagram) {
    if (!tapped->udp || tapped->captured < UDP_HEADER_SIZE)
        return false;
    const size_t size = tapped->segment > 0 ? tapped->size : wire_get16(tapped->udp + 4);
    *datagram =
        (struct datagram){tapped->time_s, tapped->udp + UDP_HEADER_SIZE, size - UDP_HEADER_SIZE,
                          MIN(tapped->captured, size) - UDP_HEADER_SIZE};
    return size >= UDP_HEADER_SIZE && size <= tapped->size;
}

/* Returns the size of the datagrams if the contents show a batch of several, and else 0. */
size_t tapped_find_segment(const struct tapped *tapped);

/* True if a datagram is all there, has a UDP checksum, and that is wrong. */
bool tapped_has_bad_checksum(const struct tapped *tapped);
