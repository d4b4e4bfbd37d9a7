/* The sequenced unit header of Cboe's multicast PITCH and TOP. Each unit has its own numbers. */
#include "igmphctl/payload/feeds/feed_format.h"

#define HEADER_SIZE 8U

static bool read_header(const struct feed_packet *packet, struct feed_header *header) {
    const uint8_t *bytes = packet->bytes;
    if (feed_get_le(bytes, 2) != packet->size)
        return false;
    *header = (struct feed_header){
        .id = bytes[3], .number = feed_get_le(bytes + 4, 4), .count = bytes[2]};
    return feed_read_messages(packet, (struct message_framing){HEADER_SIZE, 1}, header->count,
                              header);
}

const struct feed_format feed_cboe_pitch = {"cboe-pitch", true, HEADER_SIZE, read_header};
