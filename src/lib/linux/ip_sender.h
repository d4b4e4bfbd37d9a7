/*
 * Sends IGMP through the IP layer, by the way that the kernel's own IGMP takes.
 *
 * Linux consults neither routes nor policy rules for IGMP on a given link. A socket that supplies
 * its own IP header is not taken for IGMP, and a route such as 239.0.0.0/8 via a gateway would send
 * its reports to that gateway's MAC address. So the kernel builds each header anew here.
 */
#pragma once

#include "lib/linux/packet.h"

/* Returns a non-blocking socket that receives nothing, or a negative errno. */
int ip_sender_open(void);

/*
 * Sends a whole IP packet out of a link, with its addresses, TTL and options, and with a firewall
 * mark. With a TTL of 0 it reaches only this host. A source of 0.0.0.0 is replaced by IP.
 */
int ip_sender_send(int fd, int index, struct packet packet, uint32_t mark);
