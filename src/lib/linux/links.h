/* Follows the links of this network namespace. */
#pragma once

#include "lib/linux/link.h"

#define LINKS_STACKED_MAX 8 /* the kernel allows no more links on top of each other */

struct links_observer {
    /* `before` is NULL for a new link and `after` for one that has gone. */
    void (*link_changed)(void *context, const struct link *before, const struct link *after,
                         enum link_notice notice);
    /* Its addresses have changed, or whether multicast is routed on it. */
    void (*ip_changed)(void *context, int index);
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

/* Subscribes to changes and reads all links. The observer is not called for those, and may be
 * NULL if links_dispatch() is never called. */
int links_open(struct links *links, const struct links_observer *observer);

/* Frees the contents. Accepts a zeroed struct. */
void links_close(struct links *links);

/* Returns the descriptor that becomes readable when there is something to dispatch. */
int links_fd(const struct links *links);

/* Handles a batch of events. After an error, call it again soon, readable or not. */
int links_dispatch(struct links *links);

/* Returns a link or NULL. It stays valid until the next dispatch. */
const struct link *links_by_name(const struct links *links, const char *name);

/* Returns the link with this index, or NULL. */
const struct link *links_by_index(const struct links *links, int index);

/* Returns the link with this alternative name, or NULL. */
const struct link *links_by_alternative(const struct links *links, const char *name);

/* Returns the link that takes the groups without a route, or NULL unless just one is usable. */
const struct link *links_only_usable(const struct links *links);

/* Catches up with an alternative name, as the kernel tells of a new one only if its link is up. */
void links_ask_about(struct links *links, const char *alternative);
