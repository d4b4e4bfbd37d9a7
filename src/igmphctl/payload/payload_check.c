#include "igmphctl/payload/payload_check.h"

#include "igmphctl/payload/payload_kind.h"

#include <math.h>

#define UNMATCHED_MAX 16U /* in a row, after which a stream has changed its kind */

static const struct payload_kind *const kinds[] = {&kind_probe, &kind_rtcp, &kind_rtp, &kind_ts};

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

static void try_kind(struct payload_check *payload, const struct datagram *datagram) {
    const struct payload_kind *kind = find_kind(datagram);
    payload->state = kind ? calloc(1, MAX(kind->state_size, 1)) : NULL;
    payload->kind = payload->state ? kind : NULL;
    payload->is_control = payload->kind && kind->is_control;
    if (payload->kind && !kind->count(payload->state, datagram))
        drop_kind(payload);
}

void payload_count(struct payload_check *payload, const struct datagram *datagram) {
    payload->has_datagrams = true;
    if (payload->kind && payload->kind->count(payload->state, datagram)) {
        payload->unmatched_packets = 0;
        return;
    }
    struct stream_stats unused;
    if (report(payload, &unused) && ++payload->unmatched_packets < UNMATCHED_MAX)
        return;
    payload_interrupt(payload);
    if (!payload->kind)
        try_kind(payload, datagram);
}

struct stream_stats payload_stats(const struct payload_check *payload) {
    struct stream_stats all = payload->earlier ? *payload->earlier : (struct stream_stats){0};
    struct stream_stats current;
    all.kind = payload->has_datagrams ? "udp" : NULL;
    if (report(payload, &current))
        stats_add(&all, &current);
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
    free(payload->earlier);
    *payload = (struct payload_check){0};
}
