#include "igmphd/state/format.h"

#include "lib/base/wire.h"
#include "lib/groups/address.h"
#include "lib/igmp/member.h"
#include "lib/linux/link.h"

#include <zlib.h>

enum {
    AT_TYPE = 0,
    AT_NUMBER = 4,
    AT_COUNT = 8,
    AT_NAME = 12,
    AT_BODY_CRC = 28,
    AT_HEAD_CRC = 32,
    HEAD_SIZE = 36,
    RANGE_SIZE = 8,
    SOURCED_RANGE_SIZE = 12,
};

static uint32_t crc_of(const uint8_t *bytes, size_t length) {
    return (uint32_t)crc32_z(0, bytes, length);
}

static size_t range_size(bool sourced) {
    return sourced ? SOURCED_RANGE_SIZE : RANGE_SIZE;
}

size_t state_record_size(const struct record *record) {
    return HEAD_SIZE + record->groups->count * range_size(group_set_has_sources(record->groups));
}

void state_encode(uint8_t *out, const struct record *record) {
    const struct group_set *groups = record->groups;
    const bool sourced = group_set_has_sources(groups);
    const size_t step = range_size(sourced);
    for (size_t i = 0; i < groups->count; i++) {
        wire_put32(out + HEAD_SIZE + i * step, groups->ranges[i].first);
        wire_put32(out + HEAD_SIZE + i * step + 4, groups->ranges[i].last);
        if (sourced)
            wire_put32(out + HEAD_SIZE + i * step + 8, groups->ranges[i].source);
    }
    wire_put32(out + AT_TYPE, record->type | record->part | (sourced ? STATE_SOURCED : 0));
    wire_put32(out + AT_NUMBER, record->number);
    wire_put32(out + AT_COUNT, (uint32_t)groups->count);
    memset(out + AT_NAME, 0, IF_NAMESIZE);
    memcpy(out + AT_NAME, record->name, strlen(record->name));
    wire_put32(out + AT_BODY_CRC, crc_of(out + HEAD_SIZE, groups->count * step));
    wire_put32(out + AT_HEAD_CRC, crc_of(out, AT_HEAD_CRC));
}

static bool head_is_valid(const struct record *record) {
    if (record->name[IF_NAMESIZE - 1] != '\0')
        return false;
    switch (record->type) {
    case STATE_JOIN:
    case STATE_JOIN_DELIVER:
    case STATE_CLIENT_JOIN:
    case STATE_CLIENT_JOIN_DELIVER:
    case STATE_CONFIG_JOIN:
        return link_name_is_valid(record->name) && record->number > 0 &&
               record->number <= MEMBER_RUNTIME_HOLDS_MAX;
    case STATE_LEAVE:
    case STATE_LEAVE_DELIVER:
    case STATE_LEAVE_ALL:
    case STATE_CLIENT_LEAVE:
    case STATE_CLIENT_LEAVE_DELIVER:
    case STATE_CONFIG_LEAVE:
        return true;
    case STATE_SETTINGS:
        return link_name_is_valid(record->name);
    case STATE_FILTER:
        return record->number > 0 && record->number <= INT32_MAX;
    }
    return false;
}

static bool range_is_valid(struct group_range range, bool macs, const struct group_set *before) {
    const struct group_range *last = before->count > 0 ? &before->ranges[before->count - 1] : NULL;
    if (range.last < range.first ||
        (last &&
         (range.source == last->source ? range.first <= last->last : range.source < last->source)))
        return false;
    if (macs)
        return range.last <= GROUP_MAC_MASK && range.source == SOURCE_ANY;
    return range.first > GROUP_ALL_HOSTS && range.last <= GROUP_LAST &&
           (range.source == SOURCE_ANY || address_is_source(range.source));
}

static int decode_ranges(const uint8_t *bytes, size_t count, size_t step, bool macs,
                         struct group_set *groups) {
    for (const uint8_t *at = bytes; at < bytes + count * step; at += step) {
        const struct group_range range = {wire_get32(at), wire_get32(at + 4),
                                          step == RANGE_SIZE ? SOURCE_ANY : wire_get32(at + 8)};
        if (!range_is_valid(range, macs, groups))
            return -EBADMSG;
        if (group_set_add_range(groups, range) < 0)
            return -ENOMEM;
    }
    return 0;
}

/* The head has a checksum of its own, so that a damaged count is not taken for a torn tail. */
static int decode_record(const uint8_t *bytes, size_t length, struct group_set *parts,
                         record_handler *handler, void *context, size_t *size) {
    if (length < HEAD_SIZE)
        return -ENODATA;
    AUTO_SET struct group_set whole = {0};
    const uint32_t part = wire_get32(bytes + AT_TYPE) & (STATE_CONTINUED | STATE_CONTINUES);
    struct group_set *groups = part ? parts : &whole;
    const size_t step = range_size(wire_get32(bytes + AT_TYPE) & STATE_SOURCED);
    struct record record = {wire_get32(bytes + AT_TYPE) & ~(part | STATE_SOURCED),
                            wire_get32(bytes + AT_NUMBER), .groups = groups};
    memcpy(record.name, bytes + AT_NAME, IF_NAMESIZE);
    if (wire_get32(bytes + AT_HEAD_CRC) != crc_of(bytes, AT_HEAD_CRC) || !head_is_valid(&record))
        return -EBADMSG;
    const size_t count = wire_get32(bytes + AT_COUNT);
    if (count > (length - HEAD_SIZE) / step)
        return -ENODATA;
    if (wire_get32(bytes + AT_BODY_CRC) != crc_of(bytes + HEAD_SIZE, count * step))
        return -EBADMSG;
    *size = HEAD_SIZE + count * step;
    if (part == STATE_CONTINUED) /* what came before it was never finished */
        parts->count = 0;
    else if (part && parts->count == 0)
        return -EBADMSG;
    int r =
        part && record.type == STATE_FILTER
            ? -EBADMSG
            : decode_ranges(bytes + HEAD_SIZE, count, step, record.type == STATE_FILTER, groups);
    if (r < 0 || (part & STATE_CONTINUED))
        return r;
    r = handler(&record, context);
    groups->count = 0;
    return r;
}

static enum state_end check_header(const uint8_t *bytes, size_t length) {
    const size_t size = strlen(STATE_HEADER);
    if (length == 0 || memcmp(bytes, STATE_HEADER, MIN(length, size)) == 0 ||
        memcmp(bytes, STATE_HEADER_V1, MIN(length, size)) == 0)
        return length < size ? STATE_TORN : STATE_WHOLE;
    const size_t magic = strlen(STATE_MAGIC);
    const uint8_t *end = memchr(bytes, '\n', MIN(length, magic + 10));
    uint32_t version;
    const bool newer = end && end > bytes + magic && memcmp(bytes, STATE_MAGIC, magic) == 0 &&
                       util_parse_number((const char *)bytes + magic, (size_t)(end - bytes) - magic,
                                         UINT32_MAX, &version) &&
                       version > 2;
    return newer ? STATE_NEWER : STATE_CORRUPT;
}

int state_decode(const uint8_t *bytes, size_t length, record_handler *handler, void *context,
                 struct state_reading *reading) {
    *reading = (struct state_reading){check_header(bytes, length), 0};
    if (reading->end != STATE_WHOLE)
        return 0;
    reading->good_bytes = strlen(STATE_HEADER);
    AUTO_SET struct group_set parts = {0};
    while (reading->good_bytes < length) {
        size_t size = 0;
        const int r = decode_record(bytes + reading->good_bytes, length - reading->good_bytes,
                                    &parts, handler, context, &size);
        if (r < 0) {
            reading->end = r == -ENODATA ? STATE_TORN : STATE_CORRUPT;
            return r == -ENODATA || r == -EBADMSG ? 0 : r;
        }
        reading->good_bytes += size;
    }
    return 0;
}
