/* Follows the links of this network namespace, and asks about their addresses and routes. */
#pragma once

#include "net/link.h"

struct links_observer {
    /* `before` is NULL for a new link and `after` for one that has gone. */
    void (*link_changed)(void *context, const struct link *before, const struct link *after,
                         bool notice);
    void (*address_changed)(void *context, int index);
    /* Events were lost and every link was read again. Anything may have happened meanwhile. */
    void (*reread)(void *context);
    void *context;
};

struct links {
    struct nl_sock *events, *requests;
    struct link *all;
    size_t count, capacity;
    bool stale;
    struct links_observer observer;
};

/* Subscribes to changes and reads all links. The observer is not called for those. */
int links_open(struct links *links, const struct links_observer *observer);

/* Frees the contents. Accepts a zeroed struct. */
void links_close(struct links *links);

/* Returns the descriptor that becomes readable when there is something to dispatch. */
int links_fd(const struct links *links);

/* Handles a batch of events. After an error, call it again soon, readable or not. */
int links_dispatch(struct links *links);

/* Returns a link or NULL. It stays valid until the next dispatch. */
const struct link *links_by_name(const struct links *links, const char *name);

/* Likewise, by index. */
const struct link *links_by_index(const struct links *links, int index);

/* Gives a link's primary IPv4 address, or 0 if it has none. */
int links_primary_address(struct links *links, int index, uint32_t *address);

/* Returns the index of the link that the kernel would send to `address` on, or 0. */
int links_route(struct links *links, uint32_t address);
