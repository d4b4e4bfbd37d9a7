/* Feeds of market data, which number their messages or their datagrams. */
#include "igmphctl/payload/feeds/feed_format.h"
#include "igmphctl/payload/payload_kind.h"
#include "igmphctl/payload/sender_sessions.h"

/* Datagrams that take up the numbers just where the one before left off. Chance may explain one. */
#define CONSECUTIVE_MIN 2U
#define JUMP_MAX UINT32_MAX /* a longer one is no loss */

/* XDP says more of itself than the header of Cboe, which begins in the same way. */
static const struct feed_format *const formats[] = {&feed_moldudp64, &feed_iex_tp, &feed_xdp,
                                                    &feed_cboe_pitch, &feed_mdp3};

struct feed_check {
    struct sender_sessions sessions; /* first, for sessions_settle() and sessions_clear() */
    const struct feed_format *format;
    uint64_t consecutive;
};

struct feed_arrival {
    struct numbering numbering;
    double time_s;
};

static bool read_header(const struct feed_format *format, const struct datagram *datagram,
                        struct feed_header *header) {
    *header = (struct feed_header){0};
    return datagram->captured >= format->header_size &&
           format->read(
               &(struct feed_packet){datagram->payload, datagram->size, datagram->captured},
               header);
}

static const struct feed_format *find_format(const struct datagram *datagram) {
    struct feed_header unused;
    for (size_t i = 0; i < ARRAY_LENGTH(formats); i++)
        if (read_header(formats[i], datagram, &unused))
            return formats[i];
    return NULL;
}

static bool has_header(const struct datagram *datagram) {
    return find_format(datagram);
}

/* A heartbeat that tells the last number, and not the next, does not go back. */
static bool goes_back(const struct sender_session *session, const struct numbering *numbering) {
    return numbering->number + (numbering->count == 0) <= session->sequence.highest;
}

/* Without a time of sending, a number that comes again may be a repeat or a restart. */
static bool place(const struct sender_session *session, const void *context, uint64_t *number) {
    const struct feed_arrival *arrival = context;
    const struct numbering *numbering = &arrival->numbering;
    const struct sequence *sequence = &session->sequence;
    *number = numbering->number;
    if (!goes_back(session, numbering))
        return *number <= sequence->highest + JUMP_MAX;
    if (numbering->timestamp < session->sent_ns || sequence_holes(sequence, *number, *number) > 0)
        return true;
    const bool starts_over = *number == SEQUENCE_BASE + 1 && *number >= sequence->lowest &&
                             *number + numbering->count <= sequence->highest;
    return !starts_over && sequence->highest - *number < SEQUENCE_WINDOW &&
           arrival->time_s < session->last_s + session_reorder_timeout_s(session);
}

/*
 * An early number that was sent later is a restart for certain, however soon it follows, as in a
 * loop of snapshots. Returns false for a datagram from before the restart that comes after it.
 */
static bool follow_restarts(struct sender_sessions *sessions, const struct feed_arrival *arrival) {
    const struct numbering *numbering = &arrival->numbering;
    for (size_t i = sessions->count; numbering->timestamp > 0 && i-- > 0;) {
        const struct sender_session *session = &sessions->all[i];
        if (session->id != numbering->id)
            continue;
        if (!goes_back(session, numbering))
            return numbering->timestamp >= session->first_sent_ns ||
                   arrival->time_s > session->first_s + session_reorder_timeout_s(session);
        const bool is_nearer_start =
            2 * numbering->number <= SEQUENCE_BASE + 1 + session->sequence.highest;
        if (numbering->timestamp > session->sent_ns && numbering->count > 0 && is_nearer_start &&
            sequence_holes(&session->sequence, numbering->number, numbering->number) == 0)
            sessions_end(sessions, i);
    }
    return true;
}

static enum payload_match count(void *state, const struct datagram *datagram,
                                UNUSED struct ts_content **content) {
    struct feed_check *feed = state;
    struct feed_header header;
    feed->format = feed->format ? feed->format : find_format(datagram);
    if (!read_header(feed->format, datagram, &header))
        return MATCH_NONE;
    struct feed_arrival arrival = {
        {header.id, feed->format->numbers_messages ? NUMBERS_OF_MESSAGES : NUMBERS_OF_DATAGRAMS,
         SEQUENCE_BASE + header.number, header.count, header.sent_ns, header.first,
         header.first_size},
        datagram->time_s};
    if (header.number == 0)
        return MATCH_KIND;
    if (!follow_restarts(&feed->sessions, &arrival)) {
        feed->sessions.ended.reordered += header.count > 0;
        return MATCH_KIND;
    }
    enum arrival how;
    struct sender_session *session =
        sessions_count(&feed->sessions, &arrival.numbering, place, &arrival, datagram, &how);
    if (!session)
        return MATCH_KIND;
    session->is_trusted = true;
    session->first_sent_ns = session->datagrams == 1 ? header.sent_ns : session->first_sent_ns;
    session->sent_ns = MAX(session->sent_ns, header.sent_ns);
    feed->consecutive += how == ARRIVAL_NEXT && session->datagrams > 1;
    return MATCH_KIND;
}

static bool report(const void *state, struct stream_stats *stats) {
    const struct feed_check *feed = state;
    if (feed->consecutive < CONSECUTIVE_MIN)
        return false;
    sessions_report(&feed->sessions, stats);
    stats->kind = feed->format->kind;
    stats->is_feed = true;
    stats->has_message_numbers = feed->format->numbers_messages;
    stats->has_numbers = !stats->has_message_numbers;
    stats->lost_messages = stats->has_message_numbers ? stats->lost : 0;
    stats->lost -= stats->lost_messages;
    return true;
}

const struct payload_kind kind_feed = {.state_size = sizeof(struct feed_check),
                                       .may_begin = has_header,
                                       .count = count,
                                       .report = report,
                                       .settle = sessions_settle,
                                       .clear = sessions_clear};
