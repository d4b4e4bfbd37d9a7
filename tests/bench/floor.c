/*
 * The floor: sends one ready-made frame COUNT times with sendmmsg(), and prints the seconds.
 * floor IFACE COUNT igmp|udp
 */
#include "lib/base/clock.h"
#include "lib/base/wire.h"
#include "lib/igmp/frame.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#define BATCH 1024
#define GROUP 0xef000000U

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    uint8_t frame[ETH_HLEN + FRAME_SIZE_MAX] = {[6] = 2, [12] = 8};
    uint8_t *packet = frame + ETH_HLEN;
    address_to_mac(GROUP, frame);
    frame_build(packet, &(struct outgoing){GROUP, IGMP_V1_REPORT}, 0xc000020a, true);
    if (strcmp(argv[3], "udp") == 0) {
        packet[9] = IPPROTO_UDP;
        wire_seal(packet, IP_HEADER_SIZE + 4, 10);
    }
    const struct sockaddr_ll link = {.sll_family = AF_PACKET,
                                     .sll_ifindex = (int)if_nametoindex(argv[1])};
    AUTO_CLOSE int fd = socket(AF_PACKET, SOCK_RAW, 0);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&link, sizeof(link)) < 0) {
        perror("floor");
        return 1;
    }
    struct iovec vector = {frame, sizeof(frame)};
    struct mmsghdr messages[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &vector, .msg_iovlen = 1};

    const uint64_t start_ns = clock_now_ns();
    for (long left = strtol(argv[2], NULL, 10); left > 0;) {
        const int sent = sendmmsg(fd, messages, (unsigned)MIN(left, BATCH), 0);
        if (sent < 0) {
            perror("floor");
            return 1;
        }
        left -= sent;
    }
    printf("%.6f\n", (double)(clock_now_ns() - start_ns) / 1e9);
    return 0;
}
