#include "lib/linux/link.h"

#include "lib/linux/netlink.h"

#include <linux/if_bridge.h>
#include <net/if_arp.h>
#include <netlink/route/link.h>
#include <sys/ioctl.h>

bool link_alternative_is_valid(const char *name) {
    return name[0] && strlen(name) < LINK_ALTERNATIVE_MAX && !strpbrk(name, "/: \t\n\v\f\r") &&
           strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

bool link_name_is_valid(const char *name) {
    return link_alternative_is_valid(name) && strlen(name) < IF_NAMESIZE;
}

bool link_alternatives_have(const char *alternatives, const char *name) {
    while (*alternatives && strcmp(alternatives, name) != 0)
        alternatives += strlen(alternatives) + 1;
    return *alternatives != '\0';
}

/* linux/if.h has this, and cannot be included beside net/if.h. */
#define OPERSTATE_DORMANT 5

static uint8_t copy_address(uint8_t out[LINK_ADDRESS_MAX], const struct nl_addr *address) {
    const unsigned length = address ? MIN(nl_addr_get_len(address), LINK_ADDRESS_MAX) : 0;
    if (length > 0)
        memcpy(out, nl_addr_get_binary_addr(address), length);
    return (uint8_t)length;
}

/* With `multicast off`, Ethernet still has group addresses, and the kernel uses them too. */
static enum link_kind kind_of(const struct link *link, unsigned hardware) {
    if (hardware == ARPHRD_ETHER)
        return LINK_ETHERNET;
    return link->flags & IFF_BROADCAST ? LINK_BROADCAST : LINK_POINT_TO_POINT;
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
    link->mtu = rtnl_link_get_mtu(from);
    link->kind = kind_of(link, rtnl_link_get_arptype(from));
    link->address_length = copy_address(link->address, rtnl_link_get_addr(from));
    copy_address(link->broadcast, rtnl_link_get_broadcast(from));
    rtnl_link_get_carrier_changes(from, &link->carrier_changes);
    /* A VRF takes its members' frames only after packet sockets have seen them. */
    const char *role = rtnl_link_get_slave_type(from);
    *(role && strcmp(role, "vrf") == 0 ? &link->vrf : &link->master) = rtnl_link_get_master(from);
    link->dormant = rtnl_link_get_operstate(from) == OPERSTATE_DORMANT;
    /* What a veth gives as its link is its peer, which is not below it. */
    const char *type = rtnl_link_get_type(from);
    const bool is_veth = type && strcmp(type, "veth") == 0;
    const bool leads_elsewhere = rtnl_link_get_link_netnsid(from, &link->peer_namespace) == 0;
    if (is_veth == leads_elsewhere)
        *(is_veth ? &link->peer : &link->parent) = rtnl_link_get_link(from);
    link->is_virtual = is_veth || (type && strcmp(type, "tun") == 0);
}

/* What follows is not read by libnl. */
static struct nlattr *find(struct nlmsghdr *header, int type) {
    return nlmsg_find_attr(header, sizeof(struct ifinfomsg), type);
}

static enum link_notice notice_of(uint32_t event) {
    if (event == IFLA_EVENT_BONDING_FAILOVER)
        return NOTICE_FAILOVER;
    return event == IFLA_EVENT_NOTIFY_PEERS || event == IFLA_EVENT_IGMP_RESEND ? NOTICE_PATH
                                                                               : NOTICE_NONE;
}

static void read_role(const struct nlattr *info, struct link *link) {
    const struct nlattr *kind = netlink_within(info, IFLA_INFO_KIND);
    const struct nlattr *data = netlink_within(info, IFLA_INFO_DATA);
    if (!kind)
        return;
    if (nla_strcmp(kind, "vrf") == 0)
        link->role = ROLE_VRF;
    if (nla_strcmp(kind, "vlan") == 0)
        link->vlan = (uint16_t)netlink_number(netlink_within(data, IFLA_VLAN_ID));
    if (nla_strcmp(kind, "macvlan") == 0)
        link->role = ROLE_CLEAR;
    if (nla_strcmp(kind, "ipvlan") == 0)
        link->role = netlink_number(netlink_within(data, IFLA_IPVLAN_MODE)) == IPVLAN_MODE_L2
                         ? ROLE_CLEAR
                         : ROLE_IPVLAN_L3;
    if (nla_strcmp(kind, "bridge") == 0) {
        link->role = ROLE_BRIDGE;
        link->bridge =
            (struct link_bridge){netlink_number(netlink_within(data, IFLA_BR_MCAST_SNOOPING)),
                                 netlink_number(netlink_within(data, IFLA_BR_VLAN_FILTERING)),
                                 netlink_number(netlink_within(data, IFLA_BR_MCAST_HASH_MAX)),
                                 netlink_number(netlink_within(data, IFLA_BR_NF_CALL_IPTABLES))};
    }
}

/* Names that do not fit are left out. */
static void read_alternatives(const struct nlattr *list, struct link *link) {
    size_t used = 0;
    int left = list ? nla_len(list) : 0;
    for (const struct nlattr *name = list ? nla_data(list) : NULL; name && nla_ok(name, left);
         name = nla_next(name, &left)) {
        const size_t length = strnlen(nla_data(name), (size_t)nla_len(name));
        if (nla_type(name) != IFLA_ALT_IFNAME || length == 0 ||
            used + length + 2 > sizeof(link->alternatives))
            continue;
        memcpy(link->alternatives + used, nla_data(name), length);
        used += length + 1;
    }
}

static bool is_of_family(struct nlmsghdr *header, int family) {
    return nlmsg_valid_hdr(header, sizeof(struct ifinfomsg)) &&
           ((const struct ifinfomsg *)nlmsg_data(header))->ifi_family == family;
}

int link_parse(struct nlmsghdr *header, struct link *link, enum link_notice *notice) {
    *link = (struct link){0};
    /* Others use these messages too, as Wi-Fi does for a scan. A whole link always has an MTU. */
    if (!is_of_family(header, AF_UNSPEC) || !find(header, IFLA_MTU))
        return -ENOMSG;
    struct nl_msg *message = nlmsg_convert(header);
    if (!message)
        return -ENOMEM;
    nlmsg_set_proto(message, NETLINK_ROUTE);
    const int r = nl_msg_parse(message, copy_link, link);
    nlmsg_free(message);
    read_role(find(header, IFLA_LINKINFO), link);
    read_alternatives(find(header, IFLA_PROP_LIST), link);
    *notice = notice_of(netlink_number(find(header, IFLA_EVENT)));
    return r == -NLE_NOMEM ? -ENOMEM : link->index > 0 ? 0 : -ENOMSG;
}

bool link_parse_port(struct nlmsghdr *header, int *index, bool *forwards) {
    if (!is_of_family(header, AF_BRIDGE))
        return false;
    const struct nlattr *state = netlink_within(find(header, IFLA_PROTINFO), IFLA_BRPORT_STATE);
    *index = ((const struct ifinfomsg *)nlmsg_data(header))->ifi_index;
    *forwards = header->nlmsg_type == RTM_NEWLINK && netlink_number(state) == BR_STATE_FORWARDING;
    return state != NULL;
}

bool link_is_set_down(int fd, int index) {
    struct ifreq request = {.ifr_ifindex = index};
    return ioctl(fd, SIOCGIFNAME, &request) == 0 && ioctl(fd, SIOCGIFFLAGS, &request) == 0 &&
           !(request.ifr_flags & IFF_UP);
}
