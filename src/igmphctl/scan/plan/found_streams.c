#include "igmphctl/scan/plan/found_streams.h"

enum {
    RTP_HEADER_SIZE = 12,
    FEC_HEADER_SIZE = 16,
};

static int compare_streams(const void *a, const void *b) {
    const struct found_stream *x = a;
    const struct found_stream *y = b;
    if (x->group != y->group)
        return COMPARE(x->group, y->group);
    return x->port != y->port ? COMPARE(x->port, y->port) : COMPARE(x->source, y->source);
}

static size_t seek(const struct found_streams *streams, const struct found_stream *key) {
    return util_lower_bound(key, streams->all, streams->count, sizeof(*key), compare_streams);
}

static struct found_stream *find(const struct found_streams *streams,
                                 const struct found_stream *key) {
    const size_t index = seek(streams, key);
    return index < streams->count && compare_streams(key, &streams->all[index]) == 0
               ? &streams->all[index]
               : NULL;
}

struct found_stream *found_streams_in(const struct found_streams *streams, uint32_t first,
                                      uint32_t last, size_t *count) {
    const size_t start = seek(streams, &(struct found_stream){first});
    *count = seek(streams, &(struct found_stream){last + 1}) - start;
    return *count > 0 ? &streams->all[start] : NULL;
}

static struct found_stream *add(struct found_streams *streams, const struct found_stream *key) {
    size_t in_group;
    found_streams_in(streams, key->group, key->group, &in_group);
    if (streams->count == FOUND_STREAMS_MAX || in_group == FOUND_GROUP_STREAMS_MAX ||
        ARRAY_RESERVE(streams->all, streams->capacity, streams->count + 1) < 0)
        return NULL;
    const size_t index = seek(streams, key);
    struct found_stream *stream = &streams->all[index];
    memmove(stream + 1, stream, (streams->count++ - index) * sizeof(*stream));
    *stream = *key;
    stream->is_rtp = stream->is_fec = stream->port != 0;
    stream->is_paused = true;
    return stream;
}

/* The flag E is set, the mask is 0, the type is XOR, and there is an offset and a count. */
static bool has_fec_header(const struct datagram *datagram) {
    const uint8_t *header = datagram->payload + MIN(RTP_HEADER_SIZE, datagram->captured);
    return datagram->captured >= RTP_HEADER_SIZE + FEC_HEADER_SIZE &&
           (wire_get32(header + 4) & 0x80ffffff) == 0x80000000 && (header[12] & 0xbf) == 0 &&
           header[13] > 0 && header[14] > 0;
}

static void examine(struct found_stream *stream, const struct captured_packet *packet) {
    struct datagram datagram;
    if (!stream->is_paused) {
        stream->flowed_s += MAX(packet->time_s - stream->seen_s, 0);
        stream->bytes += packet->bytes;
    }
    if (!captured_read_udp(packet, &datagram))
        return;
    stream->is_rtp &= datagram.captured > 0 && datagram.payload[0] >> 6 == 2;
    stream->is_fec &= stream->is_rtp && has_fec_header(&datagram);
    payload_count_batch(&stream->payload, datagram,
                        packet->may_be_batch ? captured_find_segment(packet) : packet->segment);
}

struct found_stream *found_streams_count(struct found_streams *streams,
                                         const struct captured_packet *packet, bool *is_new) {
    const struct found_stream key = {packet->group, packet->source, packet->port};
    struct found_stream *stream = find(streams, &key);
    *is_new = !stream;
    if (!stream && !(stream = add(streams, &key))) {
        streams->packets_past_limit += packet->packets;
        return NULL;
    }
    if (!stream->is_examined)
        examine(stream, packet);
    stream->is_examined |= stream->flowed_s >= FOUND_EXAMINED_S;
    stream->is_paused = false;
    stream->seen_s = packet->time_s;
    return stream;
}

/* A PAT may list programs that are not in the stream, so only those with a PMT need a name. */
bool found_stream_is_named(const struct found_stream *stream) {
    const struct ts_report *report = payload_report(&stream->payload);
    if (!report || stream->is_fec)
        return true;
    FOR_EACH (service, report->services, report->service_count)
        if (service->has_pmt && !service->name)
            return false;
    return ts_report_count_services(report) > 0;
}

/* MPEG-TS has its sound within it, so other RTP on the ports for its FEC can be nothing else. */
bool found_streams_is_companion(const struct found_streams *streams,
                                const struct found_stream *stream) {
    if (stream->is_fec || payload_is_control(&stream->payload))
        return true;
    const bool may_be_fec =
        stream->is_rtp && ts_report_count_services(payload_report(&stream->payload)) == 0;
    for (unsigned distance = 2; may_be_fec && distance <= 4; distance += 2) {
        const struct found_stream *media =
            find(streams, &(struct found_stream){stream->group, stream->source,
                                                 (uint16_t)(stream->port - distance)});
        if (media && media->is_rtp && payload_report(&media->payload))
            return true;
    }
    return false;
}

void found_streams_finish(struct found_streams *streams) {
    FOR_EACH (stream, streams->all, streams->count)
        if (stream->payload.content)
            payload_judge(&stream->payload, stream->payload.content->seen_s);
}

void found_streams_clear(struct found_streams *streams) {
    FOR_EACH (stream, streams->all, streams->count)
        payload_clear(&stream->payload);
    free(streams->all);
    *streams = (struct found_streams){0};
}
