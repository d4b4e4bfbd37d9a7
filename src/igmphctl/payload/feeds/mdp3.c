/* The packet header of CME's MDP 3.0. It numbers packets, and a heartbeat takes a number too. */
#include "igmphctl/payload/feeds/feed_format.h"

#define HEADER_SIZE 12U
#define YEAR_2001_NS UINT64_C(978307200000000000)
#define YEAR_2100_NS UINT64_C(4102444800000000000)

static bool read_header(const struct feed_packet *packet, struct feed_header *header) {
    const uint64_t sent_ns = feed_get_le(packet->bytes + 4, 8);
    if (sent_ns < YEAR_2001_NS || sent_ns > YEAR_2100_NS)
        return false;
    *header = (struct feed_header){
        .number = feed_get_le(packet->bytes, 4), .count = 1, .sent_ns = sent_ns};
    return feed_read_messages(packet, (struct message_framing){HEADER_SIZE, 2}, FEED_ANY_COUNT,
                              header);
}

const struct feed_format feed_mdp3 = {"mdp3", false, HEADER_SIZE, read_header};
