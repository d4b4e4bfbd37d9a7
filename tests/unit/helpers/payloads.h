/* Makes RTP and MPEG-TS, independently of the code under test. */
#pragma once

#include "igmphctl/payload/payload_check.h"
#include "lib/base/wire.h"
#include "lib/igmp/random.h"
#include "test.h"

#include <math.h>

#define AUTO_PAYLOAD CLEANUP(payload_clear)
#define START_S 1000.0

enum {
    PACKET = 188,
    RTP_HEADER = 12,
    PAYLOAD_ONLY = 0x10,
    ADAPTATION_ONLY = 0x20,
    BOTH_FIELDS = 0x30,
    TYPE_DATA = 0x06,
};

static inline void write_rtp(uint8_t *out, uint8_t type, uint64_t number, uint64_t timestamp,
                             uint32_t ssrc) {
    out[0] = 0x80;
    out[1] = type;
    wire_put16(out + 2, number);
    wire_put32(out + 4, (uint32_t)timestamp);
    wire_put32(out + 8, ssrc);
}

/* `mark` makes its bytes differ from those of other packets. */
static inline uint8_t *write_ts(uint8_t *out, unsigned pid, unsigned counter, unsigned fields,
                                uint32_t mark) {
    memset(out, 0, PACKET);
    out[0] = 0x47;
    wire_put16(out + 1, pid);
    out[3] = (uint8_t)(fields | counter % 16);
    out[4] = fields == ADAPTATION_ONLY ? 183 : fields == BOTH_FIELDS ? 7 : 0;
    wire_put32(out + 12 + mark % 172, mark | 1U << 31);
    return out;
}

/* A section of the service 1. Its counter is flagged to say nothing, so that a loss counts once. */
static inline void write_table(uint8_t *out, unsigned pid, uint8_t table, const uint8_t *body,
                               size_t size) {
    const uint8_t head[] = {0x47,
                            (uint8_t)(0x40 | pid >> 8),
                            (uint8_t)pid,
                            BOTH_FIELDS,
                            1,
                            0x80,
                            0,
                            table,
                            0xb0,
                            (uint8_t)(size + 9),
                            0,
                            1,
                            0xc1,
                            0,
                            0};
    uint8_t *end = mempcpy(mempcpy(memset(out, 0xff, PACKET), head, sizeof(head)), body, size);
    uint32_t crc = UINT32_MAX;
    for (const uint8_t *byte = out + 7; byte < end; byte++)
        for (int bit = 7; bit >= 0; bit--)
            crc = (crc & INT32_MAX) << 1 ^ ((crc >> 31 ^ *byte >> bit) & 1 ? 0x04c11db7 : 0);
    wire_put32(end, crc);
}

/* Two packets: a PAT, and on PID 32 a PMT that gives the PIDs 256 and 257 these stream types. */
static inline void write_tables(uint8_t *out, uint8_t first_type, uint8_t second_type) {
    const uint8_t pat[] = {0, 1, 0xe0, 32};
    const uint8_t pmt[] = {0xe1, 0, 0xf0,        0,    first_type, 0xe1, 0,
                           0xf0, 0, second_type, 0xe1, 1,          0xf0, 0};
    write_table(out, 0, 0, pat, sizeof(pat));
    write_table(out + PACKET, 32, 2, pmt, sizeof(pmt));
}

static inline void deliver(struct payload_check *payload, double time_s, const uint8_t *bytes,
                           size_t size) {
    payload_count(payload, &(struct datagram){time_s, bytes, size, size});
}

static inline struct stream_stats final_stats(struct payload_check *payload) {
    payload_settle(payload, INFINITY);
    return payload_stats(payload);
}

static inline bool chance(uint64_t *random, unsigned in_1000) {
    return random_below(random, 1000) < in_1000;
}
