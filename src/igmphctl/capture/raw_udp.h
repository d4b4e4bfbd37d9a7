/*
 * Captures a link's UDP after the last firewall rule, with a raw socket. That gets a copy of each
 * whole datagram that is about to be offered to the UDP sockets, and takes nothing from them.
 */
#pragma once

#include "igmphctl/capture/packet_ring.h"

#define RAW_UDP_READS 4096 /* that take a few milliseconds */

/* Returns a socket for these groups on the link `index`, or an error. It needs CAP_NET_RAW. */
int raw_udp_open(int index, const struct group_set *groups);

/* Returns a socket for all UDP on any link, also unicast, apart from these groups. Only its
 * packets say which link they came by. */
int raw_udp_open_others(const struct group_set *groups);

/* Changes the groups. */
int raw_udp_choose(int fd, const struct group_set *groups);

/*
 * Hands over up to `max` packets, and returns true if there may be more. A packet has the same
 * time stamp as a ring gives it.
 */
bool raw_udp_read(int fd, int max, packet_handler *handler, void *context);
