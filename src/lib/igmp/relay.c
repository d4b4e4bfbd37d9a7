#include "lib/igmp/relay.h"

#include "lib/base/wire.h"
#include "lib/groups/group_set.h"

/* Moves what stays of a record to `to`, which is not after it. Returns the size of that. */
static size_t filter_record(uint8_t *to, struct group_record record, relay_judge *judge,
                            void *context) {
    const enum relay_verdict verdict = judge(&record, SOURCE_ANY, context);
    if (verdict == RELAY_WITHHOLD)
        return 0;
    if (verdict == RELAY_AS_ALLOW) {
        record.kind = ALLOW_NEW_SOURCES;
    } else if (record.kind == CHANGE_TO_INCLUDE || record.source_count == 0) {
        memmove(to, record.sources - RECORD_HEADER_SIZE, record.size);
        return record.size;
    }
    size_t kept = 0;
    for (size_t i = 0; i < record.source_count; i++) {
        const uint32_t source = wire_get32(record.sources + 4 * i);
        if (judge(&record, source, context) == RELAY_PASS)
            wire_put32(to + RECORD_HEADER_SIZE + 4 * kept++, source);
    }
    wire_put32(to, (uint32_t)record.kind << 24 | (uint32_t)kept);
    wire_put32(to + 4, record.group);
    return kept > 0 || records_excludes(&record) ? RECORD_HEADER_SIZE + 4 * kept : 0;
}

size_t relay_filter(uint8_t *packet, size_t length, relay_judge *judge, void *context) {
    struct message message;
    enum verdict fault;
    if (!frame_parse(packet, length, &message, &fault))
        return length;
    uint8_t *igmp = packet + message.header_length;
    struct record_reader reader = records_of(igmp, message.length);
    struct group_record record;
    if (message.type != IGMP_V3_REPORT)
        return !records_next(&reader, &record) || judge(&record, SOURCE_ANY, context) == RELAY_PASS
                   ? length
                   : 0;

    size_t used = IGMP_SIZE;
    size_t kept = 0;
    while (records_next(&reader, &record)) {
        const size_t size = filter_record(igmp + used, record, judge, context);
        used += size;
        kept += size > 0;
    }
    if (kept == 0)
        return 0;
    wire_put16(igmp + 6, kept);
    wire_seal(igmp, used, 2);
    wire_put16(packet + 2, message.header_length + used);
    wire_seal(packet, message.header_length, 10);
    return message.header_length + used;
}
