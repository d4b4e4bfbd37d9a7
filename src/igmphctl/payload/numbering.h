/* What a datagram says of its place among those of its sender. RTP, probes and feeds have that. */
#pragma once

#include "lib/base/util.h"

enum number_unit {
    NUMBERS_OF_DATAGRAMS,
    NUMBERS_OF_RTP, /* of datagrams too; how often they have wrapped is known only in a session */
    NUMBERS_OF_MESSAGES,
};

struct numbering {
    uint32_t id; /* of the series: an SSRC, or the session or unit of a feed */
    enum number_unit unit;
    uint64_t number;        /* its first, from SEQUENCE_BASE on and without wraps */
    uint32_t count;         /* of its numbers; a heartbeat has none, and tells the next */
    uint64_t timestamp;     /* that of RTP, or when a feed sent it in nanoseconds, or 0 */
    const uint8_t *content; /* what a copy with the same first number must have too */
    size_t content_size;    /* 0 if that was not captured */
    double session_s;       /* when its sender's session began, which tells sessions apart */
};

/* Hears of each numbered datagram of a stream. */
struct numbering_listener {
    void (*hear)(const void *context, const struct numbering *numbering, double time_s);
    const void *context;
};
