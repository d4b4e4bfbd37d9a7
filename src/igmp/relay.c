#include "igmp/relay.h"

#include "groups/group_set.h"
#include "igmp/wire.h"

#include <string.h>

/* Moves what stays of a record to `to`, which is not after it. Returns the size of that. */
static size_t filter_record(uint8_t *to, const struct group_record *record,
                            relay_withholds *withholds, void *context) {
    const bool lists = record->kind == MODE_IS_INCLUDE || record->kind == ALLOW_NEW_SOURCES ||
                       record->kind == BLOCK_OLD_SOURCES;
    if (withholds(record, SOURCE_ANY, context))
        return 0;
    if (!lists || record->source_count == 0) {
        memmove(to, record->sources - RECORD_HEADER_SIZE, record->size);
        return record->size;
    }
    size_t kept = 0;
    for (size_t i = 0; i < record->source_count; i++) {
        const uint32_t source = wire_get32(record->sources + 4 * i);
        if (!withholds(record, source, context))
            wire_put32(to + RECORD_HEADER_SIZE + 4 * kept++, source);
    }
    wire_put32(to, (uint32_t)record->kind << 24 | (uint32_t)kept);
    wire_put32(to + 4, record->group);
    return kept > 0 ? RECORD_HEADER_SIZE + 4 * kept : 0;
}

/* Returns the new length of a version 3 report. Records that run past its end are dropped. */
static size_t filter_records(uint8_t *igmp, size_t length, relay_withholds *withholds,
                             void *context) {
    size_t from = IGMP_SIZE;
    size_t to = IGMP_SIZE;
    size_t kept = 0;
    struct group_record record;
    for (size_t left = wire_get16(igmp + 6);
         left > 0 && records_read(igmp + from, length - from, &record); left--) {
        const size_t size = filter_record(igmp + to, &record, withholds, context);
        to += size;
        kept += size > 0;
        from += record.size;
    }
    wire_put16(igmp + 6, kept);
    wire_seal(igmp, to, 2);
    return kept > 0 ? to : 0;
}

size_t relay_filter(uint8_t *packet, size_t length, relay_withholds *withholds, void *context) {
    struct message message;
    enum verdict fault;
    if (!frame_parse(packet, length, &message, &fault))
        return length;
    if (message.type == IGMP_V1_REPORT || message.type == IGMP_V2_REPORT)
        return withholds(&(struct group_record){MODE_IS_EXCLUDE, message.group}, SOURCE_ANY,
                         context)
                   ? 0
                   : length;
    if (message.type == IGMP_V2_LEAVE)
        return withholds(&(struct group_record){CHANGE_TO_INCLUDE, message.group}, SOURCE_ANY,
                         context)
                   ? 0
                   : length;
    if (message.type != IGMP_V3_REPORT)
        return length;

    const size_t header = message.header_length;
    const size_t kept = filter_records(packet + header, message.length, withholds, context);
    if (kept == 0)
        return 0;
    wire_put16(packet + 2, header + kept);
    wire_seal(packet, header, 10);
    return header + kept;
}
