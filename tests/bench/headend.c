/*
 * Sends channels of MPEG-TS in RTP as fast as it can, and prints the seconds. For "-" it writes
 * them as a capture, in which each channel has RATE datagrams a second. headend IFACE|- CHANNELS
 * DATAGRAMS [RATE]
 */
#include "lib/base/clock.h"
#include "lib/base/wire.h"
#include "lib/groups/address.h"
#include "lib/igmp/random.h"

#include <linux/if_packet.h>
#include <net/if.h>
#include <pcap/pcap.h>
#include <stdio.h>
#include <string.h>

#define FIRST_GROUP 0xef000000U

enum {
    BATCH = 64,
    IP_AT = 14,
    UDP_AT = IP_AT + 20,
    RTP_AT = UDP_AT + 8,
    TS_AT = RTP_AT + 12,
    FRAME = TS_AT + 7 * 188,
    PIDS = 4,
};

struct channel {
    uint32_t number;
    uint8_t counters[PIDS];
};

static void prepare(uint8_t *frame, uint64_t *random) {
    static const uint8_t head[TS_AT] = {
        [6] = 2,         [12] = 8, [IP_AT] = 0x45, [IP_AT + 8] = 1, 17, [IP_AT + 12] = 192, 0, 2, 1,
        [RTP_AT] = 0x80, 33};
    memcpy(frame, head, sizeof(head));
    wire_put16(frame + IP_AT + 2, FRAME - IP_AT);
    wire_put32(frame + UDP_AT, 4000U << 16 | 5000);
    wire_put16(frame + UDP_AT + 4, FRAME - UDP_AT);
    for (size_t i = TS_AT; i < FRAME; i++)
        frame[i] = (uint8_t)random_next(random);
}

/* Of 64 packets, 6 are sound and 2 are tables, at random places among those of the picture. */
static void fill(uint8_t *frame, uint32_t index, struct channel *channel, uint64_t *random) {
    address_to_mac(FIRST_GROUP + index, frame);
    wire_put32(frame + IP_AT + 16, FIRST_GROUP + index);
    wire_seal(frame + IP_AT, 20, 10);
    wire_put16(frame + RTP_AT + 2, channel->number);
    wire_put32(frame + RTP_AT + 4, channel->number++ * 180);
    wire_put32(frame + RTP_AT + 8, index);
    uint64_t bits = random_next(random);
    for (uint8_t *packet = frame + TS_AT; packet < frame + FRAME; packet += 188, bits /= 64) {
        const uint32_t pid = bits % 64 < 2 ? bits % 64 : bits % 64 < 8 ? 2 : 3;
        wire_put32(packet, 0x47000010 | pid * 256 << 8 | channel->counters[pid]++ % 16U);
    }
}

static int write_capture(struct channel *channels, uint32_t count, uint64_t datagrams,
                         double rate) {
    uint8_t frame[FRAME];
    uint64_t random = 1;
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, FRAME);
    pcap_dumper_t *file = pcap_dump_open(pcap, "-");
    for (uint64_t i = 0; i < datagrams; i++) {
        const long time_us = (long)((double)i * 1e6 / rate / count);
        prepare(frame, &random);
        fill(frame, (uint32_t)(i % count), &channels[i % count], &random);
        pcap_dump((uint8_t *)file,
                  &(struct pcap_pkthdr){
                      {1790000000 + time_us / 1000000, time_us % 1000000}, FRAME, FRAME},
                  frame);
    }
    pcap_dump_close(file);
    pcap_close(pcap);
    return 0;
}

static int send_all(const char *interface, struct channel *channels, uint32_t count,
                    uint64_t datagrams) {
    static uint8_t frames[BATCH][FRAME];
    struct iovec vectors[BATCH];
    struct mmsghdr messages[BATCH];
    uint64_t random = 1;
    const struct sockaddr_ll link = {.sll_family = AF_PACKET,
                                     .sll_ifindex = (int)if_nametoindex(interface)};
    AUTO_CLOSE int fd = socket(AF_PACKET, SOCK_RAW, 0);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&link, sizeof(link)) < 0)
        return -1;
    for (size_t i = 0; i < BATCH; i++) {
        prepare(frames[i], &random);
        vectors[i] = (struct iovec){frames[i], FRAME};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    const uint64_t start_ns = clock_now_ns();
    for (uint64_t sent = 0; sent < datagrams;) {
        const unsigned batch = (unsigned)MIN(datagrams - sent, BATCH);
        for (unsigned i = 0; i < batch; i++, sent++)
            fill(frames[i], (uint32_t)(sent % count), &channels[sent % count], &random);
        if (sendmmsg(fd, messages, batch, 0) != (int)batch)
            return -1;
    }
    printf("%.6f\n", (double)(clock_now_ns() - start_ns) / 1e9);
    return 0;
}

int main(int argc, char **argv) {
    const uint32_t count = argc >= 4 ? (uint32_t)strtoul(argv[2], NULL, 10) : 0;
    if (count == 0)
        return 2;
    const uint64_t datagrams = strtoull(argv[3], NULL, 10);
    AUTO_FREE struct channel *channels = calloc(count, sizeof(*channels));
    if (channels && (argc > 4 ? write_capture(channels, count, datagrams, strtod(argv[4], NULL))
                              : send_all(argv[1], channels, count, datagrams)) == 0)
        return 0;
    perror("headend");
    return 1;
}
