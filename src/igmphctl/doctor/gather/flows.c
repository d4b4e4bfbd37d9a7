#include "igmphctl/doctor/gather/flows.h"

#include <math.h>

#define IP_TTL_OFFSET 8
#define MARKED_BYTES 40U

/* A merged flow has no source port, and the source that came first. */
static bool is_merged_with(const struct flow *flow, const struct flow *key) {
    return flow->source_port == 0 && (flow->port != 0) == (key->port != 0);
}

static struct flow *find(const struct flows *flows, const struct flow *key, bool merges) {
    FOR_EACH_FLOW (flow, flows)
        if (flow->link == key->link && flow->direction == key->direction &&
            flow->vlan == key->vlan &&
            (merges ? is_merged_with(flow, key) : flow_has_same_sender(flow, key)))
            return flow;
    return NULL;
}

struct flow flow_of_packet(const struct captured_packet *packet) {
    const struct captured_frame *frame = packet->frame;
    return (struct flow){frame->link,
                         frame->direction,
                         frame->vlan,
                         packet->source,
                         packet->port != 0 ? wire_get16(packet->udp) : 0,
                         packet->port,
                         packet->group,
                         .ttl = UINT8_MAX};
}

struct flow *flows_find(struct flows *flows, const struct captured_packet *packet, bool is_short) {
    struct flow key = flow_of_packet(packet);
    struct flow *found = find(flows, &key, false);
    if (!found && flows->count > 0 && (flows->count >= FLOWS_APART || is_short)) {
        flows->are_merged = true;
        key.source_port = 0;
        found = find(flows, &key, true);
    }
    if (found)
        return found;
    if (flows->count < FLOWS_MAX &&
        ARRAY_APPEND(flows->all, flows->count, flows->capacity, key) == 0)
        return &flows->all[flows->count - 1];
    flows->has_uncounted = true;
    return NULL;
}

/* Some clocks are coarse, so a mark also has the size and the start of the payload. */
static uint64_t mark_of(const struct captured_packet *packet) {
    uint64_t mark = (uint64_t)packet->nanoseconds << 32 | packet->size;
    for (size_t i = UDP_HEADER_SIZE; i < MIN(packet->captured, MARKED_BYTES); i++)
        mark = mark * 31 + packet->udp[i];
    return mark;
}

static void count_packet(struct flow_count *count, const struct captured_packet *packet) {
    stream_record_arrive(&count->record, packet->time_s, (struct pause_rule){LIVENESS_SILENT_S});
    if (count->packets < FLOW_MARKS)
        count->marks[count->packets] = mark_of(packet);
    count->packets++;
    count->bytes += packet->bytes;
    count->datagrams += packet->packets;
}

/* The numbers of several senders would look like damage. */
static bool is_of_one_sender(const struct flow *flow, const struct captured_packet *packet) {
    return flow->source == packet->source && flow->source_port == wire_get16(packet->udp);
}

void flow_count_captured(struct flow *flow, const struct captured_packet *packet, double drops_s) {
    const struct captured_frame *frame = packet->frame;
    struct datagram datagram;
    const bool is_udp = captured_read_udp(packet, &datagram);
    if (flow->direction != OUTGOING && ((packet->udp && !is_udp) || packet->is_malformed)) {
        flow->malformed++;
        return;
    }
    datagram.is_of_excerpt = true;
    if (flow->direction != OUTGOING && is_udp && is_of_one_sender(flow, packet))
        stream_record_check(&flow->captured.record, datagram, packet->segment, drops_s);
    count_packet(&flow->captured, packet);
    if (flow->direction == OUTGOING)
        return;
    memcpy(flow->mac, frame->mac, sizeof(flow->mac));
    flow->ttl = MIN(flow->ttl, packet->ip[IP_TTL_OFFSET]);
    flow->has_service_tag = frame->has_service_tag;
    flow->is_fragmented |= packet->is_fragment;
    flow->has_batches |= packet->packets > 1;
    flow->captured.bad_checksums += captured_has_bad_checksum(packet);
}

/* A raw socket is not told how a batch is cut, so that is taken from its contents. */
void flow_count_passed(struct flow *flow, const struct captured_packet *packet) {
    struct datagram datagram;
    if (!captured_read_udp(packet, &datagram))
        return;

    datagram.is_of_excerpt = true;
    flow->passed.bad_checksums += captured_has_bad_checksum(packet);
    if (is_of_one_sender(flow, packet))
        stream_record_check(&flow->passed.record, datagram, captured_find_segment(packet), 0);
    count_packet(&flow->passed, packet);
}

bool flow_is_ts(const struct flow *flow) {
    const struct stream_stats stats = payload_stats(&flow_record(flow)->payload);
    return stats_is_ts(&stats);
}

bool flow_is_media(const struct flow *flow) {
    const char *kind = payload_stats(&flow_record(flow)->payload).kind;
    return flow_is_ts(flow) || (kind && strcmp(kind, "rtp") == 0);
}

void flows_finish(struct flows *flows) {
    FOR_EACH_FLOW (flow, flows) {
        payload_settle(&flow->captured.record.payload, INFINITY);
        payload_settle(&flow->passed.record.payload, INFINITY);
        if (payload_report(&flow->captured.record.payload))
            flow->captured.is_unsure = !ts_faults_conclude(flow->captured.record.payload.content);
    }
}

void flows_clear(struct flows *flows) {
    FOR_EACH_FLOW (flow, flows) {
        if (!flow->captured.is_borrowed)
            payload_clear(&flow->captured.record.payload);
        if (!flow->passed.is_borrowed)
            payload_clear(&flow->passed.record.payload);
    }
    free(flows->all);
    *flows = (struct flows){0};
}
