/* Follows the kernel's links, and passes each change on to the interfaces that it concerns. */
#pragma once

#include "igmphd/engine/interfaces/engine_state.h"

/* Reads all links, and follows them from the event loop. */
int link_events_start(struct engine *engine, struct error *error);

/* Takes in the link events that are waiting, so that a request sees the links as they are. */
void link_events_take_in(struct engine *engine);

/* Stops following. */
void link_events_stop(struct engine *engine);
