/*
 * Sends channels of MPEG-TS in RTP as fast as it can, and prints the seconds. Each plays the stream
 * on standard input in a loop, from a place of its own. For "-" it writes them as a capture, in
 * which each channel has RATE datagrams a second. With --audio it sends RTP of a millisecond of
 * sound, the same on each two channels, and with --noise random bytes.
 * headend [--audio|--noise] IFACE|- CHANNELS DATAGRAMS [RATE]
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
    PACKET = 188,
    FRAME = TS_AT + 7 * PACKET,
    SMALL_FRAME = TS_AT + 288,
    PID_HASHES = 61, /* which tell the PIDs of ffmpeg apart */
    FILM_PACKETS_MAX = 1 << 16,
};

enum payload {
    TELEVISION,
    AUDIO,
    NOISE,
};

struct film {
    enum payload payload;
    uint32_t frame_size;
    uint8_t packets[FILM_PACKETS_MAX][PACKET];
    uint32_t count;
};

struct channel {
    const struct film *film;
    uint32_t number, place;
    uint8_t counters[PID_HASHES];
};

static void prepare(uint8_t *frame, size_t size) {
    static const uint8_t head[TS_AT] = {
        [6] = 2,         [12] = 8, [IP_AT] = 0x45, [IP_AT + 8] = 1, 17, [IP_AT + 12] = 192, 0, 2, 1,
        [RTP_AT] = 0x80, 33};
    memcpy(frame, head, sizeof(head));
    wire_put16(frame + IP_AT + 2, size - IP_AT);
    wire_put32(frame + UDP_AT, 4000U << 16 | 5000);
    wire_put16(frame + UDP_AT + 4, size - UDP_AT);
}

/* The counters are set anew, so that they go on across the end of the loop. */
static void fill(uint8_t *frame, uint32_t index, struct channel *channel) {
    address_to_mac(FIRST_GROUP + index, frame);
    wire_put32(frame + IP_AT + 16, FIRST_GROUP + index);
    wire_seal(frame + IP_AT, 20, 10);
    wire_put16(frame + RTP_AT + 2, channel->number);
    wire_put32(frame + RTP_AT + 4, channel->number++ * 180);
    wire_put32(frame + RTP_AT + 8, index);
    uint64_t random = (uint64_t)channel->number << 32 | index;
    if (channel->film->payload == AUDIO) {
        frame[RTP_AT + 1] = 96;
        wire_put32(frame + RTP_AT + 8, index / 2);
    }
    for (size_t at = RTP_AT; channel->film->payload == NOISE && at < RTP_AT + 64; at += 4)
        wire_put32(frame + at, random_below(&random, UINT32_MAX));
    for (uint8_t *packet = frame + TS_AT;
         channel->film->payload == TELEVISION && packet < frame + FRAME; packet += PACKET) {
        memcpy(packet, channel->film->packets[channel->place++ % channel->film->count], PACKET);
        uint8_t *counter = &channel->counters[(wire_get16(packet + 1) & 0x1fff) % PID_HASHES];
        *counter = (uint8_t)((*counter + (packet[3] >> 4 & 1)) % 16);
        packet[3] = (uint8_t)((packet[3] & 0xf0) | *counter);
    }
}

static int write_capture(struct channel *channels, uint32_t count, uint64_t datagrams,
                         double rate) {
    const uint32_t size = channels->film->frame_size;
    uint8_t frame[FRAME] = {0};
    prepare(frame, size);
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, FRAME);
    pcap_dumper_t *file = pcap_dump_open(pcap, "-");
    for (uint64_t i = 0; i < datagrams; i++) {
        const long time_us = (long)((double)i * 1e6 / rate / count);
        fill(frame, (uint32_t)(i % count), &channels[i % count]);
        pcap_dump(
            (uint8_t *)file,
            &(struct pcap_pkthdr){{1790000000 + time_us / 1000000, time_us % 1000000}, size, size},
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
    const struct sockaddr_ll link = {.sll_family = AF_PACKET,
                                     .sll_ifindex = (int)if_nametoindex(interface)};
    AUTO_CLOSE int fd = socket(AF_PACKET, SOCK_RAW, 0);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&link, sizeof(link)) < 0)
        return -1;
    for (size_t i = 0; i < BATCH; i++) {
        prepare(frames[i], channels->film->frame_size);
        vectors[i] = (struct iovec){frames[i], channels->film->frame_size};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    const uint64_t start_ns = clock_now_ns();
    for (uint64_t sent = 0; sent < datagrams;) {
        const unsigned batch = (unsigned)MIN(datagrams - sent, BATCH);
        for (unsigned i = 0; i < batch; i++, sent++)
            fill(frames[i], (uint32_t)(sent % count), &channels[sent % count]);
        if (sendmmsg(fd, messages, batch, 0) != (int)batch)
            return -1;
    }
    printf("%.6f\n", (double)(clock_now_ns() - start_ns) / 1e9);
    return 0;
}

int main(int argc, char **argv) {
    static struct film film;
    if (argc > 1 && strncmp(argv[1], "--", 2) == 0) {
        film.payload = strcmp(*++argv, "--audio") == 0 ? AUDIO : NOISE;
        argc--;
    }
    const uint32_t count = argc >= 4 ? (uint32_t)strtoul(argv[2], NULL, 10) : 0;
    film.frame_size = film.payload == TELEVISION ? FRAME : SMALL_FRAME;
    film.count = film.payload == TELEVISION
                     ? (uint32_t)fread(film.packets, PACKET, FILM_PACKETS_MAX, stdin)
                     : 1;
    if (count == 0 || film.count == 0)
        return 2;
    const uint64_t datagrams = strtoull(argv[3], NULL, 10);
    AUTO_FREE struct channel *channels = calloc(count, sizeof(*channels));
    uint64_t random = 1;
    FOR_EACH (channel, channels, count)
        *channel = (struct channel){&film, .place = random_below(&random, film.count)};
    if (channels && (argc > 4 ? write_capture(channels, count, datagrams, strtod(argv[4], NULL))
                              : send_all(argv[1], channels, count, datagrams)) == 0)
        return 0;
    perror("headend");
    return 1;
}
