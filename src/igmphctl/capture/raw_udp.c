#include "igmphctl/capture/raw_udp.h"

#include "igmphctl/capture/group_filter.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <time.h>

enum {
    READS_PER_TURN = 4096,
    PACKET_BYTES = 65536,
};

int raw_udp_choose(int fd, const struct group_set *groups) {
    struct sock_filter steps[1 + GROUP_FILTER_STEPS_MAX] = {
        BPF_STMT(BPF_LDX | BPF_IMM, PACKET_BYTES)};
    const struct sock_fprog program = {1 + group_filter_write(steps + 1, groups, 0), steps};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) < 0 ? -errno : 0;
}

static void discard(UNUSED void *context, UNUSED struct captured_packet *packet) {
}

int raw_udp_open(int index, const struct group_set *groups) {
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_UDP);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &index, sizeof(index)) < 0 ||
        setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int)) < 0)
        return -errno;
    const int r = raw_udp_choose(fd, &(struct group_set){0});
    if (r < 0)
        return r;
    raw_udp_read(fd, discard, NULL); /* what came before it was bound */
    return raw_udp_choose(fd, groups) < 0 ? -ENOMEM : util_take_fd(&fd);
}

bool raw_udp_read(int fd, packet_handler *handler, void *context) {
    uint8_t ip[PACKET_BYTES];
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
    for (int i = 0; i < READS_PER_TURN; i++) {
        struct msghdr message = {.msg_iov = &(struct iovec){ip, sizeof(ip)},
                                 .msg_iovlen = 1,
                                 .msg_control = control,
                                 .msg_controllen = sizeof(control)};
        const ssize_t size = recvmsg(fd, &message, 0);
        struct timespec stamp = {0};
        if (size < 0)
            return false;
        if (CMSG_FIRSTHDR(&message))
            memcpy(&stamp, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof(stamp));
        struct captured_packet packet = {(double)stamp.tv_sec + (double)stamp.tv_nsec * 1e-9};
        if (captured_read(&packet, ip, (size_t)size))
            handler(context, &packet);
    }
    return true;
}
