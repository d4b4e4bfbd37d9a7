/* An MPEG transport stream directly in UDP. */
#include "igmphctl/payload/continuity.h"
#include "igmphctl/payload/payload_kind.h"

struct ts {
    struct continuity continuity;
    bool is_evident;
    bool splits_packets; /* as ffmpeg does unless it is given a pkt_size */
    size_t carried;
    uint8_t carry[TS_PACKET]; /* the start of a packet that the next datagram completes */
};

static bool begins_with_sync(const struct datagram *datagram) {
    return datagram->captured > 0 && datagram->payload[0] == TS_SYNC;
}

static bool has_syncs_from(const struct datagram *datagram, size_t at) {
    while (at < datagram->size && datagram->payload[at] == TS_SYNC)
        at += TS_PACKET;
    return at >= datagram->size;
}

/* After a loss, a few sync bytes in a row or a packet that ends the datagram show the way. */
static bool find_packets(const struct datagram *datagram, size_t *start) {
    for (*start = 0; *start < MIN(datagram->size, TS_PACKET); ++*start) {
        const size_t rest = datagram->size - *start;
        if ((*start == 0 || rest % TS_PACKET == 0 || rest > 2 * TS_PACKET) &&
            has_syncs_from(datagram, *start))
            return true;
    }
    return false;
}

static void carry(struct ts *ts, const struct datagram *datagram, size_t start, size_t size) {
    memcpy(ts->carry + ts->carried, datagram->payload + start, size);
    ts->carried = (ts->carried + size) % TS_PACKET;
    if (size > 0 && ts->carried == 0)
        continuity_check(&ts->continuity, &(struct ts_packets){ts->carry, 1, TS_PACKET, datagram});
}

static bool count_split(struct ts *ts, const struct datagram *datagram) {
    size_t start = ts->carried > 0 ? TS_PACKET - ts->carried : 0;
    if (has_syncs_from(datagram, start)) {
        start = MIN(start, datagram->size);
        carry(ts, datagram, 0, start);
    } else {
        ts->carried = 0;
        if (!ts->splits_packets || !find_packets(datagram, &start))
            return false;
    }
    const size_t count = (datagram->size - start) / TS_PACKET;
    continuity_check(&ts->continuity,
                     &(struct ts_packets){datagram->payload + start, count, TS_PACKET, datagram});
    start += count * TS_PACKET;
    carry(ts, datagram, start, datagram->size - start);
    ts->splits_packets = true;
    return true;
}

static bool count(void *state, const struct datagram *datagram) {
    struct ts *ts = state;
    const bool is_cut = datagram->captured < datagram->size;
    const bool goes_on =
        ts->carried > 0 && !is_cut && has_syncs_from(datagram, TS_PACKET - ts->carried);
    const size_t stride =
        goes_on ? 0 : continuity_stride(datagram->payload, datagram->size, datagram->captured);
    if (datagram->follows_drops)
        continuity_mark_uncertain(&ts->continuity);
    if (loss_times_note_pause(datagram))
        continuity_mark_pause(&ts->continuity);
    if (stride == 0 && (is_cut || !count_split(ts, datagram)))
        return false;
    if (stride > 0)
        ts->carried = 0;
    if (is_cut)
        continuity_skip_cut(&ts->continuity);
    else if (stride > 0)
        continuity_check(
            &ts->continuity,
            &(struct ts_packets){datagram->payload, datagram->size / stride, stride, datagram});
    ts->is_evident |= continuity_is_evident(&ts->continuity);
    return true;
}

static bool report(const void *state, struct stream_stats *stats) {
    const struct ts *ts = state;
    stats->kind = "ts";
    stats->splits_packets = ts->splits_packets;
    stats->uncertain = ts->continuity.uncertain;
    continuity_report(&ts->continuity, stats);
    return ts->is_evident;
}

static void clear(void *state) {
    continuity_clear(&((struct ts *)state)->continuity);
}

const struct payload_kind kind_ts = {.state_size = sizeof(struct ts),
                                     .may_begin = begins_with_sync,
                                     .count = count,
                                     .report = report,

                                     .clear = clear};
