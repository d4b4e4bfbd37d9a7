/*
 * Captures the multicast that arrives on one link.
 *
 * This is not libpcap because the kernel can pass a batch of datagrams up as one packet (GSO and
 * GRO), and only a socket option that libpcap cannot set says how many there are.
 */
#pragma once

#include "streams/tapped.h"

struct tap {
    int fd;
    uint8_t *ring;
    size_t blocks, next_block;
    bool knows_batches; /* the kernel gives the size of a batch's datagrams */
    uint32_t mtu;
    unsigned index;
    uint64_t drops;
    double blind_s; /* when drops were last noticed: always before a later packet is handed over */
};

/* It may change the packet. */
typedef void tap_handler(void *context, struct tapped *tapped);

enum tap_mode {
    TAP_HEADERS,
    TAP_MEASURE,  /* also opens the card's filter, and sees the IGMP that this host sends */
    TAP_PAYLOADS, /* takes whole packets, and waits for a link that is down */
};

/* A packet can be read this long after its time stamp at the latest. */
#define TAP_STRAGGLERS_S 0.06

/* Returns a buffer size for a program that has `open` taps already. Later ones get less memory. */
static inline int tap_buffer_bytes(size_t open) {
    return open < 8 ? 32 << 20 : 4 << 20;
}

/* Starts to capture into a buffer of this size. A link that is down may give -ENETDOWN. */
int tap_open(struct tap *tap, const char *interface, size_t buffer_bytes, enum tap_mode mode);

/* Hands over what is waiting, at most one buffer's worth. Returns that as a share of the buffer. */
double tap_read(struct tap *tap, tap_handler *handler, void *context);

/* Returns how many packets were not seen because the buffer was full. */
uint64_t tap_drops(struct tap *tap);

/* True if the link has gone down since the last call. */
bool tap_has_failed(const struct tap *tap);

/* True if the link has been deleted, even if another has its name and index now. */
bool tap_is_orphaned(const struct tap *tap);

/* Stops capturing. */
void tap_close(struct tap *tap);
