/* The sockets that hold the kernel memberships of one link. */
#pragma once

#include "igmphd/delivery/parked_sockets.h"

/* What the deliveries of all links share. */
struct delivery_pool {
    size_t sockets_left; /* so that they cannot use up the descriptors */
    struct parked_sockets parked;
    bool inherited;    /* an earlier daemon's sockets may still hold the groups that are wanted */
    bool discarding;   /* those sockets are being closed */
    uint32_t readings; /* of the kernel's memberships, that have begun */
};

struct delivery_socket {
    int fd;
    uint32_t memberships;
    bool full;
    bool sourced; /* the kernel cannot keep a group with and without sources on one socket */
    uint32_t counted_for; /* the last count of sockets that took it in */
};

struct delivery_sockets {
    struct delivery_pool *pool;
    int index;
    struct delivery_socket *all;
    size_t count, capacity;
    size_t first_with_room[2]; /* for groups, and for pairs */
    int *adopted;              /* of an earlier daemon; they hold what ours cannot take on yet */
    size_t adopted_count, adopted_capacity;
};

/*
 * Joins a group, from one source or from SOURCE_ANY, and returns the position of the socket that
 * holds it. `is_double` says that an earlier daemon's socket holds it too.
 */
int delivery_sockets_join(struct delivery_sockets *sockets, uint32_t group, uint32_t source,
                          bool is_double);

/* Undoes that. */
void delivery_sockets_leave(struct delivery_sockets *sockets, size_t position, uint32_t group,
                            uint32_t source);

/* Leaves and joins again on the same socket, which restores a source that the kernel has lost. */
int delivery_sockets_rejoin(struct delivery_sockets *sockets, size_t position, uint32_t group,
                            uint32_t source);

/* Returns the link whose memberships a socket of this or an earlier daemon holds, or 0. */
int delivery_sockets_link_of(int fd);

/* Takes over a socket of an earlier daemon. Returns false if there is no room for it. */
bool delivery_sockets_adopt(struct delivery_sockets *sockets, int fd);

/* Closes the adopted sockets. */
void delivery_sockets_release_adopted(struct delivery_sockets *sockets);

/* Closes every socket and frees the contents. */
void delivery_sockets_clear(struct delivery_sockets *sockets);
