#include "lib/linux/socket.h"

#include "lib/base/thread.h"

#include <errno.h>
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
