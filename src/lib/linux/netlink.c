#include "lib/linux/netlink.h"

#include "lib/base/util.h"

#include <fcntl.h>

int netlink_open(struct nl_sock **out, int protocol) {
    struct nl_sock *socket = nl_socket_alloc();
    if (!socket)
        return -ENOMEM;
    errno = EIO;
    if (nl_connect(socket, protocol) < 0 || nl_socket_set_nonblocking(socket) < 0) {
        const int r = -errno;
        nl_socket_free(socket);
        return r;
    }
    nl_socket_disable_seq_check(socket);
    *out = socket;
    return 0;
}

int netlink_adopt(struct nl_sock **out, int protocol, int fd) {
    AUTO_CLOSE int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    struct nl_sock *socket = copy < 0 ? NULL : nl_socket_alloc();
    if (!socket || nl_socket_set_fd(socket, protocol, copy) < 0) {
        nl_socket_free(socket);
        return copy < 0 ? -EMFILE : -ENOMEM;
    }
    util_take_fd(&copy);
    nl_socket_disable_seq_check(socket);
    *out = socket;
    return 0;
}

/* nl_recvmsgs() reports an overrun and a failed allocation alike, so this reads by itself. */
int netlink_read(struct nl_sock *socket, netlink_handler *handler, void *context) {
    _Alignas(struct nlmsghdr) uint8_t buffer[65536];
    const ssize_t length = recv(nl_socket_get_fd(socket), buffer, sizeof(buffer), MSG_TRUNC);
    if (length < 0)
        return -errno;
    if ((size_t)length > sizeof(buffer))
        return -EMSGSIZE;
    int left = (int)length;
    for (struct nlmsghdr *header = (void *)buffer; nlmsg_ok(header, left);
         header = nlmsg_next(header, &left)) {
        if (header->nlmsg_type == NLMSG_DONE || header->nlmsg_type == NLMSG_ERROR)
            return nlmsg_datalen(header) >= (int)sizeof(int) ? *(const int *)nlmsg_data(header) : 0;
        const int r = handler ? handler(header, context) : 0;
        if (r < 0)
            return r;
    }
    return 1;
}

void netlink_discard(struct nl_sock *socket) {
    while (recv(nl_socket_get_fd(socket), NULL, 0, MSG_TRUNC) >= 0 || errno == ENOBUFS)
        continue;
}

int netlink_send(struct nl_sock *socket, struct nl_msg *request) {
    if (!request)
        return -ENOMEM;
    const int r = nl_send_auto(socket, request) < 0 ? -EIO : 0;
    nlmsg_free(request);
    return r;
}

int netlink_ask(struct nl_sock *socket, struct nl_msg *request, netlink_handler *handler,
                void *context) {
    int r = netlink_send(socket, request);
    if (r < 0)
        return r;
    do
        r = netlink_read(socket, handler, context);
    while (r > 0);
    if (r < 0)
        netlink_discard(socket);
    return r;
}

struct nl_msg *netlink_request(int type, int flags, void *header, size_t size) {
    struct nl_msg *request = nlmsg_alloc_simple(type, flags);
    if (request && nlmsg_append(request, header, size, NLMSG_ALIGNTO) < 0) {
        nlmsg_free(request);
        return NULL;
    }
    return request;
}

struct nlattr *netlink_within(const struct nlattr *nest, int type) {
    return nest ? nla_find(nla_data(nest), nla_len(nest), type) : NULL;
}

uint32_t netlink_number(const struct nlattr *attribute) {
    const int size = attribute ? nla_len(attribute) : 0;
    return size == 1   ? nla_get_u8(attribute)
           : size == 2 ? nla_get_u16(attribute)
           : size == 4 ? nla_get_u32(attribute)
                       : 0;
}
