/* Asks the kernel about the IPv4 addresses and routes of links. */
#pragma once

#include "lib/linux/links.h"

/* Addresses are 0 where there is none. */
struct link_addresses {
    uint32_t wanted, neighbour; /* the question */

    uint32_t primary; /* the one that the kernel itself would send from */
    bool has_wanted;
    uint32_t near; /* one in the neighbour's subnet; `wanted` if that is */
};

/* Answers the question about a link's addresses. */
int ipv4_addresses(struct links *links, int index, struct link_addresses *addresses);

typedef void address_handler(void *context, uint32_t address);

/* Hands over the addresses of all links. */
int ipv4_list_addresses(struct links *links, address_handler *handler, void *context);

/* Returns the index of the link that the kernel would send to `address` on, or 0. `vrf` may be 0.
 */
int ipv4_route(struct links *links, uint32_t address, int vrf);

/* Hands over each group that may have another route than the one before it. Some may repeat. */
int ipv4_list_route_edges(struct links *links, int (*handler)(void *context, uint32_t group),
                          void *context);

/*
 * True if the kernel's routing would refuse a datagram for `group` from `source` on a link. A link
 * of a multicast router takes in any group, and any other link only what is joined.
 */
bool ipv4_refuses(struct links *links, int index, uint32_t source, uint32_t group);
