#include "net/link.h"

#include <errno.h>
#include <net/if_arp.h>
#include <netlink/msg.h>
#include <netlink/route/link.h>
#include <stdio.h>
#include <string.h>

bool link_name_is_valid(const char *name) {
    return name[0] && strlen(name) < IF_NAMESIZE && !strpbrk(name, "/: \t\n\v\f\r") &&
           strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

static uint8_t copy_address(uint8_t out[LINK_ADDRESS_MAX], const struct nl_addr *address) {
    const unsigned length = address ? MIN(nl_addr_get_len(address), LINK_ADDRESS_MAX) : 0;
    if (length > 0)
        memcpy(out, nl_addr_get_binary_addr(address), length);
    return (uint8_t)length;
}

static enum link_kind kind_of(const struct link *link, unsigned hardware) {
    if (hardware == ARPHRD_ETHER && (link->flags & IFF_MULTICAST))
        return LINK_ETHERNET;
    const bool broadcasts = hardware == ARPHRD_ETHER || (link->flags & IFF_BROADCAST);
    return broadcasts ? LINK_BROADCAST : LINK_POINT_TO_POINT;
}

static void copy_link(struct nl_object *object, void *context) {
    struct rtnl_link *from = (struct rtnl_link *)object;
    struct link *link = context;
    const char *name = rtnl_link_get_name(from);
    if (!name)
        return;
    link->index = rtnl_link_get_ifindex(from);
    snprintf(link->name, sizeof(link->name), "%s", name);
    link->flags = rtnl_link_get_flags(from);
    link->kind = kind_of(link, rtnl_link_get_arptype(from));
    link->address_length = copy_address(link->address, rtnl_link_get_addr(from));
    copy_address(link->broadcast, rtnl_link_get_broadcast(from));
    rtnl_link_get_carrier_changes(from, &link->carrier_changes);
    /* A VRF takes its members' frames only after packet sockets have seen them. */
    const char *role = rtnl_link_get_slave_type(from);
    link->master = role && strcmp(role, "vrf") == 0 ? 0 : rtnl_link_get_master(from);
}

/* libnl does not read IFLA_EVENT. */
static bool carries_notice(struct nlmsghdr *header) {
    const struct nlattr *attribute = nlmsg_find_attr(header, sizeof(struct ifinfomsg), IFLA_EVENT);
    if (!attribute || nla_len(attribute) < (int)sizeof(uint32_t))
        return false;
    const uint32_t event = nla_get_u32(attribute);
    return event == IFLA_EVENT_BONDING_FAILOVER || event == IFLA_EVENT_NOTIFY_PEERS ||
           event == IFLA_EVENT_IGMP_RESEND;
}

int link_parse(struct nlmsghdr *header, struct link *link, bool *notice) {
    *link = (struct link){0};
    /* A bridge tells of its ports in messages of the same types, under another family. */
    if (!nlmsg_valid_hdr(header, sizeof(struct ifinfomsg)) ||
        ((const struct ifinfomsg *)nlmsg_data(header))->ifi_family != AF_UNSPEC)
        return -ENOMSG;
    struct nl_msg *message = nlmsg_convert(header);
    if (!message)
        return -ENOMEM;
    nlmsg_set_proto(message, NETLINK_ROUTE);
    const int r = nl_msg_parse(message, copy_link, link);
    nlmsg_free(message);
    *notice = carries_notice(header);
    return r == -NLE_NOMEM ? -ENOMEM : link->index > 0 ? 0 : -ENOMSG;
}
