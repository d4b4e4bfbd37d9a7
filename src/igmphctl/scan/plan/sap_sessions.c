#include "igmphctl/scan/plan/sap_sessions.h"

#include "lib/base/text.h"
#include "lib/base/wire.h"

#include <strings.h>
#include <zlib.h>

#define SDP_TYPE "application/sdp"

enum {
    HAS_IPV6_ORIGIN = 0x10,
    IS_DELETION = 0x04,
    IS_ENCRYPTED = 0x02,
    IS_COMPRESSED = 0x01,
};

static struct sdp_origin read_origin(const char *sdp) {
    struct sdp_origin origin = {""};
    const char *line = strncmp(sdp, "o=", 2) == 0 ? sdp : strstr(sdp, "\no=");
    char parts[3][80];
    if (line && sscanf(strchr(line, '=') + 1, "%79s %79s %63s %79[^\n]", parts[0], parts[1],
                       origin.version, parts[2]) == 4)
        snprintf(origin.identity, sizeof(origin.identity), "%s %s %s", parts[0], parts[1],
                 parts[2]);
    return origin;
}

/*
 * Neither key is enough by itself: ffmpeg gives all its sessions one o= line, and some devices give
 * all theirs one hash.
 */
static bool is_meant(const struct sap_session *old, const struct sap_session *heard,
                     bool is_deletion) {
    if (old->announcer != heard->announcer)
        return false;
    if (strcmp(old->sdp, heard->sdp) == 0)
        return true;
    const bool has_same_hash = old->hash == heard->hash && (heard->hash != 0 || is_deletion);
    if (!heard->origin.identity[0])
        return has_same_hash;
    return strcmp(old->origin.identity, heard->origin.identity) == 0 &&
           (has_same_hash || strcmp(old->origin.version, heard->origin.version) != 0);
}

/* The type of the payload may be left out. Some senders put a NUL after the text. */
static bool read_sdp(const struct datagram *packet, struct text *text) {
    const uint8_t *bytes = packet->payload;
    if (packet->captured < 4 || bytes[0] >> 5 > 1 || bytes[0] & IS_ENCRYPTED)
        return false;
    const size_t start = (bytes[0] & HAS_IPV6_ORIGIN ? 20U : 8U) + 4U * bytes[1];
    if (start > packet->captured || packet->captured > UDP_PAYLOAD_MAX)
        return false;
    char payload[UDP_PAYLOAD_MAX + 1];
    uLongf size = bytes[0] & IS_COMPRESSED ? UDP_PAYLOAD_MAX : packet->captured - start;
    if (!(bytes[0] & IS_COMPRESSED))
        memcpy(payload, bytes + start, size);
    else if (uncompress((uint8_t *)payload, &size, bytes + start, packet->captured - start) != Z_OK)
        return false;
    payload[size] = '\0';
    const bool has_type = size >= sizeof(SDP_TYPE) && strcasecmp(payload, SDP_TYPE) == 0;
    const char *sdp = payload + (has_type ? sizeof(SDP_TYPE) : 0);
    return (strncmp(sdp, "v=", 2) == 0 || bytes[0] & IS_DELETION) &&
           text_decode(text, sdp, strlen(sdp), NULL) == 0;
}

void sap_sessions_count(struct sap_sessions *sessions, uint32_t announcer,
                        const struct datagram *packet) {
    CLEANUP(text_clear) struct text text = {0};
    if (!read_sdp(packet, &text)) {
        sessions->unreadable++;
        return;
    }
    const bool is_deletion = packet->payload[0] & IS_DELETION;
    const struct sap_session heard = {announcer, wire_get16(packet->payload + 2), text.data,
                                      read_origin(text.data)};
    for (size_t i = sessions->count; i-- > 0;)
        if (is_meant(&sessions->all[i], &heard, is_deletion)) {
            free(sessions->all[i].sdp);
            ARRAY_REMOVE(sessions->all, sessions->count, i);
        }
    if (is_deletion)
        return;
    if (sessions->count == SAP_SESSIONS_MAX ||
        ARRAY_APPEND(sessions->all, sessions->count, sessions->capacity, heard) < 0)
        sessions->past_limit++;
    else
        text.data = NULL;
}

void sap_sessions_clear(struct sap_sessions *sessions) {
    FOR_EACH (session, sessions->all, sessions->count)
        free(session->sdp);
    free(sessions->all);
    *sessions = (struct sap_sessions){0};
}
