/* One network link, as the kernel last described it. */
#pragma once

#include "lib/base/util.h"

#include <net/if.h>

#define LINK_LOOPBACK_INDEX 1 /* in every namespace */
#define LINK_ADDRESS_MAX 32
#define LINK_ALTERNATIVE_MAX 128 /* one alternative name, with its NUL */

/* How group addresses map to link addresses (RFC 1112 sections 6.4 and 6.5). */
enum link_kind {
    LINK_ETHERNET,
    LINK_BROADCAST,
    LINK_POINT_TO_POINT,
};

/* The kinds of link that need care. */
enum link_role {
    ROLE_PLAIN,
    ROLE_BRIDGE,
    ROLE_CLEAR,     /* a macvlan or ipvlan, whose frames reach its parent as they are */
    ROLE_VRF,       /* stands for a routing table, and carries no frames */
    ROLE_IPVLAN_L3, /* drops all multicast */
};

/* Why a switch may no longer know the way to us. A greater one says more. */
enum link_notice {
    NOTICE_NONE,
    NOTICE_PATH,
    NOTICE_FAILOVER,
};

struct link_bridge {
    bool snoops, filters_vlans;
    uint32_t groups_max; /* mcast_hash_max */
    bool calls_ip_hooks; /* nf_call_iptables */
};

struct link {
    int index;
    char name[IF_NAMESIZE];
    char alternatives[384]; /* names, each ended by a NUL, up to an empty one */
    unsigned flags;
    enum link_role role;
    bool dormant;
    enum link_kind kind;
    uint8_t address_length;
    uint8_t address[LINK_ADDRESS_MAX];
    uint8_t broadcast[LINK_ADDRESS_MAX];
    int master;      /* the bridge or bond that takes this link's frames, or 0 */
    int vrf;         /* that it is in, or 0 */
    int parent;      /* the link of this namespace that it is stacked on, or 0 */
    uint16_t vlan;   /* the id that it adds to its parent's frames, or 0 */
    bool is_virtual; /* a veth or a tap, as lead to containers and VMs */
    int peer;        /* of a veth: its index in the namespace `peer_namespace`; 0 if that is ours */
    int32_t peer_namespace; /* the id that we know it by */
    uint32_t mtu, carrier_changes;
    struct link_bridge bridge; /* for ROLE_BRIDGE */
    bool forwards;             /* it was last heard of as a forwarding port of a bridge */
};

/* True if frames can flow. */
static inline bool link_is_up(const struct link *link) {
    return (link->flags & (IFF_UP | IFF_RUNNING)) == (IFF_UP | IFF_RUNNING);
}

/* True if the link can carry multicast at all. */
static inline bool link_is_fit(const struct link *link) {
    return link->role != ROLE_VRF && link->role != ROLE_IPVLAN_L3;
}

/* True if the link is a candidate for the default interface. */
static inline bool link_is_usable(const struct link *link) {
    return link_is_up(link) && link_is_fit(link) && link->master == 0 &&
           !(link->flags & IFF_LOOPBACK);
}

/* True if the kernel would accept this as the name of a link. */
bool link_name_is_valid(const char *name);

/* True if a link could have this as an alternative name. */
bool link_alternative_is_valid(const char *name);

/* True if `name` is in a list such as link->alternatives. */
bool link_alternatives_have(const char *alternatives, const char *name);

struct nlmsghdr;

/* Reads an RTM_NEWLINK or RTM_DELLINK. One that does not describe a whole link gives -ENOMSG. */
int link_parse(struct nlmsghdr *header, struct link *link, enum link_notice *notice);

/* Reads a bridge's message about one of its ports. Returns false for any other. */
bool link_parse_port(struct nlmsghdr *header, int *index, bool *forwards);

/* Asks the kernel, through any socket, whether a link has been set down. In doubt it has not. */
bool link_is_set_down(int fd, int index);
