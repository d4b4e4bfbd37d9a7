/* The header of a market-data feed. Each format has a file of its own, and a row in feed.c. */
#pragma once

#include "lib/base/util.h"

#include <endian.h>

/* A UDP payload, of which a capture may have only the start. */
struct feed_packet {
    const uint8_t *bytes;
    size_t size, captured;
};

struct feed_header {
    uint32_t id;          /* of its session or unit, each of which has its own numbers */
    uint64_t number;      /* its first; 0 if it has none */
    uint32_t count;       /* of its numbers; 0 for a heartbeat, whose `number` is the next */
    uint64_t sent_ns;     /* or 0 */
    const uint8_t *first; /* its first message, or NULL if that is not all there */
    size_t first_size;
};

struct feed_format {
    const char *kind;
    bool numbers_messages; /* and not datagrams */
    size_t header_size;
    /* Fills in a zeroed header, whose bytes are there. Returns false if it is not of the format. */
    bool (*read)(const struct feed_packet *packet, struct feed_header *header);
};

extern const struct feed_format feed_moldudp64, feed_iex_tp, feed_xdp, feed_cboe_pitch, feed_mdp3;

/* How messages follow a header. Each begins with its length. */
struct message_framing {
    uint8_t start;       /* of the first */
    uint8_t length_size; /* 1 or 2 bytes */
    bool is_big_endian;
    bool excludes_length; /* the length does not count its own bytes */
};

#define FEED_ANY_COUNT UINT32_MAX

/* Reads a little-endian field of up to eight bytes. */
static inline uint64_t feed_get_le(const uint8_t *bytes, size_t size) {
    uint64_t value = 0;
    memcpy(&value, bytes, size);
    return le64toh(value);
}

/* True if so many messages fill the packet, as far as it was captured. It notes the first. */
bool feed_read_messages(const struct feed_packet *packet, struct message_framing framing,
                        uint32_t count, struct feed_header *header);
