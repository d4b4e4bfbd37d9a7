/* An MPEG transport stream directly in UDP. */
#include "igmphctl/payload/payload_kind.h"
#include "igmphctl/payload/ts_check.h"

static bool begins_with_sync(const struct datagram *datagram) {
    return datagram->captured > 0 && datagram->payload[0] == TS_SYNC_BYTE;
}

static enum payload_match count(void *check, const struct datagram *datagram,
                                struct ts_content **content) {
    const struct ts_datagram input = {datagram->payload, datagram->size, datagram->captured,
                                      datagram, .follows_drops = datagram->follows_drops};
    return ts_check_read(check, content, &input) ? MATCH_TS : MATCH_NONE;
}

static bool report(const void *state, struct stream_stats *stats) {
    const struct ts_check *check = state;
    stats->kind = "ts";
    stats->uncertain = check->continuity.uncertain;
    ts_check_report(check, stats);
    return check->is_evident;
}

static void clear(void *check) {
    ts_check_clear(check);
}

const struct payload_kind kind_bare_ts = {.state_size = sizeof(struct ts_check),
                                          .may_begin = begins_with_sync,
                                          .count = count,
                                          .report = report,
                                          .clear = clear};
