/* A stream's datagrams, counted apart for each sender and for each link that they are seen on. */
#pragma once

#include "igmphctl/capture/captured_packet.h"
#include "igmphctl/payload/stream_record.h"

#define FLOWS_APART 64U /* in one stream; the senders of further flows are not told apart */
#define FLOWS_MAX 1024U
#define FLOW_MARKS 4U

/* What the kernel's routing does with a sender's datagrams. */
enum route_verdict {
    ROUTE_NOT_ASKED, /* no source is known */
    ROUTE_NO_MEMBER, /* of the group, or for this source */
    ROUTE_ACCEPTED,
    ROUTE_REVERSE_PATH, /* from here on, the source itself is refused */
    ROUTE_OWN_ADDRESS,
    ROUTE_MARTIAN,
    ROUTE_REFUSED, /* for an unknown reason */
};

/* The count at one point. A batch is one packet, and so are all the fragments of a datagram. */
struct flow_count {
    uint64_t packets, datagrams, bad_checksums, bytes;
    struct stream_record record; /* it is watched from its first packet on */
    uint64_t marks[FLOW_MARKS];  /* of its first packets; the same at every point */
    bool is_unsure;              /* the faults of its report have not lasted for long enough */
    bool is_borrowed;            /* from the flow that has these packets under other addresses */
};

struct flow {
    int link;
    enum direction direction;
    uint16_t vlan;
    uint32_t source;
    uint16_t source_port, port; /* 0 if it is not UDP */
    uint32_t group;             /* or a unicast address */

    struct flow_count captured; /* on the link */
    struct flow_count passed;   /* after the firewall */
    uint64_t incomplete;        /* datagrams that lack a fragment, and are in neither count */
    uint64_t malformed;         /* datagrams whose header the kernel refuses; in neither count */
    uint8_t ttl;                /* the lowest */
    uint8_t mac[6];
    bool has_service_tag, is_fragmented, has_batches;

    const struct flow
        *rewritten; /* what a rule has made of it by the time that it passed, or NULL */
    bool is_local;  /* this host sends it, so it says nothing of the network */
    enum route_verdict route;
    bool has_egress; /* this host means to pass it on */
    bool is_wanted;  /* it arrives on the stream's own link, from a sender that somebody asks for */
};

/* Zeroed, it is empty. */
struct flows {
    struct flow *all;
    size_t count, capacity;
    bool are_merged, has_uncounted;
};

#define FOR_EACH_FLOW(each, flows) FOR_EACH (each, (flows)->all, (flows)->count)

/* Returns an empty flow for a packet. */
struct flow flow_of_packet(const struct captured_packet *packet);

/* Returns the flow of a packet, which it adds if need be, or NULL. `is_short` saves memory. */
struct flow *flows_find(struct flows *flows, const struct captured_packet *packet, bool is_short);

/* Counts a whole packet on its link. The capture may have missed some up to `drops_s`. */
void flow_count_captured(struct flow *flow, const struct captured_packet *packet, double drops_s);

/* Counts one after the firewall. */
void flow_count_passed(struct flow *flow, const struct captured_packet *packet);

/* True if both flows are of one socket at the sender. */
static inline bool flow_has_same_sender(const struct flow *a, const struct flow *b) {
    return a->source == b->source && a->source_port == b->source_port && a->port == b->port;
}

/* Returns the record of a flow from the first point that has seen it. */
static inline const struct stream_record *flow_record(const struct flow *flow) {
    return flow->captured.packets > 0 ? &flow->captured.record : &flow->passed.record;
}

/* True if it carries MPEG-TS. */
bool flow_is_ts(const struct flow *flow);

/* True if it carries MPEG-TS or RTP, which a player cannot take mixed with another stream. */
bool flow_is_media(const struct flow *flow);

/* True if a rule of this host sends its datagrams to another address or port. */
static inline bool flow_is_redirected(const struct flow *flow) {
    return flow->rewritten && flow->passed.packets == 0;
}

/* Counts what is still missing as lost, and judges what MPEG-TS carries. */
void flows_finish(struct flows *flows);

/* Frees the contents. */
void flows_clear(struct flows *flows);
