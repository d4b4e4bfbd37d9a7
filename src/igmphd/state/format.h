/* The bytes of the state file. docs/state-file.md describes them. */
#pragma once

#include "lib/base/error.h"
#include "lib/groups/group_set.h"

#include <net/if.h>

#define STATE_MAGIC "igmphd state "
#define STATE_HEADER STATE_MAGIC "2\n"
#define STATE_HEADER_V1 STATE_MAGIC "1\n" /* its records are all valid in version 2 */

/* The values are stored. */
enum record_type {
    STATE_JOIN = 1,
    STATE_JOIN_DELIVER = 2,
    STATE_LEAVE = 3,
    STATE_LEAVE_DELIVER = 4,
    STATE_LEAVE_ALL = 5,
    STATE_FILTER = 6,
    STATE_CLIENT_JOIN = 7,
    STATE_CLIENT_JOIN_DELIVER = 8,
    STATE_CLIENT_LEAVE = 9,
    STATE_CLIENT_LEAVE_DELIVER = 10,
    STATE_CONFIG_JOIN = 11,
    STATE_CONFIG_LEAVE = 12,
    STATE_SETTINGS = 13,
};

/* A long record is written in parts, and counts only once the last is there. */
enum {
    STATE_CONTINUED = 0x100, /* another part follows */
    STATE_CONTINUES = 0x200, /* it follows another part */
};

/* The number of a record of config holds, if it is about their delivery. */
#define STATE_CONFIG_DELIVERY 2U

/* The number of a STATE_SETTINGS record. */
#define STATE_HAS_SECTION 1U
#define STATE_DELIVERS 2U
#define STATE_PROTOCOL_SHIFT 8

#define STATE_SOURCED 0x400U /* with the type: each range is followed by its source */

struct record {
    enum record_type type;
    uint32_t number;        /* holds to add, the link index of STATE_FILTER, or the settings */
    char name[IF_NAMESIZE]; /* empty for STATE_FILTER, and for STATE_LEAVE_ALL everywhere */
    const struct group_set *groups;
    uint32_t part; /* STATE_CONTINUED and STATE_CONTINUES; never set for a handler */
};

/* How far a file could be read. */
enum state_end {
    STATE_WHOLE,
    STATE_TORN,
    STATE_CORRUPT,
    STATE_NEWER,
};

struct state_reading {
    enum state_end end;
    size_t good_bytes;
};

/* Returns -EBADMSG for a record that cannot be right. Any other error ends the reading. */
typedef int record_handler(const struct record *record, void *context);

/* Returns the size of a record in the file. */
size_t state_record_size(const struct record *record);

/* Writes state_record_size() bytes. */
void state_encode(uint8_t *out, const struct record *record);

/* Hands over each record up to the first that is incomplete or damaged. */
int state_decode(const uint8_t *bytes, size_t length, record_handler *handler, void *context,
                 struct state_reading *reading);
