/* Delivery to ordinary sockets: kernel memberships, with the kernel's own reports held back. */
#pragma once

#include "igmphd/link/managed_link.h"

/* Sets up what the managed links share for delivery. */
void deliveries_start(struct link_manager *manager);

/* Has diverted packets relayed as they come. The diversion must have its sockets. */
int deliveries_listen(struct link_manager *manager);

/* Brings the diversion up to date now, and gives it its full time again. */
void deliveries_renew(struct link_manager *manager);

/* Frees what the managed links share, and leaves the diversion as it is. */
void deliveries_stop(struct link_manager *manager);

/* Gathers which of `groups` are to be delivered. */
void link_delivery_update(struct managed_link *managed, const struct group_set *groups);

/* True while joins or leaves are outstanding that neither have failed nor wait for the link. */
bool link_delivery_is_busy(const struct managed_link *managed);

/* Does one step, and returns when the next is due. */
uint64_t link_delivery_step(struct managed_link *managed, uint64_t now_ms);

/* Drops all kernel memberships and ends the diversion. */
void link_delivery_end(struct managed_link *managed);
