#include "lib/linux/ip_sender.h"

#include "lib/base/bpf.h"
#include "lib/base/wire.h"
#include "lib/linux/socket.h"

#include <linux/pkt_sched.h>
#include <netinet/ip.h>

int ip_sender_open(void) {
    struct sock_filter nothing = BPF_STMT(BPF_RET | BPF_K, 0);
    const struct sock_fprog program = {1, &nothing};
    /* Address= need not be an address of this host, hence IP_TRANSPARENT. The rest is what the
     * kernel's own reports have. IP_TOS also sets a priority, so it comes first. */
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_IGMP);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) < 0 ||
        socket_set(fd, IPPROTO_IP, IP_TRANSPARENT, 1) < 0 ||
        socket_set(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE) < 0 ||
        socket_set(fd, IPPROTO_IP, IP_TOS, IPTOS_PREC_INTERNETCONTROL) < 0 ||
        socket_set(fd, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL) < 0)
        return -errno;
    return util_take_fd(&fd);
}

static void add_control(struct msghdr *message, int level, int type, const void *data,
                        size_t size) {
    uint8_t *end = (uint8_t *)message->msg_control + message->msg_controllen;
    const struct cmsghdr header = {
        .cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(end, &header, sizeof(header));
    memcpy(end + CMSG_LEN(0), data, size);
    message->msg_controllen += CMSG_SPACE(size);
}

int ip_sender_send(int fd, int index, struct packet packet, uint32_t mark) {
    const size_t header = wire_ip_header_length(packet.bytes);
    if (header < IP_HEADER_SIZE || header > packet.length)
        return -EINVAL;
    struct sockaddr_in to = {AF_INET, .sin_addr.s_addr = htonl(wire_get32(packet.bytes + 16))};
    const struct in_pktinfo from = {index, {htonl(wire_get32(packet.bytes + 12))}};
    _Alignas(struct cmsghdr) uint8_t controls[CMSG_SPACE(sizeof(from)) + CMSG_SPACE(sizeof(mark)) +
                                              CMSG_SPACE(MAX_IPOPTLEN)] = {0};
    struct iovec igmp = {packet.bytes + header, packet.length - header};
    struct msghdr message = {.msg_name = &to,
                             .msg_namelen = sizeof(to),
                             .msg_iov = &igmp,
                             .msg_iovlen = 1,
                             .msg_control = controls};
    add_control(&message, IPPROTO_IP, IP_PKTINFO, &from, sizeof(from));
    add_control(&message, SOL_SOCKET, SO_MARK, &mark, sizeof(mark));
    if (header > IP_HEADER_SIZE)
        add_control(&message, IPPROTO_IP, IP_RETOPTS, packet.bytes + IP_HEADER_SIZE,
                    header - IP_HEADER_SIZE);
    /* The socket is not bound to the link. If it were, a firewall rule that changes the mark would
     * have the packet looked up in the routing tables after all. */
    if (socket_set(fd, IPPROTO_IP, IP_MULTICAST_TTL, packet.bytes[IP_TTL_OFFSET]) < 0 ||
        sendmsg(fd, &message, 0) < 0)
        return -errno;
    return 0;
}
