#include "lib/linux/socket.h"

#include "lib/base/thread.h"
#include "lib/base/util.h"

#include <linux/sock_diag.h>
#include <sys/socket.h>
#include <unistd.h>

int socket_set(int fd, int level, int name, int value) {
    return setsockopt(fd, level, name, &value, sizeof(value)) < 0 ? -errno : 0;
}

void socket_grow_receive_buffer(int fd, int bytes) {
    if (socket_set(fd, SOL_SOCKET, SO_RCVBUFFORCE, bytes) < 0)
        socket_set(fd, SOL_SOCKET, SO_RCVBUF, bytes);
}

uint32_t socket_count_drops(int fd) {
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    getsockopt(fd, SOL_SOCKET, SO_MEMINFO, memory, &(socklen_t){sizeof(memory)});
    return memory[SK_MEMINFO_DROPS];
}

union passed_fds {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(SOCKET_FDS_MAX * sizeof(int))];
};

ssize_t socket_send_fds(int socket, struct iovec bytes, const int *fds, size_t count, int flags) {
    union passed_fds control = {{CMSG_LEN(count * sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    memcpy(control.bytes + CMSG_LEN(0), fds, count * sizeof(int));
    const struct msghdr message = {.msg_iov = &bytes,
                                   .msg_iovlen = 1,
                                   .msg_control = &control,
                                   .msg_controllen = control.header.cmsg_len};
    const ssize_t sent = TEMP_FAILURE_RETRY(sendmsg(socket, &message, flags | MSG_NOSIGNAL));
    return sent < 0 ? -errno : sent;
}

ssize_t socket_receive_fds(int socket, struct iovec bytes, int *fds, size_t *count, int flags) {
    union passed_fds control = {{CMSG_LEN(0)}};
    struct msghdr message = {.msg_iov = &bytes,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = CMSG_LEN(*count * sizeof(int))};
    const ssize_t got = TEMP_FAILURE_RETRY(recvmsg(socket, &message, flags | MSG_CMSG_CLOEXEC));
    *count = (control.header.cmsg_len - CMSG_LEN(0)) / sizeof(int);
    memcpy(fds, control.bytes + CMSG_LEN(0), *count * sizeof(int));
    return got < 0 ? -errno : got;
}

int socket_send_whole(int socket, void *bytes, size_t size, int fd) {
    ssize_t sent = 0;
    for (size_t done = 0; sent >= 0 && done < size; done += (size_t)sent)
        sent = socket_send_fds(socket, (struct iovec){(char *)bytes + done, size - done}, &fd,
                               fd >= 0 && done == 0, 0);
    return (int)MIN(sent, 0);
}

int socket_receive_whole(int socket, void *bytes, size_t size, int *fd) {
    int passed = -1;
    ssize_t got = 1;
    for (size_t done = 0; got > 0 && done < size; done += (size_t)got)
        got = socket_receive_fds(socket, (struct iovec){(char *)bytes + done, size - done}, &passed,
                                 &(size_t){fd && done == 0}, 0);
    if (fd)
        *fd = passed;
    return got == 0 ? -EPIPE : (int)MIN(got, 0);
}

union thread_argument {
    void *pointer;
    int fd;
};

static void *close_argument(void *argument) {
    close((union thread_argument){argument}.fd);
    return NULL;
}

/*
 * Closing a packet socket waits for an RCU grace period, so hundreds in a row would stall the
 * loop for seconds. These threads share one wait, and touch nothing but their descriptor.
 */
void socket_close(int fd) {
    if (fd < 0)
        return;
    pthread_t thread;
    union thread_argument argument = {NULL};
    argument.fd = fd;
    int family = 0;
    getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &(socklen_t){sizeof(family)});
    if (family == AF_PACKET && thread_start(&thread, close_argument, argument.pointer) == 0)
        pthread_detach(thread);
    else
        close(fd);
}
