/* The reports that an RTP sender makes every few seconds (RFC 3550 section 6.4). */
#include "igmphctl/payload/payload_kind.h"
#include "lib/base/wire.h"

enum {
    SENDER_REPORT = 200,
    RECEIVER_REPORT = 201,
};

/* These are the checks of RFC 3550 appendix A.2 on the first packet. */
static bool is_report(const struct datagram *datagram) {
    const uint8_t *bytes = datagram->payload;
    return datagram->captured >= 8 && (bytes[0] & 0xe0) == 0x80 &&
           (bytes[1] == SENDER_REPORT || bytes[1] == RECEIVER_REPORT) &&
           (wire_get16(bytes + 2) + 1U) * 4 <= datagram->size;
}

static enum payload_match count(UNUSED void *state, const struct datagram *datagram,
                                UNUSED struct ts_content **content) {
    return is_report(datagram) ? MATCH_KIND : MATCH_NONE;
}

/* There is nothing to count, and so RTP on the same port takes over at once. */
static bool report(UNUSED const void *state, UNUSED struct stream_stats *stats) {
    return false;
}

const struct payload_kind kind_rtcp = {
    .is_control = true, .may_begin = is_report, .count = count, .report = report};
