#include "igmphctl/payload/feeds/feed_format.h"

#include "lib/base/wire.h"

bool feed_read_messages(const struct feed_packet *packet, struct message_framing framing,
                        uint32_t count, struct feed_header *header) {
    size_t at = framing.start;
    uint32_t found = 0;
    for (; found < count && at + framing.length_size <= packet->captured; found++) {
        const uint8_t *message = packet->bytes + at;
        size_t size = framing.length_size == 1 ? message[0]
                      : framing.is_big_endian  ? wire_get16(message)
                                               : (size_t)feed_get_le(message, 2);
        if (framing.excludes_length)
            size += framing.length_size;
        else if (size <= framing.length_size)
            return false;
        at += size;
        if (found == 0 && at <= packet->captured) {
            header->first = message;
            header->first_size = size;
        }
    }
    if (at < packet->size)
        return found < count && packet->captured < packet->size;
    return at == packet->size && (count == FEED_ANY_COUNT ? found > 0 : found == count);
}
