/* The joins of another program's socket. Only the socket itself can tell which are its own. */
#pragma once

#include "igmphctl/doctor/inspect/udp_sockets.h"

#define SOCKET_SOURCES_MAX 64U

/* What a socket has asked for of one group on one link. */
struct socket_join {
    enum {
        JOIN_UNKNOWN,
        JOIN_NONE,
        JOIN_ONLY, /* these sources */
        JOIN_EXCEPT,
    } mode;
    uint32_t sources[SOCKET_SOURCES_MAX];
    size_t source_count;
};

/* Returns a descriptor for the socket, or an error. It needs the right to trace the process. */
int socket_joins_borrow(const struct udp_socket *socket);

/* Reads a join from that descriptor, which may be an error. */
void socket_joins_read(int fd, int link, uint32_t group, struct socket_join *join);

/* True if the program asks for the address that each datagram was sent to. */
bool socket_joins_tells_groups(int fd);

/* True if a join is known to keep this source from its socket. */
bool socket_join_refuses(const struct socket_join *join, uint32_t source);
