#include "igmphctl/switchtest/ethernet_socket.h"

#include "lib/base/bpf.h"
#include "lib/linux/packet.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>

enum {
    RECEIVE_BUFFER = 16 << 20,
};

int ethernet_socket_open(int index, bool with_arp) {
    struct sock_filter steps[] = {
        FILTER_LOAD_ETHER_TYPE,
        FILTER_JUMP(BPF_JEQ, ETH_P_ARP, with_arp ? 3 : 4, 0),
        FILTER_JUMP(BPF_JEQ, ETH_P_IP, 0, 3),
        FILTER_LOAD_IP_BYTE(9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, PACKET_RECEIVE_SIZE),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    return packet_open_filtered(SOCK_RAW, index, &(struct sock_fprog){ARRAY_LENGTH(steps), steps},
                                RECEIVE_BUFFER);
}

bool ethernet_socket_receive(int fd, ethernet_receiver *receiver, void *context) {
    uint8_t bytes[PACKET_RECEIVE_SIZE];
    for (int i = 0; i < ETHERNET_SOCKET_BATCH; i++) {
        struct sockaddr_ll from;
        _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct tpacket_auxdata))];
        struct msghdr message = {.msg_name = &from,
                                 .msg_namelen = sizeof(from),
                                 .msg_iov = &(struct iovec){bytes, sizeof(bytes)},
                                 .msg_iovlen = 1,
                                 .msg_control = control,
                                 .msg_controllen = sizeof(control)};
        const ssize_t length = recvmsg(fd, &message, 0);
        if (length < 0)
            return false;
        const struct packet_tag tag = packet_tag_of(&message);
        struct ethernet_frame frame;
        if (from.sll_hatype != ARPHRD_ETHER || tag.is_service_tag ||
            !ethernet_read(&frame, bytes, (size_t)length, tag.vlan))
            continue;
        frame.outgoing = from.sll_pkttype == PACKET_OUTGOING;
        receiver(context, from.sll_ifindex, &frame);
    }
    return true;
}

ssize_t ethernet_socket_send(int fd, struct iovec *frames, size_t count) {
    struct mmsghdr messages[ETHERNET_SOCKET_BATCH];
    count = MIN(count, ETHERNET_SOCKET_BATCH);
    for (size_t i = 0; i < count; i++)
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &frames[i], .msg_iovlen = 1};
    const int sent = sendmmsg(fd, messages, (unsigned)count, 0);
    return sent < 0 ? -errno : sent;
}
