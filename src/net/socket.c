#include "net/socket.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <sys/socket.h>
#include <unistd.h>

int socket_set(int fd, int level, int name, int value) {
    return setsockopt(fd, level, name, &value, sizeof(value)) < 0 ? -errno : 0;
}

void socket_grow_receive_buffer(int fd, int bytes) {
    if (socket_set(fd, SOL_SOCKET, SO_RCVBUFFORCE, bytes) < 0)
        socket_set(fd, SOL_SOCKET, SO_RCVBUF, bytes);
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
void socket_close_in_background(int fd) {
    if (fd < 0)
        return;
    pthread_attr_t attributes;
    pthread_t thread;
    sigset_t all;
    union thread_argument argument = {NULL};
    argument.fd = fd;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, 1 << 17);
    if (pthread_attr_setsigmask_np(&attributes, &all) != 0 ||
        pthread_create(&thread, &attributes, close_argument, argument.pointer) != 0)
        close(fd);
    pthread_attr_destroy(&attributes);
}
