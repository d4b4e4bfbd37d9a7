/*
 * Keeps sockets alive beyond this process. They are sent into a socket pair and left unread, and
 * the service manager holds only that pair, since thousands of descriptors would slow it down.
 */
#pragma once

#include "base/util.h"

#define PARKED_BATCH 253 /* the most that one message can carry */

struct parked_sockets {
    int in, out;  /* the caller's; -1 if nothing can be parked */
    size_t stale; /* messages at the front that newer ones have replaced */
    int closing[PARKED_BATCH];
    size_t closing_count;
};

/* Parks sockets in the place of all that were parked before. On failure those stay. */
int parked_sockets_park(struct parked_sockets *parked, const int *fds, size_t count);

/* Lets go of one replaced socket. Returns false if there was none. */
bool parked_sockets_discard_one(struct parked_sockets *parked);

/* Closes what has been taken out already. What is parked stays. */
void parked_sockets_clear(struct parked_sockets *parked);
