/*
 * Captures a link's UDP after the last firewall rule, with a raw socket. That gets a copy of each
 * whole datagram that is about to be offered to the UDP sockets, and takes nothing from them.
 */
#pragma once

#include "igmphctl/capture/packet_ring.h"

/* Returns a socket for these groups on the link `index`, or an error. It needs CAP_NET_RAW. */
int raw_udp_open(int index, const struct group_set *groups);

/* Changes the groups. */
int raw_udp_choose(int fd, const struct group_set *groups);

/*
 * Hands over some of what is waiting, and returns true if there may be more. A packet has the same
 * time stamp as a ring gives it.
 */
bool raw_udp_read(int fd, packet_handler *handler, void *context);
