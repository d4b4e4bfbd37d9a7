/*
 * Captures the multicast that arrives on one link, or that passes any link.
 *
 * This is not libpcap because the kernel can pass a batch of datagrams up as one packet (GSO and
 * GRO), and only a socket option that libpcap cannot set says how many there are.
 */
#pragma once

#include "igmphctl/capture/captured_packet.h"
#include "lib/groups/group_set.h"

enum ring_mode {
    RING_MEASURE,  /* takes headers, opens the card's filter, and sees the IGMP that we send */
    RING_VLANS,    /* as RING_MEASURE, but for all VLANs, which `tag` tells apart */
    RING_SCAN,     /* as RING_MEASURE, but takes whole packets */
    RING_PAYLOADS, /* takes whole packets, and waits for a link that is down */
};

struct packet_ring {
    int fd;
    enum ring_mode mode;
    uint8_t *memory;
    size_t blocks, next_block;
    bool knows_batches; /* the kernel gives the size of a batch's datagrams */
    bool has_met_ufo;   /* UDP fragmentation offload, which rules that out */
    uint32_t mtu;
    unsigned index; /* 0 for every link */
    uint64_t drops;
    double drops_s; /* when drops were last noticed: always before a later packet is handed over */
};

/* It may change the packet. */
typedef void packet_handler(void *context, struct captured_packet *packet);

/* A packet can be read this long after its time stamp at the latest. */
#define RING_DELAY_S 0.06

/* Returns a buffer size for a program that has `open` rings already. Later ones get less memory. */
static inline int ring_buffer_bytes(size_t open) {
    return open < 8 ? 32 << 20 : 4 << 20;
}

/* Makes a ring with a buffer of this size. This and closing it each wait some 20 ms for the kernel.
 */
int ring_prepare(struct packet_ring *ring, size_t buffer_bytes);

/* Starts to capture into a prepared ring, at once. A link that is down may give -ENETDOWN. */
int ring_start(struct packet_ring *ring, const char *interface, enum ring_mode mode);

/* Does both. */
int ring_open(struct packet_ring *ring, const char *interface, size_t buffer_bytes,
              enum ring_mode mode);

/*
 * Starts on every link, in both directions and whatever a frame's VLAN or MAC address. It takes the
 * groups' arriving packets whole, and the headers of the rest; or of no other group without
 * `others`.
 */
int ring_open_everywhere(struct packet_ring *ring, const struct group_set *groups, bool others,
                         size_t buffer_bytes);

/*
 * Hands over what is waiting, at most one buffer's worth. Returns that as a share of the buffer.
 * The ring may have another descriptor afterwards.
 */
double ring_read(struct packet_ring *ring, packet_handler *handler, void *context);

/* Returns how many packets were not seen because the buffer was full. */
uint64_t ring_drops(struct packet_ring *ring);

/* True if the link has gone down since the last call. */
bool ring_has_failed(const struct packet_ring *ring);

/* Stops capturing. */
void ring_close(struct packet_ring *ring);
