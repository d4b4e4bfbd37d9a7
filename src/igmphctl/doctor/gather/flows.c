#include "igmphctl/doctor/gather/flows.h"

#include <math.h>

#define IP_TTL_OFFSET 8

/* A merged flow has no source port, and the source that came first. */
static bool is_merged_with(const struct flow *flow, const struct flow *key) {
    return flow->source_port == 0 && (flow->port != 0) == (key->port != 0);
}

static struct flow *find(const struct flows *flows, const struct flow *key, bool merges) {
    FOR_EACH_FLOW (flow, flows)
        if (flow->link == key->link && flow->way == key->way && flow->vlan == key->vlan &&
            (merges ? is_merged_with(flow, key) : flow_has_same_sender(flow, key)))
            return flow;
    return NULL;
}

struct flow *flows_find(struct flows *flows, const struct tapped *tapped, bool is_short) {
    const struct tapped_frame *frame = tapped->frame;
    struct flow key = {frame->link,
                       frame->way,
                       frame->vlan,
                       tapped->source,
                       tapped->port != 0 ? wire_get16(tapped->udp) : 0,
                       tapped->port};
    struct flow *found = find(flows, &key, false);
    if (!found && flows->count > 0 && (flows->count >= FLOWS_APART || is_short)) {
        flows->are_merged = true;
        key.source_port = 0;
        found = find(flows, &key, true);
    }
    if (found)
        return found;
    key.ttl = UINT8_MAX;
    if (flows->count < FLOWS_MAX &&
        ARRAY_APPEND(flows->all, flows->count, flows->capacity, key) == 0)
        return &flows->all[flows->count - 1];
    flows->has_uncounted = true;
    return NULL;
}

static void count_packet(struct flow_count *count, const struct tapped *tapped) {
    stream_record_arrive(&count->record, tapped->time_s, (struct pause_rule){CONDITION_SILENT_S});
    count->packets++;
    count->datagrams += tapped->packets;
}

/* The numbers of several senders would look like damage. */
static bool is_of_one_sender(const struct flow *flow, const struct tapped *tapped) {
    return flow->source == tapped->source && flow->source_port == wire_get16(tapped->udp);
}

void flow_count_captured(struct flow *flow, const struct tapped *tapped, double blind_s) {
    const struct tapped_frame *frame = tapped->frame;
    struct datagram datagram;
    const bool is_udp = tapped_read_udp(tapped, &datagram);
    if (flow->way != WAY_OUT &&
        ((tapped->udp && !is_udp) ||
         wire_checksum(tapped->ip, wire_ip_header_length(tapped->ip)) != 0)) {
        flow->malformed++;
        return;
    }
    if (flow->way != WAY_OUT && is_udp && is_of_one_sender(flow, tapped))
        stream_record_check(&flow->captured.record, datagram, tapped->segment, blind_s);
    count_packet(&flow->captured, tapped);
    if (flow->way == WAY_OUT)
        return;
    memcpy(flow->mac, frame->mac, sizeof(flow->mac));
    flow->ttl = MIN(flow->ttl, tapped->ip[IP_TTL_OFFSET]);
    flow->has_service_tag = frame->has_service_tag;
    flow->is_fragmented |= tapped->is_fragment;
    flow->has_batches |= tapped->packets > 1;

    if (!frame->skips_checksum && tapped->segment == 0)
        flow->captured.bad_checksums += tapped_has_bad_checksum(tapped);
}

/* A raw socket is not told how a batch is cut, so that is taken from its contents. */
void flow_count_passed(struct flow *flow, const struct tapped *tapped) {
    struct datagram datagram;
    if (!tapped_read_udp(tapped, &datagram))
        return;

    flow->passed.bad_checksums += tapped_has_bad_checksum(tapped);
    if (is_of_one_sender(flow, tapped))
        stream_record_check(&flow->passed.record, datagram, tapped_find_segment(tapped), 0);
    count_packet(&flow->passed, tapped);
}

const char *flow_kind(const struct flow *flow) {
    const struct flow_count *count = flow->captured.packets > 0 ? &flow->captured : &flow->passed;
    return integrity_figures(&count->record.integrity).kind;
}

bool flow_is_ts(const struct flow *flow) {
    const char *kind = flow_kind(flow);
    return kind && (strcmp(kind, "ts") == 0 || strcmp(kind, "rtp-ts") == 0);
}

void flows_finish(struct flows *flows) {
    FOR_EACH_FLOW (flow, flows) {
        integrity_settle(&flow->captured.record.integrity, INFINITY);
        integrity_settle(&flow->passed.record.integrity, INFINITY);
    }
}

void flows_clear(struct flows *flows) {
    FOR_EACH_FLOW (flow, flows) {
        integrity_clear(&flow->captured.record.integrity);
        integrity_clear(&flow->passed.record.integrity);
    }
    free(flows->all);
    *flows = (struct flows){0};
}
