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
