#include "igmphctl/payload/payload_check.h"

#include "igmphctl/payload/payload_kind.h"
#include "igmphctl/payload/ts_check.h"

#include <math.h>

#define UNMATCHED_MAX 16U   /* in a row, after which a stream has changed its kind */
#define UNKNOWN_TRIED 1024U /* datagrams of no kind, after which only some are tried: */
#define TRIED_EVERY 13U     /* a prime, so that it falls in with no pattern of the stream */
#define BESIDE_S 1.0 /* without MPEG-TS, after which what came beside it has taken its place */

/* The first byte of a feed may look like that of the later kinds, which go by little more. */
static const struct payload_kind *const kinds[] = {&kind_probe, &kind_feed, &kind_rtcp, &kind_rtp,
                                                   &kind_bare_ts};

static const struct payload_kind *find_kind(const struct datagram *datagram) {
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
        if (kinds[i]->may_begin(datagram))
            return kinds[i];
    return NULL;
}

static bool report(const struct payload_check *payload, struct stream_stats *stats) {
    *stats = (struct stream_stats){0};
    return payload->kind && payload->kind->report(payload->state, stats);
}

static void drop_kind(struct payload_check *payload) {
    if (payload->kind && payload->kind->clear)
        payload->kind->clear(payload->state);
    free(payload->state);
    payload->kind = NULL;
    payload->is_control = false;
    payload->state = NULL;
    payload->unmatched_packets = 0;
    if (!payload_report(payload)) {
        ts_content_free(payload->content);
        payload->content = NULL;
    }
}

void payload_settle(struct payload_check *payload, double now_s) {
    if (payload->kind && payload->kind->settle)
        payload->kind->settle(payload->state, now_s);
}

void payload_interrupt(struct payload_check *payload) {
    struct stream_stats stats;
    payload_settle(payload, INFINITY);
    if (report(payload, &stats)) {
        if (!payload->earlier && !(payload->earlier = calloc(1, sizeof(stats))))
            return;
        stats.has_jitter = false;
        stats.jitter_s = 0;
        stats_add(payload->earlier, &stats);
    }
    drop_kind(payload);
}

static enum payload_match try_kind(struct payload_check *payload, const struct datagram *datagram) {
    const struct payload_kind *kind = find_kind(datagram);
    if (!kind || !(payload->state = calloc(1, MAX(kind->state_size, 1))))
        return MATCH_NONE;
    payload->kind = kind;
    payload->is_control = kind->is_control;
    const enum payload_match match = kind->count(payload->state, datagram, &payload->content);
    if (match == MATCH_NONE)
        drop_kind(payload);
    return match;
}

/* Trying the kinds costs more than all else, and a stream that never had one seldom gets one. */
static bool is_worth_trying(struct payload_check *payload) {
    if (++payload->unknown_packets == UNKNOWN_TRIED + TRIED_EVERY)
        payload->unknown_packets = UNKNOWN_TRIED;
    return payload->unknown_packets <= UNKNOWN_TRIED || payload->earlier;
}

static enum payload_match count_by_kind(struct payload_check *payload,
                                        const struct datagram *datagram) {
    if (!payload->kind)
        return is_worth_trying(payload) ? try_kind(payload, datagram) : MATCH_NONE;
    const enum payload_match match =
        payload->kind->count(payload->state, datagram, &payload->content);
    if (match != MATCH_NONE) {
        payload->unmatched_packets = 0;
        return match;
    }
    struct stream_stats unused;
    if (report(payload, &unused) && ++payload->unmatched_packets < UNMATCHED_MAX)
        return MATCH_NONE;
    payload_interrupt(payload);
    return payload->kind ? MATCH_NONE : try_kind(payload, datagram);
}

/* RTCP and other streams of RTP may share the port, and a receiver sorts them out. */
static void note_other(struct payload_check *payload, const struct datagram *datagram,
                       enum payload_match match) {
    struct ts_content *content = payload->content;
    struct stream_stats stats;
    const bool is_beside = report(payload, &stats) && stats.has_numbers &&
                           (match == MATCH_KIND || payload_begins_control(datagram));
    if (!is_beside || content->syncs_due > 0 || datagram->time_s >= content->seen_s + BESIDE_S)
        ts_check_note_other(content, &(struct ts_datagram){datagram->payload, datagram->size,
                                                           datagram->captured, datagram});
}

void payload_count(struct payload_check *payload, const struct datagram *datagram) {
    payload->has_datagrams = true;
    if (payload->content)
        util_prefetch(payload->content, 2 * UTIL_CACHE_LINE);
    const enum payload_match match = count_by_kind(payload, datagram);
    struct ts_content *content = payload->content;
    struct stream_stats stats;
    if (content && !content->is_evident)
        content->is_evident = match == MATCH_TS && report(payload, &stats) && stats_is_ts(&stats);
    else if (content && match != MATCH_TS)
        note_other(payload, datagram, match);
}

struct stream_stats payload_stats(const struct payload_check *payload) {
    struct stream_stats all = payload->earlier ? *payload->earlier : (struct stream_stats){0};
    struct stream_stats current;
    all.kind = payload->has_datagrams ? "udp" : NULL;
    if (report(payload, &current))
        stats_add(&all, &current);
    if (payload_report(payload)) {
        all.has_ts = true;
        all.has_tr101290 = payload->content->has_whole_packets;
        memcpy(all.tr101290, payload->content->errors, sizeof(all.tr101290));
    }
    return all;
}

bool payload_begins_control(const struct datagram *datagram) {
    const struct payload_kind *kind = find_kind(datagram);
    return kind && kind->is_control;
}

size_t payload_find_segment(const struct datagram *batch) {
    const struct payload_kind *kind = find_kind(batch);
    return kind && kind->find_second ? kind->find_second(batch) : 0;
}

void payload_clear(struct payload_check *payload) {
    drop_kind(payload);
    ts_content_free(payload->content);
    free(payload->earlier);
    *payload = (struct payload_check){0};
}
