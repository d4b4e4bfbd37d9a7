#include "igmphctl/payload/probe.h"

#include "igmphctl/payload/payload_kind.h"
#include "igmphctl/payload/sender_sessions.h"

#define PREFIX "igmphctl probe "
#define PREFIX_LENGTH (sizeof(PREFIX) - 1)

size_t probe_write(char out[PROBE_TEXT_MAX], uint32_t id, uint32_t number) {
    return (size_t)snprintf(out, PROBE_TEXT_MAX, PREFIX "%u %u\n", id, number);
}

static bool parse(const struct datagram *datagram, uint32_t *id, uint32_t *number) {
    if (datagram->captured <= PREFIX_LENGTH ||
        memcmp(datagram->payload, PREFIX, PREFIX_LENGTH) != 0)
        return false;
    const char *start = (const char *)datagram->payload + PREFIX_LENGTH;
    const char *end = memchr(start, '\n', datagram->captured - PREFIX_LENGTH);
    const char *space = end ? memchr(start, ' ', (size_t)(end - start)) : NULL;
    return space && util_parse_number(start, (size_t)(space - start), UINT32_MAX, id) &&
           util_parse_number(space + 1, (size_t)(end - space - 1), UINT32_MAX, number);
}

bool probe_is(const struct datagram *datagram) {
    uint32_t unused[2];
    return parse(datagram, &unused[0], &unused[1]);
}

/* The numbers never wrap, and a sender that starts again takes a new id. */
static bool place(UNUSED const struct sender_session *session, const void *written,
                  uint64_t *number) {
    *number = SEQUENCE_BASE + *(const uint32_t *)written;
    return true;
}

static enum payload_match count(void *sessions, const struct datagram *datagram,
                                UNUSED struct ts_content **content) {
    uint32_t id;
    uint32_t written;
    if (!parse(datagram, &id, &written))
        return MATCH_NONE;
    struct numbering numbering = {id, NUMBERS_OF_DATAGRAMS, SEQUENCE_BASE + written, 1};
    enum arrival arrival;
    struct sender_session *session =
        sessions_count(sessions, &numbering, place, &written, datagram, &arrival);
    if (session)
        session->is_trusted = true;
    return MATCH_KIND;
}

static bool report(const void *sessions, struct stream_stats *stats) {
    const bool is_known = sessions_report(sessions, stats);
    stats->kind = "probe";
    return is_known;
}

static size_t find_second(const struct datagram *batch) {
    const uint8_t *second = memmem(batch->payload + 1, batch->captured - 1, PREFIX, PREFIX_LENGTH);
    return second ? (size_t)(second - batch->payload) : 0;
}

const struct payload_kind kind_probe = {.state_size = sizeof(struct sender_sessions),
                                        .may_begin = probe_is,
                                        .count = count,
                                        .report = report,
                                        .settle = sessions_settle,
                                        .find_second = find_second,
                                        .clear = sessions_clear};
