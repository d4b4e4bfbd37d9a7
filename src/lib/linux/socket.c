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

/* The control message that carries one descriptor. */
union passed_fd {
    struct cmsghdr header;
    int words[CMSG_SPACE(sizeof(int)) / sizeof(int)];
};

#define FD_WORD (CMSG_LEN(0) / sizeof(int))

int socket_send_whole(int socket, void *bytes, size_t size, int fd) {
    union passed_fd control = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    control.words[FD_WORD] = fd;
    for (struct iovec rest = {bytes, size}; rest.iov_len > 0;) {
        const bool passes = fd >= 0 && rest.iov_len == size;
        const ssize_t sent =
            sendmsg(socket,
                    &(struct msghdr){.msg_iov = &rest,
                                     .msg_iovlen = 1,
                                     .msg_control = &control,
                                     .msg_controllen = passes ? sizeof(control) : 0},
                    MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return -errno;
        rest = (struct iovec){(char *)rest.iov_base + MAX(sent, 0),
                              rest.iov_len - (size_t)MAX(sent, 0)};
    }
    return 0;
}

int socket_receive_whole(int socket, void *bytes, size_t size, int *fd) {
    union passed_fd control = {0};
    for (size_t done = 0; done < size;) {
        struct msghdr message = {.msg_iov = &(struct iovec){(char *)bytes + done, size - done},
                                 .msg_iovlen = 1,
                                 .msg_control = &control,
                                 .msg_controllen = fd && done == 0 ? sizeof(control) : 0};
        const ssize_t got = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
        if (got == 0 || (got < 0 && errno != EINTR))
            return got == 0 ? -EPIPE : -errno;
        done += (size_t)MAX(got, 0);
    }
    if (fd)
        *fd = control.header.cmsg_len == CMSG_LEN(sizeof(int)) ? control.words[FD_WORD] : -1;
    return 0;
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
