/* The transport protocol of IEX, version 1, which carries TOPS and DEEP. */
#include "igmphctl/payload/feeds/feed_format.h"

#define HEADER_SIZE 40U

static bool read_header(const struct feed_packet *packet, struct feed_header *header) {
    const uint8_t *bytes = packet->bytes;
    if (bytes[0] != 1 || feed_get_le(bytes + 12, 2) != packet->size - HEADER_SIZE)
        return false;
    const uint64_t channel = feed_get_le(bytes + 4, 4);
    const uint64_t session = feed_get_le(bytes + 8, 4);
    *header = (struct feed_header){.id = (uint32_t)(session + channel * 0x9e3779b1),
                                   .number = feed_get_le(bytes + 24, 8),
                                   .count = (uint32_t)feed_get_le(bytes + 14, 2),
                                   .sent_ns = feed_get_le(bytes + 32, 8)};
    return header->number <= INT64_MAX &&
           feed_read_messages(packet,
                              (struct message_framing){HEADER_SIZE, 2, .excludes_length = true},
                              header->count, header);
}

const struct feed_format feed_iex_tp = {"iex-tp", true, HEADER_SIZE, read_header};
