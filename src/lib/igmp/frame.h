/* IGMP messages in IPv4 packets: reading, writing, and the reasons to drop one. */
#pragma once

#include "lib/groups/address.h"

enum {
    IGMP_QUERY = 0x11,
    IGMP_V1_REPORT = 0x12,
    IGMP_V2_REPORT = 0x16,
    IGMP_V2_LEAVE = 0x17,
    IGMP_V3_REPORT = 0x22,
    IGMP_SIZE = 8,
    IP_PROTOCOL_IGMP = 2,
    IP_TTL_OFFSET = 8,
    IP_HEADER_SIZE = 20,
    IP_HEADER_MAX = 24, /* of what we send */
    IGMP_V3_QUERY_SIZE = 12,
    FRAME_SIZE_MAX = 36, /* the largest packet that is built here */
};

/* What became of a received frame. Each has a counter. */
enum verdict {
    VERDICT_QUERY,
    VERDICT_REPORT,
    VERDICT_OTHER_HOST,
    VERDICT_OWN_FRAME,
    VERDICT_BAD_IP_HEADER,
    VERDICT_BAD_IP_CHECKSUM,
    VERDICT_FRAGMENT,
    VERDICT_TOO_SHORT,
    VERDICT_BAD_CHECKSUM,
    VERDICT_GROUP_SOURCE,
    VERDICT_OTHER_TYPE,
    VERDICT_QUERY_DESTINATION,
    VERDICT_QUERY_GROUP,
    VERDICT_REPORT_MISMATCH,
    VERDICT_UNICAST_REPORT,
    VERDICT_COUNT,
};

struct message {
    uint8_t type;
    bool summed_whole;        /* and not only over its first eight octets */
    uint8_t version;          /* of a query, by RFC 3376 section 7.1 */
    uint32_t max_response_ms; /* of a query; 10 s in version 1 */
    uint32_t source, destination, group;
    uint8_t robustness; /* of a version 3 query, or 0 */
    uint16_t source_count;
    const uint8_t *sources;       /* in the packet; NULL if they run past its end */
    size_t header_length, length; /* of the IP header, and of the IGMP message after it */
};

/* One message to send. */
struct outgoing {
    uint32_t group;
    uint8_t type;
    bool unsolicited; /* the report that announces a join */
};

/* Returns the version of IGMP that a type of report or leave belongs to. */
static inline int frame_report_version(uint8_t type) {
    return type == IGMP_V1_REPORT ? 1 : type == IGMP_V3_REPORT ? 3 : 2;
}

/* Returns the name of a verdict's counter. */
const char *frame_verdict_name(enum verdict verdict);

/* Reads a packet from its IP header on. If it is malformed, says why and returns false. */
bool frame_parse(const uint8_t *packet, size_t length, struct message *message,
                 enum verdict *fault);

/* Writes the IP header for `length` bytes of IGMP, and returns its size. */
size_t frame_build_header(uint8_t *packet, uint32_t source, uint32_t destination, size_t length,
                          bool router_alert);

/* Writes the IP packet for a message, and returns its length. */
size_t frame_build(uint8_t packet[FRAME_SIZE_MAX], const struct outgoing *outgoing, uint32_t source,
                   bool router_alert);

/*
 * Builds a query that cannot leave this host, and that routers do not heed. It is about `group`, or
 * with 0 about all. The time to answer may be from 100 ms to 10 s.
 */
size_t frame_build_local_query(uint8_t packet[FRAME_SIZE_MAX], uint32_t group, uint32_t window_ms);
