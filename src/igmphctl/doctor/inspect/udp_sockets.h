/* The bound UDP sockets of this network namespace that can receive IPv4. */
#pragma once

#include "lib/base/util.h"

struct udp_socket {
    uint32_t inode;
    uint32_t address, peer; /* 0 for any */
    uint16_t port, peer_port;
    int link;            /* that it is bound to, or 0 */
    bool needs_own_join; /* IP_MULTICAST_ALL is off, as it is at first on an IPv6 socket */
    uint32_t drops, buffer_bytes, queued_bytes;
    int pid, fd; /* of a process that has it; `pid` is 0 if none is known */
    char program[16];
};

/* Zeroed, it is empty. */
struct udp_sockets {
    struct udp_socket *all; /* ordered by inode */
    size_t count, capacity;
};

/* Fills an empty list. It fails on a kernel without the module udp_diag. */
int udp_sockets_read(struct udp_sockets *sockets);

/* Fills an empty list with the addresses and ports alone, for the namespace of another process. */
int udp_sockets_read_of_process(struct udp_sockets *sockets, int pid);

/* Returns the socket with this inode, or NULL. */
struct udp_socket *udp_sockets_find(const struct udp_sockets *sockets, uint32_t inode);

/* Finds the process of each socket, as far as we may look. */
void udp_sockets_find_programs(struct udp_sockets *sockets);

/* Frees the contents. */
void udp_sockets_clear(struct udp_sockets *sockets);
