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

/* For rtp_numbers_ticks(). */
int64_t rtp_numbers_unwrap(const struct sender_session *session, int32_t ticks, double passed_s);

/* Returns by how much the timestamp has advanced since the session's highest number. */
static inline int64_t rtp_numbers_ticks(const struct sender_session *session,
                                        const struct rtp_stamp *stamp) {
    const int32_t ticks = (int32_t)(stamp->timestamp - session->timestamp);
    const double passed_s = stamp->time_s - session->timestamp_s;
    return passed_s < 1 ? ticks : rtp_numbers_unwrap(session, ticks, passed_s);
}

/* Notes the timestamp of a datagram that has raised the highest number of its session. */
static inline void rtp_numbers_advance(struct sender_session *session,
                                       const struct rtp_stamp *stamp) {
    session->ticks += session->datagrams > 1 ? rtp_numbers_ticks(session, stamp) : 0;
    session->timestamp_s = stamp->time_s;
    session->timestamp = stamp->timestamp;
}
