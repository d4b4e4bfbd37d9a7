/* The ways out of a link. */
#pragma once

#include "igmphd/link/managed_link.h"

/*
 * Sends up to PACKET_BATCH packets as the kernel would send its own: past the firewall, with a copy
 * for a multicast router on this host, and in sight of our packet socket. Returns how many, or an
 * errno.
 */
ssize_t port_send_as_kernel(struct port *port, const struct packet *packets, size_t count);

/* Returns the socket for ip_sender_send() that all ports share, or a negative errno. */
int ports_ip_fd(struct ports *ports);
