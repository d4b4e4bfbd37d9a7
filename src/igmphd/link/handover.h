/*
 * Keeps what the ports have set up alive until the next daemon has set it up again.
 *
 * Kernel memberships and an open filter last as long as their sockets, so those are always parked
 * as well. A successor does not need to know which socket holds what. It sets up all that it
 * wants on sockets of its own, which the kernel only counts, and then closes the inherited ones.
 * Those of a link that is down it keeps until the link is up.
 */
#pragma once

#include "igmphd/link/managed_link.h"

/* Takes up the stored descriptors. With NULL, nothing outlives this process. */
int handover_start(struct ports *ports, const struct stored *stored);

/* Parks the ports' new sockets. `all_settled` lets a takeover end. */
void handover_update(struct ports *ports, bool all_settled);

/* Lets go of the inherited sockets that a port had kept, once it has replaced them. */
void handover_release_adopted(struct port *port);

/* Parks at once all that is still to be parked. */
void handover_finish(struct ports *ports);

/* Frees what handover_start() made. What is parked stays. */
void handover_stop(struct ports *ports);
