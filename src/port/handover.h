/*
 * Keeps what the ports have set up alive until the next daemon has set it up again.
 *
 * Kernel memberships and an open filter last as long as their sockets, so those are always parked
 * as well. A successor does not need to know which socket holds what. It sets up all that it
 * wants on sockets of its own, which the kernel only counts, and then closes the inherited ones.
 */
#pragma once

#include "port/port.h"

/* Takes up the stored descriptors. With NULL, nothing outlives this process. */
int handover_start(struct ports *ports, const struct stored *stored);

/* Parks the ports' sockets if they have changed. `all_settled` lets a takeover end. */
void handover_update(struct ports *ports, bool all_settled);

/* Frees what handover_start() made. What is parked stays. */
void handover_stop(struct ports *ports);
