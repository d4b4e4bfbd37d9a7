/*
 * Keeps what the managed links have set up alive until the next daemon has set it up again.
 *
 * Kernel memberships and an open filter last as long as their sockets, so those are always parked
 * as well. A successor does not need to know which socket holds what. It sets up all that it
 * wants on sockets of its own, which the kernel only counts, and then closes the inherited ones.
 * Those of a link that is down it keeps until the link is up.
 */
#pragma once

#include "igmphd/link/managed_link.h"

/* Takes up the stored descriptors. With NULL, nothing outlives this process. */
int handover_start(struct link_manager *manager, const struct stored_fds *stored);

/* Parks the managed links' new sockets. `all_settled` lets a takeover end. */
void handover_update(struct link_manager *manager, bool all_settled);

/* Lets go of the inherited sockets that a managed link had kept, once it has replaced them. */
void handover_release_adopted(struct managed_link *managed);

/* Parks at once all that is still to be parked. */
void handover_finish(struct link_manager *manager);

/* Frees what handover_start() made. What is parked stays. */
void handover_stop(struct link_manager *manager);
