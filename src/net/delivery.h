/* The kernel memberships of one link, which make the IP layer accept a group's datagrams. */
#pragma once

#include "groups/table.h"

/* What the deliveries of all links share. */
struct delivery_pool {
    size_t sockets_left; /* so that they cannot use up the descriptors */
    bool changed;        /* a socket was opened or closed since this was last cleared */
    bool inherited;      /* an earlier daemon's sockets may still hold the groups that are wanted */
};

struct delivery {
    struct delivery_pool *pool;
    int index;
    struct table table; /* wide, by group and source: what is wanted, held, or just released */
    uint64_t *held;     /* keys, in the order of joining */
    size_t held_count, held_capacity;
    struct delivery_socket *sockets;
    size_t socket_count, socket_capacity;
    size_t first_with_room[2]; /* for groups, and for pairs */
    size_t missing, surplus;   /* wanted but not held; held but not wanted */
    uint32_t counts;           /* of sockets, made so far */
    uint64_t start_ms;
    uint32_t repeat_ms; /* the longest that the kernel waits before it repeats a leave */
};

/* Sets up a delivery with nothing wanted. */
void delivery_init(struct delivery *delivery, struct delivery_pool *pool, int index,
                   uint64_t now_ms);

/* Drops every membership at once and frees the contents. */
void delivery_clear(struct delivery *delivery);

/* Says that of the groups in `scope`, exactly those in `wanted` are to be delivered. */
int delivery_want(struct delivery *delivery, const struct group_set *scope,
                  const struct group_set *wanted);

/* Notes that an earlier daemon's sockets have been closed. */
void delivery_disinherit(struct delivery *delivery, uint64_t now_ms);

/* Writes the descriptors of the sockets, of which there are at most `socket_count`. */
size_t delivery_list_sockets(const struct delivery *delivery, int *fds);

/* Makes a few of the joins and leaves that are outstanding. An error is from a failed join. */
int delivery_step(struct delivery *delivery, uint64_t now_ms);

/* Returns when delivery_step() next has work, which may be in the past, or NEVER_MS. */
uint64_t delivery_deadline_ms(const struct delivery *delivery);

/* Counts our sockets, and an earlier daemon's, that hold a pair or, for SOURCE_EVERY, the group. */
unsigned delivery_sockets_holding(struct delivery *delivery, uint32_t group, uint32_t source);
