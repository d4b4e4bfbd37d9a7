/* One network link, as the kernel last described it. */
#pragma once

#include "base/util.h"

#include <net/if.h>

#define LINK_ADDRESS_MAX 32

/* How group addresses map to link addresses (RFC 1112 sections 6.4 and 6.5). */
enum link_kind {
    LINK_ETHERNET,
    LINK_BROADCAST,
    LINK_POINT_TO_POINT,
};

struct link {
    int index;
    char name[IF_NAMESIZE];
    unsigned flags;
    enum link_kind kind;
    uint8_t address_length;
    uint8_t address[LINK_ADDRESS_MAX];
    uint8_t broadcast[LINK_ADDRESS_MAX];
    int master; /* the bridge or bond that takes this link's frames, or 0 */
    uint32_t carrier_changes;
};

/* True if frames can flow. */
static inline bool link_is_up(const struct link *link) {
    return (link->flags & (IFF_UP | IFF_RUNNING)) == (IFF_UP | IFF_RUNNING);
}

/* True if the link is a candidate for the default interface. */
static inline bool link_is_usable(const struct link *link) {
    return link_is_up(link) && link->master == 0 && !(link->flags & IFF_LOOPBACK);
}

/* True if the kernel would accept this as the name of a link. */
bool link_name_is_valid(const char *name);

struct nlmsghdr;

/* Reads an RTM_NEWLINK or RTM_DELLINK. `notice` tells of a failover or a call to notify peers. */
int link_parse(struct nlmsghdr *header, struct link *link, bool *notice);
