/* RTP (RFC 3550), with or without an MPEG transport stream in it (RFC 2250). */
#include "igmphctl/payload/payload_kind.h"
#include "igmphctl/payload/rtp_numbers.h"
#include "lib/base/wire.h"

enum {
    HEADER_SIZE = 12,
    HAS_PADDING = 0x20,
    HAS_EXTENSION = 0x10,
    VIDEO_CLOCK = 90000,
    CONSECUTIVE_MIN = 4,
};

/* The static payload types of RFC 3551 section 6. */
static const uint32_t clock_rates[128] = {
    [0] = 8000,   [3] = 8000,   [4] = 8000,   [5] = 8000,   [6] = 16000,  [7] = 8000,
    [8] = 8000,   [9] = 8000,   [10] = 44100, [11] = 44100, [12] = 8000,  [13] = 8000,
    [14] = 90000, [15] = 8000,  [16] = 11025, [17] = 22050, [18] = 8000,  [25] = 90000,
    [26] = 90000, [28] = 90000, [31] = 90000, [32] = 90000, [33] = 90000, [34] = 90000};

/* Types 64 to 95 would be RTCP on the same port (RFC 5761 section 4). */
static bool has_header(const struct datagram *datagram) {
    const uint8_t *bytes = datagram->payload;
    return datagram->captured >= HEADER_SIZE && bytes[0] >> 6 == 2 && (bytes[1] & 0xe0) != 0xc0;
}

static uint32_t clock_rate_of(const struct datagram *datagram) {
    const unsigned type = datagram->payload[1] & 0x7f;
    return datagram->clock.rate > 0 && datagram->clock.type == type ? datagram->clock.rate
                                                                    : clock_rates[type];
}

/* Returns what follows the CSRCs and the extension, without padding; or nothing. */
static inline struct datagram payload_of(const struct datagram *datagram) {
    const uint8_t *bytes = datagram->payload;
    size_t start = HEADER_SIZE + 4U * (bytes[0] & 0xf);
    if (bytes[0] & HAS_EXTENSION)
        start += start + 4 <= datagram->captured ? 4 + 4U * wire_get16(bytes + start + 2) : 4;
    const size_t padding = bytes[0] & HAS_PADDING && datagram->captured == datagram->size
                               ? bytes[datagram->size - 1]
                               : 0;
    if (start + padding > datagram->captured)
        return (struct datagram){0};
    return (struct datagram){.payload = bytes + start,
                             .size = datagram->size - start - padding,
                             .captured = datagram->captured - start - padding};
}

/* A sender that has never had MPEG-TS may be a repair stream beside the one that has. */
static enum payload_match check_payload(struct sender_session *session, struct ts_content **content,
                                        const struct datagram *datagram, uint64_t number,
                                        enum arrival arrival) {
    const struct datagram inner = payload_of(datagram);
    const struct ts_datagram input = {
        inner.payload,           inner.size,
        inner.captured,          datagram,
        &session->sequence,      number,
        arrival != ARRIVAL_NEXT, arrival == ARRIVAL_AHEAD && datagram->follows_drops};
    if (arrival != ARRIVAL_REPEAT && ts_check_read(&session->ts, content, &input))
        return MATCH_TS;
    if (!session->ts.is_evident)
        return MATCH_KIND;
    if (arrival != ARRIVAL_REPEAT)
        ts_check_note_other(*content, &input);
    return MATCH_TS;
}

/* A quarter of all first bytes look like RTP, so it takes a steady SSRC and numbers that count. */
static bool is_evident(const struct sender_session *session) {
    return (session->consecutive >= CONSECUTIVE_MIN &&
            session->consecutive * 4 >= session->datagrams) ||
           (session->ts.is_evident && session->sequence.highest > session->sequence.lowest);
}

static enum payload_match count(void *sessions, const struct datagram *datagram,
                                struct ts_content **content) {
    if (!has_header(datagram))
        return MATCH_NONE;
    const uint8_t *bytes = datagram->payload;
    const struct rtp_stamp stamp = {wire_get16(bytes + 2), wire_get32(bytes + 4), datagram->time_s};
    struct numbering numbering = {wire_get32(bytes + 8),
                                  NUMBERS_OF_RTP,
                                  SEQUENCE_BASE + stamp.number,
                                  1,
                                  stamp.timestamp,
                                  bytes,
                                  datagram->captured == datagram->size ? datagram->size : 0};
    enum arrival arrival;
    struct sender_session *session =
        sessions_count(sessions, &numbering, rtp_numbers_place, &stamp, datagram, &arrival);
    if (!session)
        return MATCH_KIND;
    if (arrival == ARRIVAL_NEXT || arrival == ARRIVAL_AHEAD)
        rtp_numbers_advance(session, &stamp);
    const enum payload_match match =
        check_payload(session, content, datagram, numbering.number, arrival);
    const uint32_t clock_rate = session->ts.is_evident ? VIDEO_CLOCK : clock_rate_of(datagram);
    if (clock_rate != 0)
        jitter_count(&session->jitter, clock_rate, stamp.timestamp, datagram->time_s);
    session->is_trusted = session->is_trusted || is_evident(session);
    return match;
}

static bool report(const void *sessions, struct stream_stats *stats) {
    const bool is_known = sessions_report(sessions, stats);
    stats->kind = stats->kind ? stats->kind : "rtp";
    return is_known;
}

/* Looks for a header that has the same SSRC and type, and a number shortly after. */
static size_t find_second(const struct datagram *batch) {
    const struct datagram inner = payload_of(batch);
    if (ts_check_stride(inner.payload, inner.size, inner.captured) > 0)
        return 0;
    const uint8_t *first = batch->payload;
    const uint8_t *last = first + batch->captured - HEADER_SIZE;
    for (const uint8_t *at = first + HEADER_SIZE;
         at <= last && (at = memchr(at, first[0], (size_t)(last - at) + 1)); at++) {
        const uint16_t step = (uint16_t)(wire_get16(at + 2) - wire_get16(first + 2));
        if (step >= 1 && step <= 16 && ((at[1] ^ first[1]) & 0x7f) == 0 &&
            memcmp(at + 8, first + 8, 4) == 0)
            return (size_t)(at - first);
    }
    return 0;
}

const struct payload_kind kind_rtp = {.state_size = sizeof(struct sender_sessions),
                                      .may_begin = has_header,
                                      .count = count,
                                      .report = report,
                                      .settle = sessions_settle,
                                      .find_second = find_second,
                                      .clear = sessions_clear};
