/* The kernel memberships of one link, which make the IP layer accept a group's datagrams. */
#pragma once

#include "igmp/relay.h"
#include "igmp/table.h"

/* The kernel sends a leave two or three times, each within a second of the one before. */
#define DELIVERY_LINGER_MS 3000

struct delivery {
    int index;
    struct table table; /* the groups that are wanted, held, or released a moment ago */
    uint32_t *held;     /* in the order of joining */
    size_t held_count, held_capacity;
    struct delivery_socket *sockets;
    size_t socket_count, socket_capacity, first_with_room;
    size_t missing, surplus; /* wanted but not held; held but not wanted */
    uint64_t start_ms;
};

/* Sets up a delivery with nothing wanted. */
void delivery_init(struct delivery *delivery, int index, uint64_t now_ms);

/* Drops every membership at once and frees the contents. */
void delivery_clear(struct delivery *delivery);

/* Says that of the groups in `scope`, exactly those in `wanted` are to be delivered. */
int delivery_want(struct delivery *delivery, const struct group_set *scope,
                  const struct group_set *wanted);

/* Makes a few of the joins and leaves that are outstanding. An error is from a failed join. */
int delivery_step(struct delivery *delivery, uint64_t now_ms);

/* Returns when delivery_step() next has work, which may be in the past, or NEVER_MS. */
uint64_t delivery_deadline_ms(const struct delivery *delivery);

/* True if a record that the kernel wants to send is the result of our own membership. */
bool delivery_caused(const struct delivery *delivery, uint32_t group, enum record_kind kind,
                     uint64_t now_ms);
