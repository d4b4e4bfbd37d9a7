#include "igmphd/delivery/delivery_sockets.h"

#include "lib/groups/group_set.h"
#include "lib/linux/kernel_join.h"
#include "lib/linux/socket.h"

#include <sys/socket.h>

/* The socket has no UDP port, so it receives nothing. Its link tells a successor its purpose. */
static int open_socket(struct delivery_sockets *sockets, struct delivery_socket *holder) {
    if (sockets->pool->sockets_left == 0)
        return -EMFILE;
    holder->fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (holder->fd < 0)
        return -errno;
    socket_set(holder->fd, SOL_SOCKET, SO_BINDTOIFINDEX, sockets->index);
    sockets->pool->sockets_left--;
    return 0;
}

int delivery_sockets_link_of(int fd) {
    int index = 0;
    getsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &index, &(socklen_t){sizeof(index)});
    return index;
}

static void close_socket(struct delivery_pool *pool, int *fd, bool has_memberships) {
    if (*fd < 0)
        return;
    parked_sockets_remove(&pool->parked, *fd, has_memberships);
    util_close(fd);
    pool->sockets_left++;
}

static bool has_room(const struct delivery_socket *holder, bool sourced) {
    return !holder->full && (holder->memberships == 0 || holder->sourced == sourced);
}

static struct delivery_socket *socket_with_room(struct delivery_sockets *sockets, bool sourced) {
    size_t *position = &sockets->first_with_room[sourced];
    while (*position < sockets->count && !has_room(&sockets->all[*position], sourced))
        ++*position;
    if (*position == sockets->count) {
        if (ARRAY_APPEND(sockets->all, sockets->count, sockets->capacity,
                         (struct delivery_socket){.fd = -1}) < 0)
            return NULL;
    }
    sockets->all[*position].sourced = sourced;
    return &sockets->all[*position];
}

/* A socket is full when the kernel says so, at igmp_max_memberships, igmp_max_msf or optmem_max. */
int delivery_sockets_join(struct delivery_sockets *sockets, uint32_t group, uint32_t source,
                          bool is_double) {
    for (;;) {
        struct delivery_socket *holder = socket_with_room(sockets, source != SOURCE_ANY);
        if (!holder)
            return -ENOMEM;
        int r = holder->fd < 0 ? open_socket(sockets, holder) : 0;
        if (r == 0)
            r = parked_sockets_add(&sockets->pool->parked, holder->fd, is_double);
        if (r == 0)
            r = kernel_join(holder->fd, sockets->index, group, source);
        if (r == 0) {
            holder->memberships++;
            return (int)(holder - sockets->all);
        }
        if (holder->memberships == 0)
            close_socket(sockets->pool, &holder->fd, false);
        if (r != -ENOBUFS || holder->memberships == 0)
            return r;
        holder->full = true;
    }
}

void delivery_sockets_leave(struct delivery_sockets *sockets, size_t position, uint32_t group,
                            uint32_t source) {
    struct delivery_socket *holder = &sockets->all[position];
    kernel_leave(holder->fd, sockets->index, group, source);
    holder->full = false;
    if (--holder->memberships == 0)
        close_socket(sockets->pool, &holder->fd, false);
    for (size_t i = 0; i < ARRAY_LENGTH(sockets->first_with_room); i++)
        sockets->first_with_room[i] = MIN(sockets->first_with_room[i], position);
}

int delivery_sockets_rejoin(struct delivery_sockets *sockets, size_t position, uint32_t group,
                            uint32_t source) {
    const int fd = sockets->all[position].fd;
    kernel_leave(fd, sockets->index, group, source);
    return kernel_join(fd, sockets->index, group, source);
}

bool delivery_sockets_adopt(struct delivery_sockets *sockets, int fd) {
    if (ARRAY_RESERVE(sockets->adopted, sockets->adopted_capacity, sockets->adopted_count + 1) < 0)
        return false;
    if (sockets->pool->sockets_left == 0 ||
        parked_sockets_add(&sockets->pool->parked, fd, false) < 0)
        return false;
    sockets->pool->sockets_left--;
    sockets->adopted[sockets->adopted_count++] = fd;
    return true;
}

void delivery_sockets_release_adopted(struct delivery_sockets *sockets) {
    while (sockets->adopted_count > 0)
        close_socket(sockets->pool, &sockets->adopted[--sockets->adopted_count], true);
}

void delivery_sockets_clear(struct delivery_sockets *sockets) {
    delivery_sockets_release_adopted(sockets);
    while (sockets->count > 0)
        close_socket(sockets->pool, &sockets->all[--sockets->count].fd, true);
    free(sockets->all);
    free(sockets->adopted);
    *sockets = (struct delivery_sockets){sockets->pool, sockets->index};
}
