/* Makes the datagrams of market-data feeds, independently of the code under test. */
#pragma once

#include "payloads.h"

#define SENT_FROM_NS UINT64_C(1790000000000000000)

enum feed_kind {
    MOLD,
    IEX,
    CBOE,
    XDP,
    MDP3,
    FEED_KINDS
};

static const char *const feed_kinds[] = {"moldudp64", "iex-tp", "cboe-pitch", "xdp", "mdp3"};

struct feed_datagram {
    enum feed_kind kind;
    uint64_t number;
    unsigned count; /* of messages; 0 for a heartbeat */
    double sent_s;
    uint8_t session; /* or unit */
    uint8_t filler;  /* of its messages */
};

static inline void put_le(uint8_t *out, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        out[i] = (uint8_t)(value >> 8 * i);
}

/* Each message has a size and bytes that follow from its number. */
static inline size_t write_messages(uint8_t *out, size_t at, struct feed_datagram feed) {
    for (uint64_t number = feed.number; number < feed.number + feed.count; number++) {
        const size_t size = 12 + number % 7;
        memset(out + at, feed.filler, size);
        put_le(out + at + 4, number, 8);
        if (feed.kind == MOLD)
            wire_put16(out + at, size - 2);
        else
            put_le(out + at, feed.kind == IEX ? size - 2 : size, feed.kind == CBOE ? 1 : 2);
        at += size;
    }
    return at;
}

/* Returns its size. */
static inline size_t write_feed(uint8_t *out, struct feed_datagram feed) {
    static const size_t headers[] = {20, 40, 8, 16, 12};
    const uint64_t sent_ns = (uint64_t)((int64_t)SENT_FROM_NS + (int64_t)(feed.sent_s * 1e9));
    const size_t size = write_messages(out, headers[feed.kind], feed);
    memset(out, 0, headers[feed.kind]);
    if (feed.kind == MOLD) {
        snprintf((char *)out, 11, "SESSION%03u", feed.session);
        wire_put32(out + 10, (uint32_t)(feed.number >> 32));
        wire_put32(out + 14, (uint32_t)feed.number);
        wire_put16(out + 18, feed.count);
    } else if (feed.kind == IEX) {
        put_le(out, 0x180040001, 8);
        put_le(out + 8, feed.session, 4);
        put_le(out + 12, (size - 40) | feed.count << 16, 4);
        put_le(out + 24, feed.number, 8);
        put_le(out + 32, sent_ns, 8);
    } else if (feed.kind == CBOE) {
        put_le(out, size | feed.count << 16 | (size_t)feed.session << 24 | feed.number << 32, 8);
    } else if (feed.kind == XDP) {
        const size_t flag = feed.count == 0 ? 1 : feed.number == 1 ? 12 : 11;
        put_le(out, size | flag << 16 | (size_t)feed.count << 24 | feed.number << 32, 8);
        put_le(out + 8, sent_ns / 1000000000 | sent_ns % 1000000000 << 32, 8);
    } else {
        put_le(out, feed.number, 4);
        put_le(out + 4, sent_ns, 8);
    }
    return size;
}

/* Returns how many numbers a datagram takes. */
static inline unsigned numbers_of(struct feed_datagram feed) {
    return feed.kind == MDP3 ? 1 : feed.count;
}
