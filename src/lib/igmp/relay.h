/* Takes out of the IGMP that the kernel wants to send what is ours, and what would harm ours. */
#pragma once

#include "lib/igmp/records.h"

enum relay_verdict {
    RELAY_PASS,
    RELAY_WITHHOLD,
    RELAY_AS_ALLOW, /* a whole record is to add its sources, and to end nothing */
};

/*
 * It is asked about each whole record, with SOURCE_ANY. If that stays, it is then asked about each
 * of its sources, unless the record is still a CHANGE_TO_INCLUDE, where fewer would end more.
 */
typedef enum relay_verdict relay_judge(const struct group_record *record, uint32_t source,
                                       void *context);

/* Edits an IP packet in place. Returns its new length, or 0 if nothing is left to send. */
size_t relay_filter(uint8_t *packet, size_t length, relay_judge *judge, void *context);
