/* The descriptors that systemd passes in, and those that it keeps for the next daemon. */
#pragma once

#include "igmphd/link/managed_link.h"

struct store {
    int listen_fd; /* from socket activation, or -1 */
    struct stored_fds stored;
    bool is_kept; /* the service manager holds copies of `stored` */
};

/* Takes what was passed in. store_close() must follow, whatever it returns. */
int store_open(struct store *store, struct error *error);

/* Unless they were inherited, makes the stored descriptors, if the service manager can keep them.
 */
void store_fill(struct store *store);

/* Closes our copies. */
void store_close(struct store *store);
