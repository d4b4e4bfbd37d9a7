/* The packet header of NYSE's XDP and Pillar feeds. */
#include "igmphctl/payload/feeds/feed_format.h"

#define HEADER_SIZE 16U

/* The delivery flags. Those after RESET mark what is sent again, out of its turn. */
enum {
    FLAG_HEARTBEAT = 1,
    FLAG_FAILOVER = 10,
    FLAG_RESET = 12,
    FLAG_LAST = 21,
};

static bool read_header(const struct feed_packet *packet, struct feed_header *header) {
    const uint8_t *bytes = packet->bytes;
    const uint8_t flag = bytes[2];
    if (feed_get_le(bytes, 2) != packet->size ||
        (flag != FLAG_HEARTBEAT && (flag < FLAG_FAILOVER || flag > FLAG_LAST)))
        return false;
    *header = (struct feed_header){.number = flag <= FLAG_RESET ? feed_get_le(bytes + 4, 4) : 0,
                                   .count = bytes[3],
                                   .sent_ns = feed_get_le(bytes + 8, 4) * 1000000000 +
                                              feed_get_le(bytes + 12, 4)};
    return feed_read_messages(packet, (struct message_framing){HEADER_SIZE, 2}, header->count,
                              header);
}

const struct feed_format feed_xdp = {"xdp", true, HEADER_SIZE, read_header};
