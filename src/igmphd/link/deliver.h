/* Delivery to ordinary sockets: kernel memberships, with the kernel's own reports held back. */
#pragma once

#include "igmphd/link/managed_link.h"

/* Sets up what the ports share for delivery. */
int ports_delivery_start(struct ports *ports);

/* Has diverted packets relayed as they come. The diversion must have its sockets. */
int ports_delivery_listen(struct ports *ports);

/* Brings the diversion up to date now, and gives it its full time again. */
void ports_delivery_renew(struct ports *ports);

/* Frees what the ports share, and leaves the diversion as it is. */
void ports_delivery_stop(struct ports *ports);

/* Gathers which of `groups` are to be delivered. */
void port_delivery_update(struct port *port, const struct group_set *groups);

/* True while joins or leaves are outstanding that neither have failed nor wait for the link. */
bool port_delivery_is_busy(const struct port *port);

/* Does one step, and returns when the next is due. */
uint64_t port_delivery_step(struct port *port, uint64_t now_ms);

/* Drops all kernel memberships and ends the diversion. */
void port_delivery_end(struct port *port);
