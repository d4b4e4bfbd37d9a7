#include "lib/linux/packet.h"

#include "lib/base/bpf.h"
#include "lib/base/ethernet.h"
#include "lib/base/wire.h"
#include "lib/linux/socket.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

enum {
    RECEIVE_BATCH = 16,
    RECEIVE_ROUNDS = 16,
    RECEIVE_BUFFER = 2 << 20,
};

/* sockaddr_ll has room for eight bytes of address, and the kernel reads on if there are more. */
union link_address {
    struct sockaddr_ll ll;
    uint8_t bytes[offsetof(struct sockaddr_ll, sll_addr) + LINK_ADDRESS_MAX];
};

int packet_open_filtered(int type, int index, const struct sock_fprog *filter, int buffer_bytes) {
    /* Only a socket for all protocols is shown what goes out. */
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = index};
    /* With protocol 0 nothing arrives until the bind, by when the filter is in place. */
    AUTO_CLOSE int fd = socket(AF_PACKET, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, filter, sizeof(*filter)) < 0 ||
        socket_set(fd, SOL_PACKET, PACKET_AUXDATA, 1) < 0 ||
        bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0)
        return -errno;
    socket_grow_receive_buffer(fd, buffer_bytes);
    return util_take_fd(&fd);
}

int packet_open(int index) {
    struct sock_filter only_igmp[] = {
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PROTOCOL),
        FILTER_JUMP(BPF_JEQ, ETH_P_IP, 0, 9),
        FILTER_LOAD(BPF_B, 9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 0, 7),
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PKTTYPE),
        FILTER_JUMP(BPF_JEQ, PACKET_OUTGOING, 0, 4),
        BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0),
        BPF_STMT(BPF_LD | BPF_B | BPF_IND, 0), /* the type, after the IP header */
        FILTER_JUMP(BPF_JEQ, IGMP_V1_REPORT, 2, 0),
        FILTER_JUMP(BPF_JEQ, IGMP_V2_REPORT, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, PACKET_RECEIVE_SIZE),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    return packet_open_filtered(SOCK_DGRAM, index,
                                &(struct sock_fprog){ARRAY_LENGTH(only_igmp), only_igmp},
                                RECEIVE_BUFFER);
}

int packet_open_sender(void) {
    const int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return fd < 0 ? -errno : fd;
}

bool packet_is_bound(int fd) {
    union link_address address = {0};
    socklen_t length = sizeof(address);
    return getsockname(fd, (struct sockaddr *)&address, &length) == 0 && address.ll.sll_ifindex > 0;
}

static void address_packet(union link_address *to, const struct link *link, uint32_t group) {
    *to = (union link_address){.ll = {.sll_family = AF_PACKET,
                                      .sll_protocol = htons(ETH_P_IP),
                                      .sll_ifindex = link->index,
                                      .sll_halen = link->address_length}};
    uint8_t *address = to->bytes + offsetof(struct sockaddr_ll, sll_addr);
    if (link->kind == LINK_ETHERNET)
        address_to_mac(group, address);
    else /* On a point-to-point link, the "broadcast" address is the peer's. */
        memcpy(address, link->broadcast, LINK_ADDRESS_MAX);
}

ssize_t packet_send(int fd, const struct link *link, const struct packet *packets, size_t count) {
    union link_address addresses[PACKET_BATCH];
    struct iovec vectors[PACKET_BATCH];
    struct mmsghdr messages[PACKET_BATCH];
    count = MIN(count, PACKET_BATCH);
    for (size_t i = 0; i < count; i++) {
        address_packet(&addresses[i], link, wire_get32(packets[i].bytes + 16));
        vectors[i] = (struct iovec){packets[i].bytes, packets[i].length};
        messages[i].msg_hdr = (struct msghdr){.msg_name = &addresses[i],
                                              .msg_namelen = sizeof(addresses[i]),
                                              .msg_iov = &vectors[i],
                                              .msg_iovlen = 1};
    }
    const int sent = sendmmsg(fd, messages, (unsigned)count, 0);
    return sent < 0 ? -errno : sent;
}

struct packet_tag packet_tag_of(const struct msghdr *message) {
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    struct tpacket_auxdata about = {0};
    if (control)
        memcpy(&about, CMSG_DATA(control), sizeof(about));
    return (struct packet_tag){
        about.tp_status & TP_STATUS_VLAN_VALID ? about.tp_vlan_tci & ETHERNET_VLAN_MASK : 0,
        about.tp_status & TP_STATUS_VLAN_TPID_VALID && about.tp_vlan_tpid == ETH_P_8021AD};
}

static struct arrival arrival_of(const struct msghdr *message, const struct link *link) {
    const union link_address *from = message->msg_name;
    const uint8_t *sender = from->bytes + offsetof(struct sockaddr_ll, sll_addr);
    return (struct arrival){
        .for_other_host =
            from->ll.sll_pkttype == PACKET_OTHERHOST || packet_tag_of(message).vlan != 0,
        .outgoing = from->ll.sll_pkttype == PACKET_OUTGOING,
        .from_us = from->ll.sll_halen > 0 && from->ll.sll_halen == link->address_length &&
                   memcmp(sender, link->address, link->address_length) == 0,
        .unicast = from->ll.sll_pkttype == PACKET_HOST && link->kind != LINK_POINT_TO_POINT,
    };
}

bool packet_receive(int fd, const struct link *link, packet_receiver *receiver, void *context) {
    uint8_t buffers[RECEIVE_BATCH][PACKET_RECEIVE_SIZE];
    union link_address senders[RECEIVE_BATCH];
    _Alignas(
        struct cmsghdr) char controls[RECEIVE_BATCH][CMSG_SPACE(sizeof(struct tpacket_auxdata))];
    struct iovec vectors[RECEIVE_BATCH];
    struct mmsghdr messages[RECEIVE_BATCH];
    for (int round = 0; round < RECEIVE_ROUNDS; round++) {
        for (size_t i = 0; i < RECEIVE_BATCH; i++) {
            vectors[i] = (struct iovec){buffers[i], PACKET_RECEIVE_SIZE};
            messages[i].msg_hdr = (struct msghdr){.msg_name = &senders[i],
                                                  .msg_namelen = sizeof(senders[i]),
                                                  .msg_control = controls[i],
                                                  .msg_controllen = sizeof(controls[i]),
                                                  .msg_iov = &vectors[i],
                                                  .msg_iovlen = 1};
        }
        /* The only error is ENETDOWN, once, and netlink tells the same. */
        const int count = recvmmsg(fd, messages, RECEIVE_BATCH, 0, NULL);
        for (int i = 0; i < count; i++)
            receiver(context, (struct packet){buffers[i], messages[i].msg_len},
                     arrival_of(&messages[i].msg_hdr, link));
        if (count < RECEIVE_BATCH)
            return false;
    }
    return true;
}

uint32_t packet_take_drops(int fd) {
    struct tpacket_stats statistics = {0};
    socklen_t length = sizeof(statistics);
    getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &statistics, &length);
    return statistics.tp_drops;
}
