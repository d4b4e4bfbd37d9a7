/*
 * The least that a capture can do. It takes COUNT frames from the same ring as watch, and reads of
 * each only the length in its IP header, or with "packets" also the first byte of each TS packet.
 * bare_ring IFACE COUNT headers|packets
 */
#include "igmphctl/capture/packet_ring.h"
#include "lib/base/wire.h"

#include <linux/if_packet.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define TS_AT 40

static uint64_t read_block(const uint8_t *start, const struct tpacket_hdr_v1 *block,
                           bool reads_packets) {
    uint64_t sum = 0;
    const uint8_t *at = start + block->offset_to_first_pkt;
    for (uint32_t left = block->num_pkts; left > 0; left--) {
        const struct tpacket3_hdr *frame = (const void *)at;
        const size_t length = wire_get16(at + frame->tp_net + 2);
        sum += length;
        for (size_t i = TS_AT; reads_packets && i < length; i += 188)
            sum += at[frame->tp_net + i];
        at += frame->tp_next_offset;
    }
    return sum;
}

int main(int argc, char **argv) {
    struct packet_ring ring;
    const size_t size = (size_t)ring_buffer_bytes(0);
    if (argc != 4 || ring_open(&ring, argv[1], size, RING_PAYLOADS) < 0)
        return 1;
    puts("ready");
    fflush(stdout);
    uint64_t sum = 0;
    for (long left = strtol(argv[2], NULL, 10); left > 0;) {
        uint8_t *start = ring.memory + ring.next_block * (size / ring.blocks);
        struct tpacket_hdr_v1 *block = &((struct tpacket_block_desc *)start)->hdr.bh1;
        if (__atomic_load_n(&block->block_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER) {
            sum += read_block(start, block, strcmp(argv[3], "packets") == 0);
            left -= block->num_pkts;
            __atomic_store_n(&block->block_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
            ring.next_block = (ring.next_block + 1) % ring.blocks;
        } else if (poll(&(struct pollfd){ring.fd, POLLIN, 0}, 1, 5000) == 0) {
            break;
        }
    }
    printf("%ju %ju\n", (uintmax_t)ring_drops(&ring), (uintmax_t)sum);
    fflush(stdout);
    pause(); /* so that its CPU time can be read */
    return 0;
}
