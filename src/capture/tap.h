/*
 * Captures the headers of the multicast that arrives on one link.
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
    uint64_t drops;
};

typedef void tap_handler(void *context, const struct tapped *tapped);

enum tap_mode {
    TAP_WATCH,   /* changes nothing */
    TAP_MEASURE, /* opens the card's filter, and also sees the IGMP that this host sends */
};

/* A packet can be read this long after its time stamp at the latest. */
#define TAP_STRAGGLERS_S 0.06

/* Returns a buffer size for a program that has `open` taps already. Later ones get less memory. */
static inline int tap_buffer_bytes(size_t open) {
    return open < 8 ? 32 << 20 : 4 << 20;
}

/* Starts to capture into a buffer of this size. A link that is down gives -ENETDOWN. */
int tap_open(struct tap *tap, const char *interface, size_t buffer_bytes, enum tap_mode mode);

/* Hands over what is waiting, at most one buffer's worth. */
void tap_read(struct tap *tap, tap_handler *handler, void *context);

/* Returns how many packets were not seen because the buffer was full. */
uint64_t tap_drops(struct tap *tap);

/* True if the link has gone down since the last call. */
bool tap_has_failed(const struct tap *tap);

/* Stops capturing. */
void tap_close(struct tap *tap);

/* Counts the UDP datagrams in an IP packet that is cut into payloads of `segment` bytes. */
void tap_count_batch(struct tapped *tapped, size_t ip_header, size_t segment);
