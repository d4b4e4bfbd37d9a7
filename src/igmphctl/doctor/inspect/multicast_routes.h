/* What a multicast router on this host has told the kernel to forward. */
#pragma once

#include "lib/linux/links.h"

/* One way out of a route. */
struct multicast_route {
    int in, out;
    uint32_t group, source;
    uint8_t threshold; /* a datagram needs a higher TTL than this */
};

/* A negative result ends the list. */
typedef int multicast_route_handler(void *context, const struct multicast_route *route);

/*
 * Hands over the routes of every table, except routes for any source. A router keeps such a route
 * in reserve, and adds a route for each sender that it hears.
 */
int multicast_routes_list(struct links *links, multicast_route_handler *handler, void *context);
