#include "net/parked_sockets.h"

#include "net/socket.h"

#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

/* Each message has one byte of data, so the bytes that are waiting count the messages. */
struct parcel {
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(PARKED_BATCH * sizeof(int))];
    char byte;
    struct iovec vector;
    struct msghdr message;
};

static void parcel_init(struct parcel *parcel, size_t count) {
    *parcel = (struct parcel){.vector = {&parcel->byte, 1}};
    parcel->message = (struct msghdr){.msg_iov = &parcel->vector,
                                      .msg_iovlen = 1,
                                      .msg_control = parcel->control,
                                      .msg_controllen = CMSG_SPACE(count * sizeof(int))};
}

int parked_sockets_park(struct parked_sockets *parked, const int *fds, size_t count) {
    int before;
    if (ioctl(parked->out, FIONREAD, &before) < 0)
        return -errno;
    for (size_t done = 0; done < count; done += PARKED_BATCH) {
        const size_t batch = MIN(count - done, PARKED_BATCH);
        struct parcel parcel;
        parcel_init(&parcel, batch);
        struct cmsghdr *header = (void *)parcel.control;
        *header = (struct cmsghdr){.cmsg_len = CMSG_LEN(batch * sizeof(int)),
                                   .cmsg_level = SOL_SOCKET,
                                   .cmsg_type = SCM_RIGHTS};
        memcpy(CMSG_DATA(header), fds + done, batch * sizeof(int));
        if (sendmsg(parked->in, &parcel.message, MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
            return -errno;
    }
    parked->stale = (size_t)before;
    return 0;
}

/* The last close of a socket can take the kernel milliseconds, so each is closed on its own. */
bool parked_sockets_discard_one(struct parked_sockets *parked) {
    if (parked->closing_count > 0) {
        socket_close(parked->closing[--parked->closing_count]);
        return true;
    }
    if (parked->stale == 0)
        return false;
    parked->stale--;
    struct parcel parcel;
    parcel_init(&parcel, PARKED_BATCH);
    const bool received =
        recvmsg(parked->out, &parcel.message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) > 0;
    const struct cmsghdr *header = received ? CMSG_FIRSTHDR(&parcel.message) : NULL;
    if (header) {
        parked->closing_count = (header->cmsg_len - CMSG_LEN(0)) / sizeof(int);
        memcpy(parked->closing, CMSG_DATA(header), parked->closing_count * sizeof(int));
    }
    return true;
}

void parked_sockets_clear(struct parked_sockets *parked) {
    while (parked->closing_count > 0)
        socket_close(parked->closing[--parked->closing_count]);
}
