#include "igmphctl/capture/raw_udp.h"

#include "igmphctl/capture/group_filter.h"
#include "lib/linux/socket.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <time.h>

#define PACKET_BYTES 65536

static int attach_filter(int fd, const struct group_set *groups, bool takes_others) {
    struct sock_filter steps[1 + GROUP_FILTER_STEPS_MAX] = {
        BPF_STMT(BPF_LDX | BPF_IMM, takes_others ? 0 : PACKET_BYTES)};
    const struct sock_fprog program = {
        1 + group_filter_write(steps + 1, groups, takes_others ? PACKET_BYTES : 0), steps};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) < 0 ? -errno : 0;
}

int raw_udp_choose(int fd, const struct group_set *groups) {
    return attach_filter(fd, groups, false);
}

static void discard(UNUSED void *context, UNUSED struct captured_packet *packet) {
}

static int open_socket(int index, const struct group_set *groups, bool takes_others) {
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_UDP);
    if (fd < 0 || socket_set(fd, SOL_SOCKET, SO_BINDTOIFINDEX, index) < 0 ||
        socket_set(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1) < 0 ||
        socket_set(fd, IPPROTO_IP, IP_PKTINFO, takes_others) < 0)
        return -errno;
    const int r = raw_udp_choose(fd, &(struct group_set){0});
    if (r < 0)
        return r;
    raw_udp_read(fd, RAW_UDP_READS, discard, NULL); /* what came before it was bound */
    return attach_filter(fd, groups, takes_others) < 0 ? -ENOMEM : util_take_fd(&fd);
}

int raw_udp_open(int index, const struct group_set *groups) {
    return open_socket(index, groups, false);
}

int raw_udp_open_others(const struct group_set *groups) {
    return open_socket(0, groups, true);
}

bool raw_udp_read(int fd, int max, packet_handler *handler, void *context) {
    uint8_t ip[PACKET_BYTES];
    _Alignas(struct cmsghdr) char
        control[CMSG_SPACE(sizeof(struct timespec)) + CMSG_SPACE(sizeof(struct in_pktinfo))];
    for (int i = 0; i < max; i++) {
        struct msghdr message = {.msg_iov = &(struct iovec){ip, sizeof(ip)},
                                 .msg_iovlen = 1,
                                 .msg_control = control,
                                 .msg_controllen = sizeof(control)};
        const ssize_t size = recvmsg(fd, &message, 0);
        struct timespec stamp = {0};
        struct in_pktinfo arrival = {0};
        if (size < 0)
            return false;
        for (struct cmsghdr *each = CMSG_FIRSTHDR(&message); each;
             each = CMSG_NXTHDR(&message, each))
            if (each->cmsg_level == SOL_SOCKET)
                memcpy(&stamp, CMSG_DATA(each), sizeof(stamp));
            else
                memcpy(&arrival, CMSG_DATA(each), sizeof(arrival));
        const struct captured_frame frame = {arrival.ipi_ifindex, INCOMING};
        struct captured_packet packet = {(double)stamp.tv_sec + (double)stamp.tv_nsec * 1e-9,
                                         .frame = &frame, .nanoseconds = (uint32_t)stamp.tv_nsec};
        if (captured_read_any(&packet, ip, (size_t)size))
            handler(context, &packet);
    }
    return true;
}
