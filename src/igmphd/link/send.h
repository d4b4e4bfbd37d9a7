/* The ways out of a link. */
#pragma once

#include "igmphd/link/managed_link.h"

/*
 * Sends up to PACKET_BATCH packets as the kernel would send its own: past the firewall, with a copy
 * for a multicast router on this host, and in sight of our packet socket. Returns how many, or an
 * errno.
 */
ssize_t link_send_as_kernel(struct managed_link *managed, const struct packet *packets,
                            size_t count);

/*
 * Has the kernel report a group, or with 0 all its groups, within some time. Only the kernel knows
 * which sources its programs want, and which version it speaks.
 */
void link_query_kernel(struct managed_link *managed, uint32_t group, uint32_t window_ms);

/* Returns the socket for ip_sender_send() that all managed links share, or a negative errno. */
int link_manager_ip_fd(struct link_manager *manager);
