#include "igmphd/delivery/parked_sockets.h"

#include "lib/linux/socket.h"

#include <sys/ioctl.h>
#include <sys/socket.h>

enum {
    NOT_ADDED,
    DOUBLE,
    WAITING,
    FIRST_PARCEL,
};

#define SMALL_PARCELS_MAX 32 /* each takes room in the pair's buffer, however little it carries */

/* Each parcel has one byte of data, so the bytes that are waiting count the parcels. */
#define ONE_BYTE ((struct iovec){&(char){0}, 1})

void parked_sockets_init(struct parked_sockets *parked, int in, int out) {
    int parcels = 0;
    ioctl(out, FIONREAD, &parcels);
    const uint64_t back = FIRST_PARCEL + (uint64_t)parcels;
    *parked = (struct parked_sockets){.in = in,
                                      .out = out,
                                      .front = FIRST_PARCEL,
                                      .back = back,
                                      .inherited_end = back,
                                      .keeps_inherited = parcels > 0};
}

static void set_parcel(struct parked_sockets *parked, size_t fd, uint64_t parcel) {
    const uint64_t before = parked->parcel_of[fd];
    parked->in_use += (size_t)(parcel != NOT_ADDED) - (before != NOT_ADDED);
    parked->waiting += (size_t)(parcel == WAITING) - (before == WAITING);
    parked->parcel_of[fd] = parcel;
}

int parked_sockets_add(struct parked_sockets *parked, int fd, bool is_double) {
    if (parked->in < 0)
        return 0;
    const size_t before = parked->capacity;
    if (ARRAY_RESERVE(parked->parcel_of, parked->capacity, (size_t)fd + 1) < 0)
        return -ENOMEM;
    memset(parked->parcel_of + before, 0, (parked->capacity - before) * sizeof(uint64_t));
    if (parked->parcel_of[fd] < WAITING)
        set_parcel(parked, (size_t)fd, is_double && parked->keeps_inherited ? DOUBLE : WAITING);
    return 0;
}

void parked_sockets_remove(struct parked_sockets *parked, int fd, bool urgent) {
    if (fd < 0 || (size_t)fd >= parked->capacity)
        return;
    if (parked->parcel_of[fd] >= MAX(parked->rotation_end, FIRST_PARCEL)) {
        parked->closed++;
        parked->rotation_is_urgent |= urgent;
    }
    set_parcel(parked, (size_t)fd, NOT_ADDED);
}

/* Has the sockets of one parcel, or the doubles, sent next. */
static void send_again(struct parked_sockets *parked, uint64_t parcel) {
    for (size_t fd = 0; fd < parked->capacity; fd++)
        if (parked->parcel_of[fd] == parcel)
            set_parcel(parked, fd, WAITING);
}

void parked_sockets_release_inherited(struct parked_sockets *parked) {
    parked->keeps_inherited = false;
    send_again(parked, DOUBLE);
}

struct batch {
    int fds[PARKED_BATCH];
    size_t count;
};

/* Returns false if they did not all fit. */
static bool gather(const struct parked_sockets *parked, uint64_t parcel, struct batch *batch) {
    for (size_t fd = 0; fd < parked->capacity; fd++) {
        if (parked->parcel_of[fd] != parcel)
            continue;
        if (batch->count == PARKED_BATCH)
            return false;
        batch->fds[batch->count++] = (int)fd;
    }
    return true;
}

static bool send_batch(struct parked_sockets *parked, const struct batch *batch) {
    const ssize_t r = socket_send_fds(parked->in, ONE_BYTE, batch->fds, batch->count, MSG_DONTWAIT);
    if (r < 0) {
        parked->failure = (int)-r;
        return false;
    }
    for (size_t i = 0; i < batch->count; i++)
        set_parcel(parked, (size_t)batch->fds[i], parked->back);
    parked->back++;
    return true;
}

static bool send_waiting(struct parked_sockets *parked) {
    if (parked->waiting == 0)
        return false;
    struct batch batch = {.count = 0};
    gather(parked, WAITING, &batch);
    return send_batch(parked, &batch);
}

static void take_front(struct parked_sockets *parked, parked_keeper *keeper, void *context) {
    struct batch batch = {.count = PARKED_BATCH};
    socket_receive_fds(parked->out, ONE_BYTE, batch.fds, &batch.count, MSG_DONTWAIT);
    for (size_t i = 0; i < batch.count; i++)
        if (!keeper || !keeper(context, batch.fds[i]))
            parked->closing[parked->closing_count++] = batch.fds[i];
    send_again(parked, parked->front++);
}

/* Small parcels go round together. One is taken out only when its sockets are parked again. */
static bool continue_rotation(struct parked_sockets *parked) {
    struct batch batch = {.count = 0};
    gather(parked, parked->front, &batch);
    size_t whole = batch.count;
    for (uint64_t parcel = parked->front + 1;
         whole > 0 && parcel < parked->rotation_end && gather(parked, parcel, &batch); parcel++)
        whole = batch.count;
    batch.count = whole;
    /* A full buffer is the exception, since only taking a parcel out makes room there. */
    if (whole > 0 && !send_batch(parked, &batch) && parked->failure != EAGAIN)
        return false;
    take_front(parked, NULL, NULL);
    return true;
}

static bool needs_rotation(const struct parked_sockets *parked) {
    return parked->rotation_is_urgent || parked->closed > parked->in_use / 4 ||
           parked->back - parked->front > 2 * parked->in_use / PARKED_BATCH + SMALL_PARCELS_MAX;
}

bool parked_sockets_step(struct parked_sockets *parked, parked_keeper *keeper, void *context) {
    const bool has_inherited = parked->front < parked->inherited_end;
    parked->failure = 0;
    /* Ours go in first. If the two do not fit together, they take turns. */
    if (has_inherited && send_waiting(parked))
        return true;
    /* The last close of a socket can take the kernel milliseconds, so each is closed on its own. */
    if (parked->closing_count > 0) {
        socket_close(parked->closing[--parked->closing_count]);
        return true;
    }
    if (has_inherited) {
        if (!parked->keeps_inherited)
            take_front(parked, keeper, context);
        return !parked->keeps_inherited;
    }
    if (parked->front >= parked->rotation_end && needs_rotation(parked)) {
        parked->rotation_end = parked->back;
        parked->closed = 0;
        parked->rotation_is_urgent = false;
    }
    return parked->front < parked->rotation_end ? continue_rotation(parked) : send_waiting(parked);
}

void parked_sockets_clear(struct parked_sockets *parked) {
    while (parked->closing_count > 0)
        socket_close(parked->closing[--parked->closing_count]);
    free(parked->parcel_of);
    *parked = (struct parked_sockets){.in = -1};
}
