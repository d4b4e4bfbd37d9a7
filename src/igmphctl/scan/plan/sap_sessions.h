/* The sessions that are announced with SAP (RFC 2974). */
#pragma once

#include "igmphctl/payload/datagram.h"

#define SAP_PORT 9875U
#define SAP_SESSIONS_MAX 4096U

/* What an o= line says of a session (RFC 8866 section 5.2). Without that line, both are empty. */
struct sdp_origin {
    char identity[256], version[64];
};

struct sap_session {
    uint32_t announcer;
    uint16_t hash;
    char *sdp;
    struct sdp_origin origin;
};

/* Zeroed, it is empty. */
struct sap_sessions {
    struct sap_session *all;
    size_t count, capacity;
    uint64_t unreadable, past_limit; /* packets */
};

/* Adds, changes or deletes a session by a packet from `announcer`. */
void sap_sessions_count(struct sap_sessions *sessions, uint32_t announcer,
                        const struct datagram *packet);

/* Frees the contents. */
void sap_sessions_clear(struct sap_sessions *sessions);
