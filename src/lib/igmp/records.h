/* The group records of version 3 reports (RFC 9776 section 4.2): packing them, and reading them. */
#pragma once

#include "lib/igmp/frame.h"

enum record_kind {
    MODE_IS_INCLUDE = 1,
    MODE_IS_EXCLUDE,
    CHANGE_TO_INCLUDE,
    CHANGE_TO_EXCLUDE,
    ALLOW_NEW_SOURCES,
    BLOCK_OLD_SOURCES,
};

#define RECORD_HEADER_SIZE 8U

struct group_record {
    enum record_kind kind;
    uint32_t group;
    size_t source_count;
    const uint8_t *sources; /* four bytes each */
    size_t size;            /* in the packet */
};

/* Goes through the records of one IGMP message. */
struct record_reader {
    const uint8_t *bytes;
    size_t length, left;
    uint8_t type;
};

/*
 * Starts on a message of at least IGMP_SIZE. A report of version 1 or 2 has one record of kind
 * MODE_IS_EXCLUDE, and a leave one of CHANGE_TO_INCLUDE. In those, `sources` is NULL.
 */
struct record_reader records_of(const uint8_t *igmp, size_t length);

/* Reads the next record. Returns false at the end, or at one that runs past it. */
bool records_next(struct record_reader *reader, struct group_record *record);

/* True if a record asks for every source but those that it lists. */
static inline bool records_excludes(const struct group_record *record) {
    return record->kind == MODE_IS_EXCLUDE || record->kind == CHANGE_TO_EXCLUDE;
}

/* True if a record makes routers doubt that something is still wanted. */
bool records_narrows(const struct group_record *record);

/* Reports that wait to be sent. Zeroed, it is empty. */
struct outbox {
    uint8_t *bytes;
    size_t capacity, frame_size;
    size_t count, sent; /* frames */
    size_t used;        /* of the last frame; all of it, once that is to take no more */
    size_t last_record_size;
};

/* Empties it, with room for `frames` that fit an MTU. */
int outbox_begin(struct outbox *outbox, size_t mtu, size_t frames);

/* Adds a record. A list of sources that fits in no frame is split. */
void outbox_add(struct outbox *outbox, enum record_kind kind, uint32_t group,
                const uint32_t *sources, size_t count);

/* True if it has `frames`, and no room for another record like the last. */
bool outbox_is_full(const struct outbox *outbox, size_t frames);

/* Has the next record start a new frame. */
void outbox_close_frame(struct outbox *outbox);

/* Completes frame number `index` as an IP packet, and gives its length. */
uint8_t *outbox_packet(struct outbox *outbox, size_t index, uint32_t source, bool router_alert,
                       size_t *length);

/* Frees the contents. */
void outbox_clear(struct outbox *outbox);

/* Returns the bytes that one frame has for records. */
size_t outbox_room(size_t mtu);
