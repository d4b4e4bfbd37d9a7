/* MoldUDP64, which carries Nasdaq's ITCH. */
#include "igmphctl/payload/feeds/feed_format.h"
#include "lib/base/wire.h"

enum {
    SESSION_SIZE = 10,
    HEADER_SIZE = 20,
    END_OF_SESSION = 0xffff, /* in place of the count; it tells the next number too */
};

static bool read_header(const struct feed_packet *packet, struct feed_header *header) {
    const uint8_t *bytes = packet->bytes;
    const uint16_t count = wire_get16(bytes + 18);
    header->count = count == END_OF_SESSION ? 0 : count;
    if (bytes[SESSION_SIZE] != 0) /* no session gets that far, and text ends here */
        return false;
    for (size_t i = 0; i < SESSION_SIZE; i++) {
        if (bytes[i] < ' ' || bytes[i] > '~')
            return false;
        header->id = (uint32_t)(header->id * UINT64_C(131) + bytes[i]);
    }
    header->number = (uint64_t)wire_get32(bytes + 10) << 32 | wire_get32(bytes + 14);
    return feed_read_messages(
        packet,
        (struct message_framing){HEADER_SIZE, 2, .is_big_endian = true, .excludes_length = true},
        header->count, header);
}

const struct feed_format feed_moldudp64 = {"moldudp64", true, HEADER_SIZE, read_header};
