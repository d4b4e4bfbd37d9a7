/* Says what a 16-bit number of RTP means: a gap, a late datagram, a repeat or a restart. */
#pragma once

#include "igmphctl/payload/sender_sessions.h"

struct rtp_stamp {
    uint16_t number;
    uint32_t timestamp;
    double time_s;
};

/* A session_placer for a struct rtp_stamp. */
bool rtp_numbers_place(const struct sender_session *session, const void *stamp, uint64_t *number);

/* Notes the timestamp of a datagram that has raised the highest number of its session. */
static inline void rtp_numbers_advance(struct sender_session *session,
                                       const struct rtp_stamp *stamp) {
    session->ticks += session->datagrams > 1 ? (int32_t)(stamp->timestamp - session->timestamp) : 0;
    session->timestamp = stamp->timestamp;
}
