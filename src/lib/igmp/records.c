#include "lib/igmp/records.h"

#include "lib/base/wire.h"

enum {
    MTU_MIN = 68,
    MTU_MAX = 9000,
    RECORDS_START = IP_HEADER_MAX + IGMP_SIZE,
};

struct record_reader records_of(const uint8_t *igmp, size_t length) {
    const uint8_t type = igmp[0];
    if (type == IGMP_V3_REPORT)
        return (struct record_reader){igmp + IGMP_SIZE, length - IGMP_SIZE, wire_get16(igmp + 6),
                                      type};
    const bool has_one = type == IGMP_V1_REPORT || type == IGMP_V2_REPORT || type == IGMP_V2_LEAVE;
    return (struct record_reader){igmp, length, has_one, type};
}

bool records_next(struct record_reader *reader, struct group_record *record) {
    const uint8_t *bytes = reader->bytes;
    if (reader->left == 0 || reader->length < RECORD_HEADER_SIZE)
        return false;
    reader->left--;
    const uint32_t group = wire_get32(bytes + 4);
    if (reader->type != IGMP_V3_REPORT) {
        *record = (struct group_record){
            reader->type == IGMP_V2_LEAVE ? CHANGE_TO_INCLUDE : MODE_IS_EXCLUDE, group};
        return true;
    }
    const size_t count = wire_get16(bytes + 2);
    *record = (struct group_record){bytes[0], group, count, bytes + RECORD_HEADER_SIZE,
                                    RECORD_HEADER_SIZE + 4 * (bytes[1] + count)};
    if (record->size > reader->length)
        return false;
    reader->bytes += record->size;
    reader->length -= record->size;
    return true;
}

bool records_narrows(const struct group_record *record) {
    return record->kind == CHANGE_TO_INCLUDE || record->kind == BLOCK_OLD_SOURCES ||
           (record->kind == CHANGE_TO_EXCLUDE && record->source_count > 0);
}

size_t outbox_room(size_t mtu) {
    return MIN(MAX(mtu, MTU_MIN), MTU_MAX) - RECORDS_START;
}

static int make_room(struct outbox *outbox, size_t frames) {
    return ARRAY_RESERVE(outbox->bytes, outbox->capacity, frames * outbox->frame_size);
}

int outbox_begin(struct outbox *outbox, size_t mtu, size_t frames) {
    outbox->frame_size = outbox->used = RECORDS_START + outbox_room(mtu);
    outbox->count = outbox->sent = 0;
    return make_room(outbox, frames);
}

static uint8_t *report_in(const struct outbox *outbox, size_t index) {
    return outbox->bytes + index * outbox->frame_size + IP_HEADER_MAX;
}

static bool open_frame(struct outbox *outbox) {
    if (make_room(outbox, outbox->count + 1) < 0)
        return false;
    uint8_t *report = report_in(outbox, outbox->count++);
    memset(report, 0, IGMP_SIZE);
    report[0] = IGMP_V3_REPORT;
    outbox->used = RECORDS_START;
    return true;
}

/* For want of memory the rest of a record is lost, as it might have been on the wire. */
void outbox_add(struct outbox *outbox, enum record_kind kind, uint32_t group,
                const uint32_t *sources, size_t count) {
    const size_t most = (outbox->frame_size - RECORDS_START - RECORD_HEADER_SIZE) / 4;
    size_t done = 0;
    do {
        const size_t part = MIN(count - done, most);
        const size_t size = outbox->last_record_size = RECORD_HEADER_SIZE + 4 * part;
        if (outbox->used + size > outbox->frame_size && !open_frame(outbox))
            return;
        uint8_t *report = report_in(outbox, outbox->count - 1);
        uint8_t *record = report - IP_HEADER_MAX + outbox->used;
        wire_put32(record, (uint32_t)kind << 24 | (uint32_t)part);
        wire_put32(record + 4, group);
        for (size_t i = 0; i < part; i++)
            wire_put32(record + RECORD_HEADER_SIZE + 4 * i, sources[done++]);
        outbox->used += size;
        wire_put16(report + 6, wire_get16(report + 6) + 1U);
    } while (done < count);
}

bool outbox_is_full(const struct outbox *outbox, size_t frames) {
    return outbox->count > frames ||
           (outbox->count == frames &&
            outbox->used + MAX(outbox->last_record_size, RECORD_HEADER_SIZE) > outbox->frame_size);
}

void outbox_close_frame(struct outbox *outbox) {
    outbox->used = outbox->frame_size;
}

uint8_t *outbox_packet(struct outbox *outbox, size_t index, uint32_t source, bool router_alert,
                       size_t *length) {
    uint8_t *report = report_in(outbox, index);
    size_t size = IGMP_SIZE;
    for (size_t left = wire_get16(report + 6); left > 0; left--)
        size += RECORD_HEADER_SIZE + 4 * (size_t)wire_get16(report + size + 2);
    wire_seal(report, size, 2);
    uint8_t *packet = report - (router_alert ? IP_HEADER_MAX : IP_HEADER_SIZE);
    *length = frame_build_header(packet, source, GROUP_V3_ROUTERS, size, router_alert) + size;
    return packet;
}

void outbox_clear(struct outbox *outbox) {
    free(outbox->bytes);
    *outbox = (struct outbox){0};
}
